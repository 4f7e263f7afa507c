"""What a fit says of animals that differ."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ..choices import DensityUnit, Detector
from ..fitting.diagnostics import PilotFit
from ..fitting.terms import VARIATION_NAMES
from ..text import density_units, number, tr


def _depends_on_form() -> str:
    return tr(
        "A density that allows for differences is only as good as the model of them, and its "
        "interval leaves that doubt out."
    )


def _other_density(analysis: PilotFit, unit: DensityUnit) -> str:
    if (other := analysis.variation_check.other_density) is None:
        return ""
    value, _, lower, upper = map(number, other.times(unit.square_metres)[:4])
    words = (
        tr("A fit that takes them as alike gives about {0} {1} ({2} to {3}).")
        if analysis.pilot.structure.variation
        else tr("A fit that allows for it gives about {0} {1} ({2} to {3}).")
    )
    return words.format(value, density_units()[unit], lower, upper)


def variation_warnings(analysis: PilotFit, unit: DensityUnit) -> Iterator[str]:
    """Yields a warning if the data favour the kind of fit that the user did not choose."""
    check, other = analysis.variation_check, _other_density(analysis, unit)
    if analysis.pilot.structure.variation:
        if check.gain < 0:
            opening = tr(
                "The data do not favour animals that differ: allowing for it makes the fit worse "
                "(by {0:.1f} in log likelihood), and may make density too high."
            )
            advice = tr("Untick FIT_VARIATION, unless other surveys show that they do differ.")
            yield " ".join(filter(None, [opening.format(-check.gain), other, advice]))
    elif check.is_favoured:
        opening = tr(
            "The data show that animals differ, in how far they range or in the detectors they "
            "favour. This fit takes them as alike, so its density is probably too low."
        )
        advice = tr(
            "Tick FIT_VARIATION, fit again, and design the next survey from that fit's study: a "
            "design from this one would misjudge the animals."
        )
        yield " ".join(filter(None, [opening, other, other and _depends_on_form(), advice]))
    elif math.isnan(check.gain):
        yield tr(
            "The fit was too large to check whether animals differ, which would make density too "
            "low. Raise SPACING to check."
        )


def variation_sentences(analysis: PilotFit, unit: DensityUnit) -> Iterator[str]:
    """Yields the verdict's sentences on how the animals differ."""
    terms, check = analysis.pilot.structure.variation, analysis.variation_check
    is_multi_catch = analysis.pilot.guess.detector == Detector.MULTI_CATCH
    if not terms:
        if check.rejected:
            kinds = {
                "sigma_variation": tr("differences in how far animals range"),
                "site_preference": tr("a preference for particular detectors"),
            }
            words = tr("The data speak against {0}, so the study file says that there is none.")
            yield words.format(tr(" and ").join(kinds[kind] for kind in check.rejected))
        elif check.is_favoured:
            yield tr("Animals differ more than this fit allows, so density is probably higher.")
            yield from filter(None, [_other_density(analysis, unit)])
        return
    amounts = []
    for name, held in zip(VARIATION_NAMES, terms.at(terms.start)):
        amounts.append(tr("{0:g} (as you set it)").format(held))
        if found := analysis.fit.estimates.get(name):
            figures = (f"{value:.2f}" for value in (found.value, found.lower, found.upper))
            amounts[-1] = tr("{0} ({1} to {2})").format(*figures)
    if is_multi_catch:
        yield tr("Animals differ in how far they range: the CV of σ is {0}.").format(amounts[0])
    else:
        yield tr(
            "Animals differ in how far they range, with a CV of {0}, and in their liking for each "
            "detector, with a CV of {1}. A CV of 0.3 means by about 30%."
        ).format(*amounts)
    if check.is_favoured:
        yield tr(
            "The data favour animals that differ: the fit is clearly better (by {0:.1f} in log "
            "likelihood)."
        ).format(check.gain)
    elif check.gain >= 0:
        yield tr("The data alone do not show that they differ, so that is largely an assumption.")
    if is_multi_catch:
        yield tr("A preference for particular traps cannot be fitted, and was not tested.")
    yield from filter(None, [_other_density(analysis, unit)])
    yield _depends_on_form()


def variation_methods(analysis: PilotFit) -> Iterator[str]:
    """Yields the sentences of methods on how the fit allowed for animals that differ."""
    terms = analysis.pilot.structure.variation
    if terms.has_sigma:
        yield tr("Among individual animals σ was log-normal.")
    if terms.has_preference:
        yield tr(
            "Each animal's detection rate at each detector was multiplied by a gamma variable with "
            "a mean of 1."
        )
    priors = (
        tr("The CV of σ had a normal prior with mean 0.225 and sd 0.15, cut at 0."),
        tr("The gamma's CV had a normal prior with mean 0.75 and sd 0.5, cut at 0."),
    )
    held = tr("The CV of σ was held at {0:g}."), tr("The gamma's CV was held at {0:g}.")
    for is_estimated, value, prior, words in zip(
        terms.estimated, terms.at(terms.start), priors, held
    ):
        if is_estimated or value:
            yield prior if is_estimated else words.format(value)
