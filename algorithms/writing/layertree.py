"""Names a run's layers so that they can be told apart, and gives them a group of their own."""

from __future__ import annotations

import uuid
from dataclasses import dataclass, field
from typing import Any

from qgis.core import QgsLayerTree, QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer

from ...ui import compat

_RUN = "scr_design/run"
_OUTPUT = "scr_design/output"
_LOWEST = 3
_OF_A_SURVEY = {"survey", "fit"}
_DRAWN_OVER_EACH_OTHER = {"design", "evaluation", "return", *_OF_A_SURVEY}


def _run_of(holder: Any) -> list[str]:
    """Returns the kind, number and key of the run that made a layer or a group."""
    return [*str(holder.customProperty(_RUN) or "").split(), "", "", ""][:3]


def run_numbers(project: QgsProject) -> dict[str, int]:
    """Returns the highest run number among the project's layers, for each kind of run."""
    runs = (_run_of(layer) for layer in project.mapLayers().values())
    return dict(sorted((kind, int(number)) for kind, number, _ in runs if number.isdecimal()))


def is_main_output(layer: QgsMapLayer) -> bool:
    """Returns whether one of our runs made this layer as its OUTPUT, and named it by its title."""
    return bool(layer.customProperty(_OUTPUT) == "OUTPUT")


def is_of_a_run(layer: QgsMapLayer) -> bool:
    """Returns whether one of the plugin's runs put this layer in the project."""
    return bool(_run_of(layer)[2])


def sibling(layer: QgsMapLayer, output: str, project: QgsProject) -> QgsMapLayer | None:
    """Returns the project's layer for another `output` of the run that made `layer`, or None."""
    key = _run_of(layer)[2]
    others = (other for other in project.mapLayers().values() if key and _run_of(other)[2] == key)
    return next((other for other in others if other.customProperty(_OUTPUT) == output), None)


def add_sibling(
    layer: QgsMapLayer, new: QgsMapLayer, output: str, label: str, project: QgsProject
) -> None:
    """Adds `new` to the project, under `layer`, as another `output` of the run that made that."""
    if not _run_of(layer)[2]:
        layer.setCustomProperty(_RUN, f"layer - {uuid.uuid4().hex}")
    RunName("", layer.name().split(": ")[0]).rename(new, output, label)
    new.setCustomProperty(_RUN, layer.customProperty(_RUN))
    new.setCustomProperty(_OUTPUT, output)
    project.addMapLayer(new, False)
    node = project.layerTreeRoot().findLayer(layer.id())
    node.parent().insertLayer(node.parent().children().index(node) + 1, new)


def _depth(layer: QgsMapLayer) -> int:
    """Returns how low a layer is drawn in its group: points over lines, and those over the rest."""
    if not (isinstance(layer, QgsVectorLayer) and layer.isSpatial()):
        return _LOWEST
    if layer.geometryType() == compat.POINT_GEOMETRY:
        return -1 if layer.customProperty(_OUTPUT) == "CHANGES" else 0
    return 1 if layer.customProperty(_OUTPUT) == "ROAD_FAULTS" else 2


@dataclass(eq=False)
class RunName:
    """What a run is called, such as "Design 2", in its layers, its group and its report."""

    kind: str
    noun: str
    number: int = 0
    """Its number among the runs of its kind, or 0 if it adds nothing to the project."""
    gist: str = ""
    """A few words of its result, which follow the number in its title."""
    key: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def stem(self) -> str:
        return f"{self.noun} {self.number}" if self.number else self.noun

    @property
    def title(self) -> str:
        return f"{self.stem}: {self.gist}" if self.gist else self.stem

    def rename(self, layer: QgsMapLayer, output: str, label: str) -> None:
        """Names a layer after the run: by its title if it is the main output, else by `label`."""
        is_main = output == "OUTPUT" and isinstance(layer, QgsVectorLayer) and layer.isSpatial()
        layer.setName(self.title if is_main else f"{self.stem}: {label[:1].lower()}{label[1:]}")

    def move_to_group(self, layer: QgsMapLayer, output: str, project: QgsProject) -> None:
        """Marks a layer as this run's `output`, and moves it into the run's group.

        When the group is made, those of earlier runs that it would be drawn over are hidden.
        """
        layer.setCustomProperty(_RUN, self._mark)
        layer.setCustomProperty(_OUTPUT, output)
        node = project.layerTreeRoot().findLayer(layer.id())
        if node is not None:
            group, moved = self._group(project), node.clone()
            # QGIS loads outputs in an order that varies, and a raster would hide the detectors.
            depths = [_depth(other.layer()) for other in group.findLayers()]
            above = [at + 1 for at, depth in enumerate(depths) if depth < _depth(layer)]
            group.insertChildNode(-1 if _depth(layer) == _LOWEST else max(above, default=0), moved)
            moved.setExpanded(not isinstance(layer, QgsRasterLayer))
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
            both = {kind, self.kind}
            if kind == self.kind or (both <= _DRAWN_OVER_EACH_OTHER and both != _OF_A_SURVEY):
                group.setItemVisibilityChecked(False)
                group.setExpanded(False)
        group = root.insertGroup(0, self.title)
        group.setCustomProperty(_RUN, self._mark)
        return group
