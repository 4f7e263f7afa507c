"""Names a run's layers so that they can be told apart, and gives them a group of their own."""

from __future__ import annotations

import uuid
from dataclasses import dataclass, field
from typing import Any

from qgis.core import QgsLayerTree, QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer

_RUN = "scr_design/run"
_OUTPUT = "scr_design/output"
_LAYOUTS = {"design", "evaluation"}  # These would be drawn over each other.


def _run_of(holder: Any) -> list[str]:
    """The kind, number and key of the run that made a layer or a group."""
    return [*str(holder.customProperty(_RUN) or "").split(), "", "", ""][:3]


def run_numbers(project: QgsProject) -> dict[str, int]:
    """The highest of each kind."""
    runs = (_run_of(layer) for layer in project.mapLayers().values())
    return dict(sorted((kind, int(number)) for kind, number, _ in runs if number.isdecimal()))


def sibling(layer: QgsMapLayer, output: str, project: QgsProject) -> QgsMapLayer | None:
    """Another output of the run that made `layer`."""
    key = _run_of(layer)[2]
    others = (own for own in project.mapLayers().values() if key and _run_of(own)[2] == key)
    return next((own for own in others if own.customProperty(_OUTPUT) == output), None)


@dataclass(eq=False)
class RunName:
    kind: str
    noun: str
    number: int = 0
    """0 if the run adds nothing to the project."""
    gist: str = ""
    key: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def stem(self) -> str:
        return f"{self.noun} {self.number}" if self.number else self.noun

    @property
    def title(self) -> str:
        return f"{self.stem}: {self.gist}" if self.gist else self.stem

    def rename(self, layer: QgsMapLayer, output: str, label: str) -> None:
        is_main = output == "OUTPUT" and isinstance(layer, QgsVectorLayer) and layer.isSpatial()
        layer.setName(self.title if is_main else f"{self.stem}: {label[:1].lower()}{label[1:]}")

    def file_away(self, layer: QgsMapLayer, output: str, project: QgsProject) -> None:
        layer.setCustomProperty(_RUN, self._mark)
        layer.setCustomProperty(_OUTPUT, output)
        node = project.layerTreeRoot().findLayer(layer.id())
        if node is not None:
            group, moved = self._group(project), node.clone()
            # QGIS loads outputs in an order that varies, and a raster would hide the detectors.
            is_raster = isinstance(layer, QgsRasterLayer)
            group.insertChildNode(-1 if is_raster or not layer.isSpatial() else 0, moved)
            moved.setExpanded(not is_raster)
            node.parent().removeChildNode(node)

    @property
    def _mark(self) -> str:
        return f"{self.kind} {self.number} {self.key}"

    def _group(self, project: QgsProject) -> Any:
        root = project.layerTreeRoot()
        groups = [node for node in root.children() if QgsLayerTree.isGroup(node)]
        for group in groups:
            kind, _, key = _run_of(group)
            if key == self.key:
                return group
            if kind == self.kind or {kind, self.kind} == _LAYOUTS:
                group.setItemVisibilityChecked(False)
                group.setExpanded(False)
        group = root.insertGroup(0, self.title)
        group.setCustomProperty(_RUN, self._mark)
        return group
