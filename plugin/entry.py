"""The object that QGIS loads and unloads."""

from __future__ import annotations

import sys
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
        _show_modules_to_qgis()


def _show_modules_to_qgis() -> None:
    """QGIS unloads only the modules that an import statement has named.

    Any other would outlive an update of the plugin, and mix its old classes with the new ones.
    """
    package = __name__.partition(".")[0]
    for name in [name for name in list(sys.modules) if name.startswith(f"{package}.")]:
        __import__(name, fromlist=["__name__"])
