"""The object that QGIS loads and unloads."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication

from . import translation
from .provider import Provider

if TYPE_CHECKING:
    from .desktop import Desktop


class Plugin:
    """Registers the Processing provider and, where QGIS has a window, the menu and panel."""

    def __init__(self, iface: Any) -> None:
        translation.install()
        self._iface = iface
        self._provider: Provider | None = None
        self.desktop: Desktop | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            self._provider.register()

    def initGui(self) -> None:
        from .desktop import Desktop

        self.initProcessing()
        self.desktop = Desktop(self._iface)

    def unload(self) -> None:
        if self.desktop is not None:
            self.desktop.remove()
            self.desktop = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
