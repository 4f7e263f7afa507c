"""A study in terms of the parameters that users know: in words, and as values to compare."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..choices import NamedChoice
from ..geometry.area import Polygons
from ..model.analysis import USUAL_ANALYSIS
from ..model.parameters import AnimalClass
from ..text import area, density_units, length, tr
from .assumptions import ANALYSIS_PARAMETERS, Alternative, Covariate, CoverClass, RasterFile, Study

GUESSWORK = ("PATCHINESS", "SIGMA_UNCERTAINTY", "LAMBDA0_UNCERTAINTY", "DENSITY_UNCERTAINTY")
"""How unsure the guesses are."""
VARIATION = ("SIGMA_VARIATION", "SITE_PREFERENCE")
"""How the animals differ."""
TURNOVER = ("SURVIVAL", "OCCASION_DAYS")
"""How fast they are replaced."""
SUGGESTED = (*VARIATION, *GUESSWORK)
"""What a study need not state. Each then counts as 0, though the dialogs suggest a value."""
_ROUNDING = 1e-4  # as when a figure is typed again from a report
_REPROJECTION = 1e-3  # of a shape's size


class Statement(NamedTuple):
    """What a study says of one parameter."""

    value: Any
    """For `is_same_value`."""
    words: str
    """For people."""


def is_same_value(first: Any, second: Any) -> bool:
    """Whether two values of a study are the same, but for rounding or a reprojection."""
    if type(first) is Polygons and type(second) is Polygons:
        shift = np.abs(first.bounds - second.bounds).max()
        return bool(
            shift <= _REPROJECTION * np.ptp(first.bounds, axis=0).max()
            and math.isclose(first.area, second.area, rel_tol=_REPROJECTION)
            and math.isclose(first.length, second.length, rel_tol=_REPROJECTION)
        )
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        shift = np.abs(first.mean(axis=0) - second.mean(axis=0)).max()
        return bool(len(first) == len(second) and shift <= _REPROJECTION * np.ptp(first, 0).max())
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(is_same_value, first, second))
    if isinstance(first, (int, float)) and isinstance(second, (int, float)):
        return math.isclose(first, second, rel_tol=_ROUNDING, abs_tol=1e-300)
    return type(first) is type(second) and bool(first == second)


def differences(first: Study, second: Study) -> list[str]:
    """Returns the parameters on which two studies in the same plane disagree."""
    stated = [
        {name: statement.value for name, statement in statements(study).items()}
        for study in (first, second)
    ]
    return [
        name
        for name in dict.fromkeys([*stated[0], *stated[1]])
        if not is_same_value(stated[0].get(name), stated[1].get(name))
    ]


def describe(study: Study) -> dict[str, str]:
    """Returns what the study holds, in words, by parameter. What it lacks is left out."""
    return {name: statement.words for name, statement in statements(study).items()}


def cover_text(classes: Sequence[CoverClass], digits: int = 4) -> str:
    """Returns the land covers' densities as CLASS_DENSITIES takes them."""
    return "; ".join(f"{cover.name}={cover.density:.{digits}g}" for cover in classes)


def statements(study: Study) -> dict[str, Statement]:
    """Returns what the study says of each parameter. What it lacks is left out."""
    unit = density_units()[study.density_unit]
    density = _figure(study.density, study.density_unit.square_metres)
    station_fields = "; ".join(sorted({term.field for term in study.station_covariates}))
    found: dict[str, tuple[Any, Any]] = {
        "REGION": _place(study.region),
        "SIGMA": _number(study.sigma),
        "LAMBDA0": _number(study.lambda0),
        "OCCASIONS": (study.occasions, study.occasions),
        "OCCASION_DAYS": _number(None if study.occasion_days == 1 else study.occasion_days),
        "SURVIVAL": _number(study.survival),
        "DENSITY": (study.density, density and f"{density} {unit}"),
        "DENSITY_UNIT": (study.density_unit, unit),
        "DETECTOR": _choice(study.detector),
        "DETECTION_FUNCTION": (study.function, study.function.name),
        "SHAPE": _number(study.shape),
        "DISTRIBUTION": _choice(study.distribution or None),
        "CORRECTION": _number(None if study.correction == 1 else study.correction),
        "GROUPS": _groups(study.alternatives, study.density_unit.square_metres),
        "ANIMAL_CLASSES": _classes(study.classes),
        "LEARNT_FACTOR": _number(study.learnt_factor),
        **{name: _number(getattr(study, name.lower()) or None) for name in SUGGESTED},
        **{name: _fitted(study, term) for name, term in ANALYSIS_PARAMETERS.items()},
        "PATCH_SIZE": _number(study.patch_size),
        "BUFFER": (study.buffer, study.buffer is not None and length(study.buffer)),
        "NON_HABITAT": _place(study.non_habitat),
        "MASK": (study.mask, study.mask is not None and tr("{0:,} cells").format(len(study.mask))),
        "DENSITY_COEFFICIENTS": _effects(study.density_covariates),
        "DENSITY_RASTERS": _scales(study.density_covariates, study.grain),
        "CLASS_RASTER": _raster(study.land_cover),
        "CLASS_DENSITIES": (
            [[cover.name, cover.density] for cover in study.cover_classes],
            cover_text(study.cover_classes),
        ),
        "DENSITY_SURFACE": _raster(study.density_surface),
        "DETECTION_COEFFICIENTS": _effects(study.detection_covariates),
        "DETECTION_RASTERS": _scales(study.detection_covariates),
        "STATION_COVARIATES": (station_fields, station_fields),
        "LAMBDA0_FIELD": (study.lambda0_field, study.lambda0_field),
        "RESISTANCE": _raster(study.resistance),
        "MISSING_DATA": (study.missing_data, study.missing_data and tr("the nearest value")),
    }
    return {name: Statement(value, str(words)) for name, (value, words) in found.items() if words}


def _figure(value: float | None, scale: float = 1.0) -> str:
    return "" if value is None else f"{value * scale:.5g}"


def _number(value: float | None) -> Statement:
    return Statement(value, _figure(value))


def _fitted(study: Study, term: str) -> Statement:
    """Says nothing of a term that is fitted, or left out, as usual."""
    is_fitted = getattr(study.analysis, term)
    is_usual = is_fitted == getattr(USUAL_ANALYSIS, term)
    return Statement(is_fitted, "" if is_usual else tr("yes") if is_fitted else tr("no"))


def _choice(choice: NamedChoice | None) -> Statement:
    return Statement(choice, "" if choice is None else choice.name.lower().replace("_", "-"))


def _raster(file: RasterFile | None) -> Statement:
    return Statement(file and file.name, file.name if file else "")


def _place(polygons: Polygons | None) -> Statement:
    if polygons is None:
        return Statement(None, "")
    x, y = polygons.bounds.mean(axis=0)
    return Statement(polygons, tr("{0} round {1:.0f}, {2:.0f}").format(area(polygons.area), x, y))


def _groups(groups: Sequence[Alternative], square_metres: float) -> Statement:
    def words(group: Alternative) -> str:
        cells = _figure(group.density, square_metres), _figure(group.lambda0), _figure(group.sigma)
        return f"{group.name} ({', '.join(cell or '–' for cell in cells)}, {group.weight:g})"

    return Statement(
        [list(vars(group).values()) for group in groups], "; ".join(map(words, groups))
    )


def _classes(classes: Sequence[AnimalClass]) -> Statement:
    rows = [[kind.name, kind.share, kind.lambda0_ratio, kind.sigma_ratio] for kind in classes]
    words = tr("{0} (share {1:.3g}, λ0 × {2:.3g}, σ × {3:.3g})")
    return Statement(rows, "; ".join(words.format(*row) for row in rows))


def _effects(covariates: Sequence[Covariate]) -> Statement:
    words = "; ".join(f"{term.name}={term.coefficient:.4g}" for term in covariates)
    return Statement([[term.name, term.coefficient] for term in covariates], words)


def _scales(covariates: Sequence[Covariate], grain: float | None = None) -> Statement:
    def words(covariate: Covariate) -> str:
        if not covariate.scale:
            return covariate.name
        if (covariate.centre, covariate.scale) == (0, 1):
            return tr("{0}, per raw unit").format(covariate.name)
        scaled = tr("{0}, per sd of {1:.4g} from a mean of {2:.4g}")
        return scaled.format(covariate.name, covariate.scale, covariate.centre)

    squares = [tr("averaged over {0}").format(length(grain))] if covariates and grain else []
    names = [covariate.name for covariate in covariates]
    return Statement(names, "; ".join([*map(words, covariates), *squares]))
