"""Finds, before a run leaves the main thread, what is known of its detectors' round."""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsVectorLayer

from ...ui import compat, editing
from ..writing.layertree import sibling
from .snapshot import Snapshot


def note_round(snapshot: Snapshot, context: QgsProcessingContext) -> None:
    """Records whether DETECTORS were since edited, and their route if the project has it."""
    for reference in snapshot.layers.get("DETECTORS", []):
        project = context.project()
        layer = project and project.mapLayer(reference.layer_id)
        if layer is None:
            layer = context.temporaryLayerStore().mapLayer(reference.layer_id)
            if layer is not None and layer.providerType() == "ogr":
                # Processing opens a file without the style in which its properties are kept.
                layer = QgsVectorLayer(layer.source(), "", "ogr")
        if not isinstance(layer, QgsVectorLayer):
            continue
        snapshot.is_edited = editing.has_left_its_round(layer)
        # A selection is not what the route visits. The stops of Plan a route have it as OUTPUT.
        for output in ("ROUTE", "OUTPUT") if project and not reference.selected_only else ():
            route = sibling(layer, output, project)
            is_vector = isinstance(route, QgsVectorLayer) and route.isValid()
            if route and is_vector and route.geometryType() == compat.LINE_GEOMETRY:
                snapshot.add_source("ROUTE", route)
                break
