"""Keeps the count and the error in a layout's name from outliving an edit."""

from __future__ import annotations

import re
from functools import partial
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer

from ..algorithms.writing.layertree import is_main_output
from ..core.text import tr
from ..ui import compat, editing


def retitle(layer: QgsVectorLayer, gist: str) -> None:
    """Puts `gist` in place of the figures in a layer's name, and in its group's if that is alike.

    A name without figures is the user's own, and stays.
    """
    name, edited = layer.name(), re.escape(tr("edited"))
    estimate = rf"\d%|{re.escape(tr('not estimable'))}"
    if (
        not (found := re.fullmatch(rf"(.+?): (\d.*({estimate})|{edited})", name))
        or found[2] == gist
    ):
        return
    layer.setName(f"{found[1]}: {gist}")
    node = QgsProject.instance().layerTreeRoot().findLayer(layer.id())
    if node is not None and node.parent().name() == name:
        node.parent().setName(layer.name())


class Titles:
    """Renames each of our layouts “edited” when it changes, whether or not the panel is open.

    The panel then gives it its new figures. It also locks the fields of layers from releases that
    left them open.
    """

    def __init__(self) -> None:
        self._connections: list[tuple[Any, Any, Any]] = []
        self._before_edits: dict[str, str] = {}
        self._project = QgsProject.instance()
        self._project.layersAdded.connect(self._watch)
        self._watch(list(self._project.mapLayers().values()))

    def _watch(self, layers: list[Any]) -> None:
        self._connections = [one for one in self._connections if not compat.is_deleted(one[0])]
        for layer in layers:
            if isinstance(layer, QgsVectorLayer):
                slots = dict.fromkeys((*editing.EDITS, "subsetStringChanged"), self._on_edit)
                slots |= {"afterRollBack": self._on_undo, "afterCommitChanges": self._on_save}
                for name, slot in (slots | {"editingStarted": self._on_start}).items():
                    signal, bound = getattr(layer, name), partial(slot, layer)
                    signal.connect(bound)
                    self._connections.append((layer, signal, bound))

    def _on_start(self, layer: QgsVectorLayer) -> None:
        if is_main_output(layer):
            editing.lock_fields(layer, editing.COMPUTED)

    def _on_edit(self, layer: QgsVectorLayer, *_: Any) -> None:
        if is_main_output(layer):
            self._before_edits.setdefault(layer.id(), layer.name().partition(": ")[2])
            retitle(layer, tr("edited"))

    def _on_undo(self, layer: QgsVectorLayer) -> None:
        if gist := self._before_edits.pop(layer.id(), ""):
            retitle(layer, gist)

    def _on_save(self, layer: QgsVectorLayer) -> None:
        self._before_edits.pop(layer.id(), None)

    def remove(self) -> None:
        """Stops watching."""
        self._project.layersAdded.disconnect(self._watch)
        for layer, signal, slot in self._connections:
            if not compat.is_deleted(layer):
                signal.disconnect(slot)
