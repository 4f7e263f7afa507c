"""Applies parameters, by the names that users know, to a study."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Callable

import numpy as np

from ..choices import DensityUnit, Detector, Distribution, Function, MissingData
from ..errors import InputError, Warn, require_between, require_positive
from ..geometry.area import bounds_of
from ..model.covariates import require_one_each
from ..model.parameters import (
    classes_of,
    height_of,
    lambda0_of_rate,
    peak_hazard,
    sigma_of_home_range,
)
from ..text import percent, tr
from .assumptions import (
    ANALYSIS_PARAMETERS,
    Alternative,
    Baseline,
    Covariate,
    CoverClass,
    RasterFile,
    Study,
)
from .description import SUGGESTED, TURNOVER, is_same_value

Values = Mapping[str, Any]
"""Numbers and text as typed, polygons and points in metres, and lists of raster files."""

SMALLEST_HAZARD = 10.0
"""A raw intercept for HN, EX or HR this high is the hazard −log(1 − g0), as g0 would round to 1."""

STAND_INS = {"HOME_RANGE": "SIGMA", "DETECTION_RATE": "LAMBDA0"}
"""Other ways to give a parameter: each key stands in for its value."""

# For each parameter that sets one field of the study: that field, and how its value is converted.
_PLAIN: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "REGION": ("region", lambda polygons: polygons),
    "SIGMA": ("sigma", float),
    "LAMBDA0": ("lambda0", float),
    "OCCASIONS": ("occasions", round),
    "DENSITY_UNIT": ("density_unit", DensityUnit),
    "DETECTOR": ("detector", Detector),
    "DETECTION_FUNCTION": ("function", Function),
    "SHAPE": ("shape", float),
    "DISTRIBUTION": ("distribution", Distribution),
    "CORRECTION": ("correction", float),
    **{name: (name.lower(), float) for name in (*SUGGESTED, *TURNOVER, "PATCH_SIZE")},
    **{name: (name.lower(), bool) for name in ANALYSIS_PARAMETERS},
    "LEARNT_FACTOR": ("learnt_factor", lambda factor: None if factor == 1 else factor),
    "BUFFER": ("buffer", float),
    "SPACING": ("cell_size", float),
    "NON_HABITAT": ("non_habitat", lambda polygons: polygons),
    "MASK": ("mask", lambda xy: xy),
    "MISSING_DATA": ("missing_data", MissingData),
    "LAMBDA0_FIELD": ("lambda0_field", str),
    "CLASS_RASTER": ("land_cover", lambda files: files[0]),
    "DENSITY_SURFACE": ("density_surface", lambda files: files[0]),
    "RESISTANCE": ("resistance", lambda files: files[0]),
}
PARAMETERS = (
    *_PLAIN,
    *STAND_INS,
    *("DENSITY", "GROUPS", "STANDARDISE", "CLASS_DENSITIES", "ANIMAL_CLASSES"),
    *("DENSITY_RASTERS", "DENSITY_COEFFICIENTS", "DETECTION_RASTERS", "DETECTION_COEFFICIENTS"),
)
GROUP_COLUMNS = 5
_MOST_CLASSES = 6
# The parameters whose meaning STANDARDISE changes.
_SCALED = {
    "DENSITY",
    "LAMBDA0",
    "GROUPS",
    "LAMBDA0_FIELD",
    "DENSITY_COEFFICIENTS",
    "DETECTION_COEFFICIENTS",
}


def parse_number(text: str, parameter: str) -> float:
    """Returns a typed number, which may have a decimal comma, or blames `parameter`."""
    try:
        value = float(text.strip().replace("−", "-").replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        message = tr("“{0}” is not a number. Separate numbers with semicolons, as in 1;-0.5.")
        raise InputError(parameter, message.format(text.strip()))
    return value


def parse_numbers(text: str, parameter: str) -> tuple[float, ...]:
    """Returns typed numbers that semicolons or spaces separate, or blames `parameter`."""
    pieces = re.split(r"[;\s]+", text)
    if any(piece.endswith(",") for piece in pieces):
        raise InputError(parameter, tr("Separate numbers with semicolons, as in 1;-0.5."))
    return tuple(parse_number(piece, parameter) for piece in pieces if piece)


def _named_numbers(text: str, parameter: str, example: str) -> list[tuple[str, float]]:
    pairs = [piece.rpartition("=") for piece in re.split(r"[;\n]", text) if piece.strip()]
    if not all(name.strip() and not re.search(r"=\s*[-−\d]", name) for name, _, _ in pairs):
        message = tr("Name every number, and separate the pairs with semicolons, as in {0}.")
        raise InputError(parameter, message.format(example))
    return [(name.strip(), parse_number(value, parameter)) for name, _, value in pairs]


def filled_rows(cells: Sequence[str], columns: int) -> list[Sequence[str]]:
    """Returns the rows that are not empty of a table parameter, whose cells come as one list."""
    rows = (cells[at : at + columns] for at in range(0, len(cells), columns))
    return list(filter(any, rows))


def parse_alternatives(cells: Sequence[str], unit: DensityUnit) -> tuple[Alternative, ...]:
    """Returns the rows of GROUPS, whose densities are in `unit`."""
    if len(cells) % GROUP_COLUMNS:
        message = tr("Each row needs five cells: name, density, λ0, σ and weight.")
        raise InputError("GROUPS", message)
    found = []
    for index, (name, *row) in enumerate(filled_rows(cells, GROUP_COLUMNS), 1):
        density, lambda0, sigma, weight = (parse_number(c, "GROUPS") if c else None for c in row)
        density = density and density / unit.square_metres
        name = name or tr("group {0}").format(index)
        found.append(Alternative(name, density, lambda0, sigma, 1.0 if weight is None else weight))
    return tuple(found)


def _cover_classes(text: str) -> tuple[CoverClass, ...]:
    parameter, example, found = "CLASS_DENSITIES", "10=1; 20+30=0.4; 80=0", []
    for name, density in _named_numbers(text, parameter, example):
        codes = [code.strip() for code in re.split("[+,]", name)]
        if density < 0 or not all(re.fullmatch(r"-?\d+(\.0*)?", code) for code in codes):
            message = tr("“{0}” needs whole codes and a density of 0 or more, as in {1}.")
            raise InputError(parameter, message.format(name, example))
        found.append(CoverClass(tuple(int(float(code)) for code in codes), density))
    listed = [code for cover in found for code in cover.codes]
    if len(set(listed)) < len(listed):
        raise InputError(parameter, tr("A code is listed twice. Give each once."))
    return tuple(found)


def _key(name: str) -> str:
    """A layer's name, whatever its case, punctuation or file ending."""
    return re.sub(r"\.(tiff?|asc|img|vrt)$|[\W_]+", "", name.casefold())


def _coefficients(text: str, names: list[str], kind: str) -> dict[int, float]:
    """Returns the typed coefficients, by the index of the raster in `names` that each is for."""
    parameter, keys = f"{kind}_COEFFICIENTS", list(map(_key, names))
    if "=" not in text:
        numbers = parse_numbers(text, parameter)
        require_one_each(kind, len(numbers), len(names))
        return dict(enumerate(numbers))
    found: dict[int, float] = {}
    for name, value in _named_numbers(text, parameter, "Ruggedness=1; Aspect=-0.5"):
        matches = [at for at, raster in enumerate(names) if raster == name]
        matches = matches or [at for at, key in enumerate(keys) if key == _key(name)]
        if len(matches) != 1 or matches[0] in found:
            message = tr("“{0}” must name just one raster, and only once. The rasters are: {1}.")
            raise InputError(parameter, message.format(name, ", ".join(names) or tr("none")))
        found[matches[0]] = value
    return found


def _covariates(
    known: tuple[Covariate, ...], values: Values, kind: str, estimated: bool, warn: Warn
) -> tuple[Covariate, ...]:
    """A raster takes the place of the study's covariate of its name, or of the only one left."""
    files: list[RasterFile] = values.get(f"{kind}_RASTERS") or [
        covariate.raster for covariate in known
    ]
    names, text = [file.name for file in files], values.get(f"{kind}_COEFFICIENTS")
    typed = {} if text is None else _coefficients(text, names, kind)
    left, matched = list(known), {}
    for index, name in enumerate(names):
        if same := [covariate for covariate in left if _key(covariate.name) == _key(name)]:
            matched[index] = left.pop(left.index(same[0]))
    lacking = [at for at in range(len(files)) if at not in matched and at not in typed]
    if len(lacking) == len(left) == 1:
        matched[lacking[0]] = left[0]
        message = tr(
            "“{0}” stands in for the study's “{1}”. It must measure the same, in its unit."
        )
        warn(message.format(names[lacking[0]], left[0].name))
    elif lacking and not estimated:
        if not left:
            require_one_each(kind, len(files) - len(lacking), len(files))
        message = tr("Name the layers as the study does ({0}), or give their coefficients.")
        raise InputError(
            f"{kind}_RASTERS", message.format(", ".join(covariate.name for covariate in known))
        )
    covariates = []
    for index, file in enumerate(files):
        covariate = replace(matched.get(index, Covariate(file)), raster=file)
        if index in typed and not values.get("STANDARDISE", True):
            covariate = replace(covariate, centre=0.0, scale=1.0)
        covariates.append(replace(covariate, coefficient=typed.get(index, covariate.coefficient)))
    return tuple(covariates)


def _restated(
    covariates: Sequence[Covariate], terms: tuple[float, ...], values: Values
) -> Baseline | None:
    """For a level that was typed: the region's mean or, without STANDARDISE, an intercept."""
    if values.get("STANDARDISE", True):
        return None
    at_zero = -sum(
        covariate.coefficient * (covariate.centre or 0) / (covariate.scale or 1)
        for covariate in covariates
    )
    return Baseline(at_zero, terms, is_typed=True)


def with_values(study: Study, values: Values, warn: Warn, estimated: bool = False) -> Study:
    """Returns `study` with every one of `values` overriding it, and warns of any without effect.

    A parameter that is not among `values` is unset, and leaves the study as it is. With
    `estimated`, as for a fit, covariates need no coefficients.
    """
    before, values = study, _without_stand_ins(study, values, estimated)
    if "ANIMAL_CLASSES" in values:
        study, values = _with_classes(study, values, warn)
    plain = {_PLAIN[name][0]: _PLAIN[name][1](values[name]) for name in _PLAIN if name in values}
    study = replace(_cleared(study, values, estimated, warn), **plain)
    if "GROUPS" in values:
        study = replace(
            study, alternatives=parse_alternatives(values["GROUPS"], study.density_unit)
        )
    study = _with_density(study, values, estimated, warn)
    study = _with_detection(study, values, estimated, warn)
    for name, reason in _idle(study, values, estimated).items():
        if name in values:
            warn(tr("{0} was not used: {1}").format(name, reason))
    if not estimated:
        _warn_of_lapsed_baselines(before, study, values, warn)
        _warn_of_plain_fit(before, study, values, warn)
        _warn_of_other_occasions(before, study, values, warn)
    return study if study.function.has_shape else replace(study, shape=None)


def _warn_of_lapsed_baselines(before: Study, study: Study, values: Values, warn: Warn) -> None:
    """On other ground, a changed effect cannot be applied as the study's own would be."""
    if is_same_value([before.region, before.mask], [study.region, study.mask]):
        return
    for name, old, new in zip(("DENSITY", "LAMBDA0"), before.baselines, study.baselines):
        if old and not new and name not in values:
            message = tr(
                "Both the ground and the model differ from the study's, so its mean {0} is taken "
                "to hold here too. If it does not, give it."
            )
            warn(message.format(name))


def _warn_of_plain_fit(before: Study, study: Study, values: Values, warn: Warn) -> None:
    """A fit's estimates hold only for the variation, or the lack of it, that its model had."""
    keeps_estimates = before.covariance and not values.keys() >= {"SIGMA", "LAMBDA0", "DENSITY"}
    if keeps_estimates and study.has_variation and not before.has_variation:
        warn(
            tr(
                "This run assumes that animals differ, but σ, λ0 and density come from a fit that "
                "took them as alike. It would be sounder to fit the pilot again with FIT_VARIATION."
            )
        )
    elif keeps_estimates and before.has_variation and not study.has_variation:
        warn(
            tr(
                "This run takes animals as alike, but σ, λ0 and density come from a study in which "
                "they differ. If its fit allowed for that, the density is too high for this run."
            )
        )


def _warn_of_other_occasions(before: Study, study: Study, values: Values, warn: Warn) -> None:
    """λ0 is for one occasion, so it holds only for occasions as long as the study's."""
    old, new = before.occasion_days, study.occasion_days
    if not (old and before.lambda0 and study.lambda0):
        return
    if new and new != old and "LAMBDA0" not in values:
        message = tr(
            "The study's λ0 is for an occasion of {0:g} days, and was kept, but OCCASION_DAYS is "
            "now {1:g}. For the same animals, set LAMBDA0 to {2:.3g}."
        )
        warn(message.format(old, new, study.lambda0 * new / old))
    elif old != 1 and values.keys() >= {"LAMBDA0", "OCCASIONS"} and "OCCASION_DAYS" not in values:
        message = tr(
            "An occasion lasts {0:g} days, as in the study. If yours are single days, name "
            "“OCCASION_DAYS” in OVERRIDE."
        )
        warn(message.format(old))


def _with_classes(study: Study, values: Values, warn: Warn) -> tuple[Study, Values]:
    """The rows also set the population's σ and λ0, which stand for any empty cell."""
    name, cells = "ANIMAL_CLASSES", values["ANIMAL_CLASSES"]
    rows = filled_rows(cells, 4)
    if (
        len(cells) % 4
        or not 2 <= len(rows) <= _MOST_CLASSES
        or len({row[0] for row in rows} - {""}) < len(rows)
    ):
        message = tr("It needs 2 to {0} rows, each with a name of its own, a share, λ0 and σ.")
        raise InputError(name, message.format(_MOST_CLASSES))
    function = Function(values.get("DETECTION_FUNCTION", study.function))
    has_own_rates = "LAMBDA0_FIELD" in values or study.lambda0_field
    usual = None, values.get("LAMBDA0", study.lambda0), values.get("SIGMA", study.sigma)
    table = np.array(
        [
            [
                parse_number(cell, name) if cell else mean or 0.0
                for cell, mean in zip(row[1:], usual)
            ]
            for row in rows
        ]
    )
    if table.min() <= 0 or (function.is_probability and table[:, 1].max() >= 1):
        raise InputError(
            name, tr("Each share, λ0 and σ must be above zero, and a g0 below 1. Fill them in.")
        )
    for column, parameter in enumerate(("LAMBDA0", "SIGMA"), 2):
        if parameter in values and all(row[column] for row in rows):
            warn(
                tr("{0} was not used: {1}").format(
                    parameter, tr("every row of ANIMAL_CLASSES has its own.")
                )
            )
    if min(abs(table[:, 0].sum() / whole - 1) for whole in (1, 100)) > 0.02:
        warn(
            tr(
                "The shares of ANIMAL_CLASSES add up to {0:g}, and were scaled to 1. DENSITY is "
                "the total."
            ).format(table[:, 0].sum())
        )
    classes, sigma, peak = classes_of(
        [row[0] for row in rows], table[:, 0], table[:, 2], peak_hazard(function, table[:, 1])
    )
    means = {"SIGMA": sigma} | (
        {} if has_own_rates else {"LAMBDA0": float(height_of(function, np.array(peak)))}
    )
    return replace(study, classes=classes), {**values, **means}


def _without_stand_ins(study: Study, values: Values, estimated: bool) -> Values:
    values = dict(values)
    for name, parameter in STAND_INS.items():
        if name in values:
            require_positive(name, values[name])
            if parameter in values:
                raise InputError(
                    name, tr("It is given together with {0}. Use one of them.").format(parameter)
                )
    function = Function(values.get("DETECTION_FUNCTION", study.function))
    if "HOME_RANGE" in values:
        require_between("HOME_RANGE", size := values.pop("HOME_RANGE"), 1e-8, 1e7)
        values["SIGMA"] = sigma_of_home_range(
            1e6 * size, function, values.get("SHAPE", study.shape)
        )
    if "DETECTION_RATE" in values:
        rate = values.pop("DETECTION_RATE") / 100
        if (
            "DENSITY_SURFACE" in values
            or "LAMBDA0_FIELD" in values
            or not values.get("STANDARDISE", True)
            or values.keys() & {"ANIMAL_CLASSES", "LEARNT_FACTOR"}
            or study.classes
            or study.learnt_factor
        ):
            message = tr(
                "It needs a mean DENSITY and STANDARDISE, and no λ0 field, classes or learnt "
                "response. Give LAMBDA0 instead."
            )
            raise InputError("DETECTION_RATE", message)
        rest = with_values(study, {**values, "LAMBDA0": 0.1}, lambda _: None, estimated)
        rate *= rest.occasion_days or 1.0
        values["LAMBDA0"] = lambda0_of_rate(rate, replace(rest, alternatives=()).models[0])
    return values


def _cleared(study: Study, values: Values, estimated: bool, warn: Warn) -> Study:
    """Without the parts of a stored study that these values replace or outdate."""
    gone: dict[str, Any] = {}
    if values.keys() & {"REGION", "MASK", "BUFFER"}:
        gone["surroundings"] = None
    if study.mask is not None and "REGION" in values and "MASK" not in values:
        region = values["REGION"]
        is_same = study.region is not None and is_same_value(study.region, region)
        low, high = bounds_of(study.mask, study.cell_size or study.grain or study.sigma or 0)
        if not (is_same or np.all((region.bounds >= low) & (region.bounds <= high))):
            warn(tr("The study's MASK does not cover this REGION, and was left out."))
            gone.update(mask=None, cell_size=None)
    if values.keys() & {"SIGMA", "MASK", "GROUPS"} and (study.mask is None or "MASK" in values):
        is_same = values.get("SIGMA") == study.sigma and not values.keys() & {"MASK", "GROUPS"}
        gone["cell_size"] = study.cell_size if is_same else None
        gone["grain"] = study.grain if is_same or study.density_covariates else None
    for name in ("SIGMA", "LAMBDA0", "DENSITY") if study.correlations and not estimated else ():
        if name in values and (cv := f"{name}_UNCERTAINTY") not in values:
            message = tr(
                "Your {0} is taken to be as sure as the fit's, with a CV of {1}. If it is not, "
                "give {2}."
            )
            warn(message.format(name, percent(getattr(study, cv.lower()) or 0, 0), cv))
    if "LAMBDA0" in values:
        gone["lambda0_field"] = ""
    if "OCCASIONS" in values and values["OCCASIONS"] != study.occasions:
        gone["effort_field"] = ""
    if "DENSITY_SURFACE" in values:
        gone.update(density_covariates=(), land_cover=None, cover_classes=())
    if values.keys() & {"DENSITY_RASTERS", "CLASS_RASTER"}:
        gone["density_surface"] = None
    return replace(study, **gone)


def _with_density(study: Study, values: Values, estimated: bool, warn: Warn) -> Study:
    covariates = _covariates(study.density_covariates, values, "DENSITY", estimated, warn)
    classes, density = study.cover_classes, study.density
    if "CLASS_DENSITIES" in values:
        classes = _cover_classes(values["CLASS_DENSITIES"])
        if study.land_cover is None:
            raise InputError("CLASS_RASTER", tr("CLASS_DENSITIES needs it. Give both, or neither."))
    if "DENSITY" in values:
        density = values["DENSITY"] / study.density_unit.square_metres
    in_groups = "GROUPS" in values and any(group.density for group in study.alternatives)
    study = replace(study, density=density, density_covariates=covariates, cover_classes=classes)
    if "DENSITY_SURFACE" in values:
        if covariates or study.land_cover:
            message = tr("It is given together with density covariates. Use one or the other.")
            raise InputError("DENSITY_SURFACE", message)
        baseline = Baseline(0.0, study.density_terms, is_typed=True)
        return replace(
            study, density=1 / study.density_unit.square_metres, density_baseline=baseline
        )
    if "DENSITY" in values or in_groups:
        return replace(study, density_baseline=_restated(covariates, study.density_terms, values))
    return study


def _with_detection(study: Study, values: Values, estimated: bool, warn: Warn) -> Study:
    covariates = _covariates(study.detection_covariates, values, "DETECTION", estimated, warn)
    in_groups = "GROUPS" in values and any(group.lambda0 for group in study.alternatives)
    study, lambda0 = replace(study, detection_covariates=covariates), study.lambda0
    if not ("LAMBDA0" in values or "LAMBDA0_FIELD" in values or in_groups):
        return study
    baseline = _restated(covariates, study.detection_terms, values)
    if study.function.is_probability and covariates and baseline and lambda0:
        if lambda0 >= SMALLEST_HAZARD and not (in_groups or study.lambda0_field):
            baseline = replace(baseline, log_effect=baseline.log_effect - math.log(lambda0))
            lambda0 = -math.expm1(-1.0)
        elif 1 - 1e-9 < lambda0 <= 1:
            message = tr(
                "As an intercept, a g0 of 1 has lost the rate that it stands for. Fit again, and "
                "give the fit's study file as STUDY."
            )
            raise InputError("LAMBDA0", message)
    return replace(study, lambda0=lambda0, detection_baseline=baseline)


def terms_lacking(study: Study) -> list[str]:
    """Returns the parameters that switch off the fitting of a term which this study lacks."""
    terms = {
        "FIT_COVARIATES": study.varies_in_space or study.lambda0_field or study.station_covariates,
        "FIT_CLASSES": study.classes,
        "FIT_LEARNT_RESPONSE": study.learnt_factor,
    }
    return [name for name, is_in_truth in terms.items() if not is_in_truth]


def _idle(study: Study, values: Values, estimated: bool) -> dict[str, str]:
    """The parameters that can have no effect on this study, and why."""
    idle, groups = {}, study.alternatives
    for name in ("SIGMA", "LAMBDA0", "DENSITY"):
        if groups and all(getattr(group, name.lower()) is not None for group in groups):
            idle[name] = tr("every row of GROUPS has its own.")
    if "DENSITY_SURFACE" in values:
        idle["DENSITY"] = tr("DENSITY_SURFACE replaces it.")
    for name in () if estimated else terms_lacking(study):
        if getattr(study, name.lower()) is False:
            idle[name] = tr("the study has no such term.")
    if not study.function.has_shape:
        idle["SHAPE"] = tr("{0} has no shape.").format(study.function.name)
    if study.mask is not None and study.buffer:
        idle["BUFFER"] = tr("MASK says where the habitat ends.")
    if not (study.density_covariates or study.detection_covariates or study.land_cover):
        idle["STANDARDISE"] = tr("there is no covariate.")
    elif not (estimated or values.keys() & _SCALED):
        idle["STANDARDISE"] = tr("the study's covariates have their own scale.")
    return idle
