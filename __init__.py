"""SCR Design: spatial capture-recapture survey design for QGIS and for Python."""

from typing import Any

_SCRIPTING = (
    *("Alternative", "CoverClass", "Covariate", "Polygons", "RasterFile", "Study"),
    *("Criterion", "DensityUnit", "Detector", "Distribution", "Function", "MissingData"),
    *("InputError", "design", "evaluate", "load", "save", "simulate"),
)


def classFactory(iface: Any) -> Any:
    """Entry point for QGIS. Imports late, so that `core` works without QGIS."""
    from .plugin.entry import Plugin

    return Plugin(iface)


def __getattr__(name: str) -> Any:
    """The names of `core.scripting`, which load numba and so must wait until they are wanted."""
    if name in _SCRIPTING:
        from .core import scripting

        return getattr(scripting, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), *_SCRIPTING]
