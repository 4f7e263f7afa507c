"""Gives an output layer its style and metadata, both as it loads and in its file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...core.reports.about import made_by
from ...ui import compat
from .replacing import OUR_STYLE, stores_style_inside

Placer = Callable[[QgsMapLayer, Any], None]
"""Puts a layer that was just loaded in its place in a project."""


@dataclass(frozen=True)
class Appearance:
    """What an output layer is given besides its data.

    `style` sets its symbols, `inputs` are listed in its metadata, and `properties` become its
    custom properties.
    """

    style: Callable[[Any], None] | None = None
    inputs: Sequence[tuple[str, str, str]] = ()
    properties: dict[str, str] = field(default_factory=dict)

    def apply(self, layer: QgsMapLayer) -> None:
        """Gives the layer this style, metadata and properties."""
        if self.style is not None:
            self.style(layer)
        if self.inputs:
            metadata = layer.metadata()
            metadata.setAbstract("\n".join(f"{name} = {value}" for _, name, value in self.inputs))
            metadata.setHistory([made_by()])
            layer.setMetadata(metadata)
        for key, value in self.properties.items():
            layer.setCustomProperty(key, value)


class _OnLoad(QgsProcessingLayerPostProcessorInterface):
    # QGIS keeps only the C++ half alive; without this the Python half would be collected.
    alive: list[_OnLoad] = []  # noqa: RUF012

    def __init__(self, appearance: Appearance, place: Placer) -> None:
        super().__init__()
        self._appearance, self._place = appearance, place
        self.alive.append(self)

    def postProcessLayer(self, layer: QgsMapLayer, context: Any, feedback: Any) -> None:
        self._appearance.apply(layer)
        layer.triggerRepaint()
        if context.project() is not None:
            self._place(layer, context.project())
        self.alive[:] = [other for other in self.alive if other is not self]


def apply_appearance(
    destination: str,
    appearance: Appearance,
    context: QgsProcessingContext,
    place: Placer,
    style_file: Path | None,
    is_raster: bool,
) -> None:
    """Gives the output at `destination` its appearance, now and when QGIS loads it.

    The style is saved inside a GeoPackage, and otherwise in `style_file` if there is one. `place`
    is called once the layer is in a project.
    """
    if context.willLoadLayerOnCompletion(destination):
        details = context.layerToLoadOnCompletionDetails(destination)
        details.setPostProcessor(_OnLoad(appearance, place))
    in_memory = context.temporaryLayerStore().mapLayer(destination)
    if in_memory is not None:
        appearance.apply(in_memory)
        return
    path = Path(destination.split("|")[0])
    if not path.is_file():
        return
    if stores_style_inside(path, is_raster):
        # QGIS may still hold the file that this one replaced, and would save the style there.
        QgsVectorLayer(destination).reload()
    layer = QgsRasterLayer(destination) if is_raster else QgsVectorLayer(destination)
    if not layer.isValid() or not layer.isSpatial():
        return
    appearance.apply(layer)
    if not is_raster:
        layer.reload()  # Or QGIS keeps the file open for a minute, as the style has read it.
    if stores_style_inside(path, is_raster):
        compat.save_style_in_database(layer)
        table = destination if "|layername=" in destination else f"{path}|layername={path.stem}"
        QgsProviderRegistry.instance().saveLayerMetadata("ogr", table, layer.metadata())
    elif style_file is not None:
        layer.setCustomProperty(OUR_STYLE, True)
        layer.saveNamedStyle(str(style_file))
