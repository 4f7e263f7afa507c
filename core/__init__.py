"""The science, in metres and arrays. Needs numpy, scipy and numba, but not QGIS.

The public names load only when they are first wanted: the plugin reads `choices` at QGIS's start,
before numba may load.
"""

import importlib
from typing import TYPE_CHECKING, Any

PUBLIC = (
    *("read_survey", "fit", "design", "layout", "evaluate", "simulate", "compare", "effort"),
    *("monitor", "route", "adaptive_select", "adaptive_fit", "adaptive_simulate"),
    *("candidate_sites", "habitat_mask", "leeway", "field_return", "revise", "save", "load"),
    *("Study", "Detectors", "Analysis", "SurveyTables", "IndexSites", "Polygons", "Lines"),
    *("Alternative", "AnimalClass", "Covariate", "CoverClass", "RasterFile"),
    *("per_100_km2", "per_km2", "per_ha", "InputError"),
    *("Criterion", "DensityUnit", "Detector", "Distribution", "Function", "MissingData", "Pattern"),
)

if TYPE_CHECKING:
    from .scripting import *  # noqa: F403


def __getattr__(name: str) -> Any:
    if name in PUBLIC:
        return getattr(importlib.import_module(".scripting", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), *PUBLIC]
