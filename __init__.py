"""SCR Design: spatial capture-recapture survey design for QGIS."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """Entry point for QGIS. Imports late, so that `core` works without QGIS."""
    from .plugin.entry import Plugin

    return Plugin(iface)
