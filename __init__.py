"""SCR Design: spatial capture-recapture survey design for QGIS and for Python."""

from typing import Any

from . import core


def classFactory(iface: Any) -> Any:
    """Entry point for QGIS. Imports late, so that `core` works without QGIS."""
    from .plugin.entry import Plugin

    return Plugin(iface)


def __getattr__(name: str) -> Any:
    """The public names of `core`."""
    if name in core.PUBLIC:
        return getattr(core, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), *core.PUBLIC]
