"""Plain-language warnings about a layout and about the inputs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Callable

import numpy as np

from ..choices import Detector
from ..geometry.spacing import nearest_gaps
from ..model.landscape import Landscape, Sites, class_parts
from ..model.parameters import Model
from ..model.patchiness import USUAL_PATCHINESS
from ..text import length, number, percent, tr
from .counts import Counts, expected_counts, sampling_area
from .covariate_coverage import CovariateCoverage, CoverSampling
from .guesses import GOOD_ERROR
from .information import Precision, total_error
from .roadside import RoadsideBias

AS_GOOD = 1.03
"""A CV within this factor of another is no different in the field."""
FEWEST_MOVEMENTS = 5

# Twice as wide as the usual 0.3–1.3, and still short of a slip by one unit of density.
_PLAUSIBLE_OVERLAP = (0.15, 2.6)
_LINE_LIKE = 0.15
_LOST_SHARE = 0.005
_MUCH_WORSE = 1.25
_NOTABLY_MORE = 1.06
_MANY_DAYS = 400
_FEW_DAYS = 14  # So few occasions may well be weeks, or a whole season.


def about_inputs(landscape: Landscape, model: Model) -> Iterator[str]:
    """Yields warnings about inputs that look mistaken, whatever the layout."""
    overlap = model.sigma / landscape.stretch * math.sqrt(model.density)
    if not _PLAUSIBLE_OVERLAP[0] <= overlap <= _PLAUSIBLE_OVERLAP[1]:
        yield tr(
            "σ and density look like a unit mistake: σ is {0} times the typical distance between "
            "neighbouring animals, where 0.3–1.3 is usual. Check that σ is in metres and that the "
            "density unit is the one you meant."
        ).format(number(overlap))
    yield from about_cells(landscape, model)
    if model.patchiness and (model.patch_size or math.inf) < model.sigma / landscape.stretch:
        yield tr(
            "PATCH_SIZE is only {0}, less than σ, so patchiness has almost no effect. Check that "
            "it is in metres."
        ).format(length(model.patch_size or 0))
    if model.detector == Detector.MULTI_CATCH and model.occasions == 1:
        yield tr(
            "Multi-catch traps cannot recapture an animal within one occasion. Set OCCASIONS to 2 "
            "or more."
        )
    elif model.learnt_factor and model.occasions == 1:
        yield tr(
            "A learnt response begins on the next occasion, so with one it has no effect. Give "
            "OCCASIONS, and λ0 for each."
        )


def about_occasions(model: Model, detectors: Sites) -> Iterator[str]:
    """Yields a warning if turnover may be misjudged, because of the length of an occasion."""
    if not model.turnover:
        return
    units = detectors.usage.length / detectors.usage.occasions if detectors.usage else 1.0
    if model.days == model.occasions <= (_FEW_DAYS if model.occasion_days is None else 1):
        yield tr(
            "SURVIVAL has almost no effect, since each occasion is taken to be one day, and "
            "OCCASIONS is {0}. If an occasion is longer, such as a week or the whole season, give "
            "its length in OCCASION_DAYS."
        ).format(model.occasions)
    elif model.days > _MANY_DAYS:
        yield tr(
            "The survey lasts {0} days: {1} occasions of {2:g} days each. If that is not what you "
            "mean, check OCCASIONS and OCCASION_DAYS, which a stored study may have set."
        ).format(number(model.days), model.occasions, model.occasion_days or 1)
    elif model.days == model.occasions and units > 1.5:
        yield tr(
            "For SURVIVAL, each of the {0} occasions is taken to be one day, but the detectors "
            "have up to {1} units of effort on each. If those are days, give that in OCCASION_DAYS."
        ).format(model.occasions, number(units))


def about_cells(landscape: Landscape, model: Model) -> Iterator[str]:
    """Yields a warning if the mask's cells are too coarse for the smallest σ."""
    sigma = min(part.sigma for part in model.by_class) / landscape.stretch
    if landscape.cell_size > 1.01 * sigma:
        yield tr(
            "The habitat's cells of {0} are wider than σ ({1}), which makes these figures rough. "
            "Set SPACING to two thirds of σ or less."
        ).format(length(landscape.cell_size), length(sigma))


def about_shape(model: Model, detectors: Sites) -> Iterator[str]:
    """Yields warnings if the working detectors are too close, too far apart or nearly in a line."""
    xy = detectors.working.xy
    home_range = 2 * model.home_range_radius
    angles = np.linspace(0, np.pi, 90, endpoint=False)
    width = float(np.ptp(xy @ np.array([np.cos(angles), np.sin(angles)]), axis=0).max())
    if width < home_range:
        yield tr(
            "The layout is smaller than a home range ({0} across, against {1}), so σ and density "
            "may be biased. Spread the detectors out or add more."
        ).format(length(width), length(home_range))
    if len(xy) < 2:
        return
    gap = float(np.median(nearest_gaps(xy)))
    if gap > 0.62 * home_range:
        yield tr(
            "Detectors are too far apart: the typical gap is {0} ({1}σ), so few animals will "
            "meet two of them. Move them closer, or group them in clusters."
        ).format(length(gap), number(gap / model.sigma))
    narrow, wide = np.linalg.eigvalsh(np.cov(xy.T))
    if narrow < _LINE_LIKE**2 * wide and narrow < (home_range / 4) ** 2:
        yield tr(
            "The detectors lie nearly in a line. That biases density if home ranges are "
            "elongated, and makes the rule of thumb too hopeful. Move some off the line."
        )


def about_classes(landscape: Landscape, model: Model, detectors: Sites) -> Iterator[str]:
    """Yields a warning for each class that will move too seldom to be given its own σ."""
    for part, sites in class_parts(model, detectors) if model.classes else ():
        if (moves := expected_counts(landscape, part, sites).m) < 2 * FEWEST_MOVEMENTS:
            yield tr(
                "Only {0} movements are expected of the class “{1}”. That may be too few to tell "
                "how far they range, and the total would then be less sure than predicted. Check "
                "by simulation."
            ).format(number(moves), part.name)


def about_sample(counts: Counts, cv: float) -> Iterator[str]:
    """Yields warnings if too few movements are expected, or the CV is too high to be trusted."""
    if counts.m < FEWEST_MOVEMENTS:
        yield tr(
            "Only {0} movements between detectors are expected. With fewer than 5, the model may "
            "not fit at all. Add detectors or occasions, or move detectors closer."
        ).format(number(counts.m))
    if GOOD_ERROR < cv < math.inf:  # Where there is no estimate, the verdict says so.
        yield tr(
            "The CV is over 20% ({0} of the estimate): with so few detections, real surveys often "
            "do worse than predicted. Check by simulation; more detectors or occasions will help "
            "most."
        ).format(percent(cv))


def relies_on_even_density(patchiness: float, error_at: Callable[[float], float]) -> bool:
    """Whether the usual patchiness would make the error a quarter more than the stated does."""
    stated = error_at(patchiness)
    return (
        patchiness < USUAL_PATCHINESS
        and math.inf > error_at(USUAL_PATCHINESS) >= _MUCH_WORSE * stated
    )


def about_patchiness(patchiness: float, error_at: Callable[[float], float]) -> Iterator[str]:
    """Yields a warning if the error looks good only because density is taken to be even.

    `error_at` gives the total error at any patchiness.
    """
    if relies_on_even_density(patchiness, error_at):
        yield tr(
            "PATCHINESS is {0:g}, but real density is patchy and these detectors sample only part "
            "of the region. At a mild 0.5 the error would be {1}, not {2}. Set it to 0.5."
        ).format(patchiness, percent(error_at(USUAL_PATCHINESS)), percent(error_at(patchiness)))


def about_unstated_variation(stated: float, if_varied: float) -> Iterator[str]:
    """Yields a warning if the `stated` error is low only because animals are taken to be alike.

    `if_varied` is the total error with the usual variation.
    """
    if math.inf > if_varied >= _MUCH_WORSE * stated:
        yield tr(
            "These figures take all animals to be alike, but in many populations some range "
            "further than others, and each has favourite detectors. The error would then be about "
            "{0}, not {1}. Set SIGMA_VARIATION to 0.3 and SITE_PREFERENCE to 1 to allow for that, "
            "or both to 0 if your animals are alike."
        ).format(percent(if_varied, 0), percent(stated, 0))


def about_few_patches(
    landscape: Landscape, model: Model, counts: Counts, precision: Precision
) -> Iterator[str]:
    """Yields a warning if the few patches under the detectors make the total error too hopeful.

    That figure leaves out that the patches also move the CV itself, σ and λ0.
    """
    if not model.patchiness or precision.by_scores is None or precision.total_error > GOOD_ERROR:
        return
    recaptured = landscape.animals(model) * np.log1p(-counts.coverage.clip(0, 1 - 1e-9)) ** 2
    extra_variance = precision.by_scores.variance_of_mean(model.patchiness, recaptured)
    spatial = max(precision.spatial_error, precision.by_scores.error(model.patchiness))
    cv = math.sqrt(1 + extra_variance) * precision.cv
    likely = total_error(cv, spatial, precision.bias, precision.turnover_bias)
    if likely > _NOTABLY_MORE * precision.total_error:
        yield tr(
            "The detectors cover only a few patches of high or low density, so much depends on "
            "luck. The real error may be {0} or more, not {1}. Check by simulation."
        ).format(percent(likely), percent(precision.total_error))


def about_buffer(
    landscape: Landscape, model: Model, detectors: Sites, counts: Counts
) -> Iterator[str]:
    """Yields a warning if animals from just beyond the mask would add notably to `counts`."""
    if not len(landscape.rim) or counts.area <= 0:
        return
    uniform = Model(
        model.sigma,
        model.lambda0,
        1.0,
        model.occasions,
        model.detector,
        model.function,
        model.shape,
        classes=model.classes,
        variation=model.variation,
    )
    sites = Sites(detectors.xy, lambda0=landscape.heights(model, detectors), usage=detectors.usage)
    rim = Landscape(landscape.rim, landscape.cell_size, resistance=landscape.resistance)
    beyond = sampling_area(rim, uniform, sites)
    if beyond > _LOST_SHARE * counts.area:
        yield tr(
            "The buffer cuts off detectable animals: at least {0} more would be detected from "
            "beyond the habitat that is counted. Widen BUFFER or MASK, or set BUFFER to 0 if no "
            "animal lives outside."
        ).format(percent(beyond / counts.area))


def about_covariates(coverage: list[CovariateCoverage]) -> Iterator[str]:
    """Yields a warning for each covariate whose range the detectors sample poorly."""
    for covariate in coverage:
        if covariate.is_poor:
            yield tr(
                "Poor covariate coverage of “{0}”: the detectors span only {1} of its range of "
                "values, and {2} of the region has values in that span. Its effect elsewhere is a "
                "guess, so put some detectors at higher and lower values."
            ).format(
                covariate.name,
                percent(covariate.range_share, 0),
                percent(covariate.region_share, 0),
            )


def about_roadside(group: RoadsideBias) -> Iterator[str]:
    """Yields a warning if the estimate leans too much, or too little, on the ground near roads."""
    if not group.matters:
        return
    leaning = tr(
        "The detectors keep to the roads: ground within {0} of one holds {1} of the region's "
        "animals, but counts for {2} of the estimate."
    )
    advice = tr("Put some detectors further from the roads.")
    if group.survey < group.region:
        leaning = tr(
            "The roadsides count too little: ground within {0} of a road holds {1} of the region's "
            "animals, but counts for only {2} of the estimate."
        )
        advice = tr("Put more detectors by the roads, if you can.")
    harm = tr(
        "If density there is half that elsewhere, it biases the estimate {0}; if double, {1}."
    )
    biases = (
        (tr("down by {0}") if bias < 0 else tr("up by {0}")).format(percent(abs(bias), 0))
        for bias in (group.if_halved, group.if_doubled)
    )
    shares = percent(group.region, 0), percent(group.survey, 0)
    yield f"{leaning.format(length(group.width), *shares)} {harm.format(*biases)} {advice}"


def about_cover(cover: CoverSampling) -> Iterator[str]:
    """Yields a warning for each land cover that holds many animals but few of those detected."""
    for index in np.flatnonzero(cover.is_poor):
        yield tr(
            "Poor coverage of land cover {0}: it holds {1} of the region's animals, but only {2} "
            "of those detected. Put detectors in it, or join it to a similar class in "
            "CLASS_DENSITIES (10+20=1 joins classes 10 and 20)."
        ).format(
            cover.names[index], percent(cover.animals[index], 0), percent(cover.detected[index], 0)
        )
