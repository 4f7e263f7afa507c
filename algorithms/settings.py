"""The model settings that a detector layer carries, so that it can be evaluated again.

docs/formats.md describes the format. Raise VERSION when it changes, and keep reading the old.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..core.text import tr
from .parameters import assumptions

if TYPE_CHECKING:
    from .job import Job
    from .reading.study import Study

PROPERTY = "scr_design/settings"
VERSION = 1
OWN_RATE_FIELD = "own_rate"


class Unusable(Exception):
    """Why stored settings cannot be used, in words for the user."""


def settings_of(job: Job, study: Study) -> str:
    """Geometries are stored whole, since a memory layer or a selection would not last."""
    values: dict[str, Any] = {}
    vectors: dict[str, Any] = {}
    rasters: dict[str, Any] = {}
    readers: dict[str, Callable[[str], Any]] = {
        "number": job.number,
        "enum": job.choice,
        "boolean": job.switch,
        "string": job.text,
        "matrix": job.matrix,
    }
    for definition in (
        assumptions.region(),
        *assumptions.essentials(),
        *assumptions.refinements(None),
    ):
        name, kind = definition.name(), definition.type()
        if kind in readers and job.given(name):
            values[name] = readers[kind](name)
        elif name in job.layers_read and job.layers_read[name].rows:
            layer = job.layers_read[name]
            drawn = [geometry.asWkt(10) for geometry in layer.geometries if not geometry.isNull()]
            vectors[name] = {"crs": layer.crs.toWkt(), "wkt": drawn}
        elif job.rasters(name):
            rasters[name] = [
                {"name": r.name, "id": r.layer_id, "provider": r.provider, "source": r.source}
                for r in job.snapshot.layers[name]
            ]
    if job.given("LAMBDA0_FIELD"):
        values["LAMBDA0_FIELD"] = OWN_RATE_FIELD
    frame, landscape = study.place.frame, study.landscape
    values["ASSUME_METRES"] = not frame.is_located
    if not {"REGION", "MASK"} & vectors.keys() and job.algorithm.name() == "optimize":
        # The mask was drawn round the candidates, which the layer no longer has.
        cells = ",".join(f"({x:.3f} {y:.3f})" for x, y in landscape.xy.tolist())
        vectors["MASK"] = {"crs": frame.crs.toWkt(), "wkt": [f"MultiPoint({cells})"]}
        values["SPACING"] = landscape.cell_size
    return json.dumps(
        {"version": VERSION, "values": values, "vectors": vectors, "rasters": rasters}
    )


def parameters_from(
    layer: QgsMapLayer, project: QgsProject
) -> tuple[dict[str, Any], list[QgsMapLayer]]:
    """The parameters of evaluate but for DETECTORS, and the new layers among them."""
    try:
        stored = json.loads(layer.customProperty(PROPERTY))
        if stored["version"] > VERSION:
            raise Unusable(tr("This layer is from a newer SCR Design. Update the plugin."))
        parameters, made = dict(stored["values"]), []
        for name, drawn in stored["vectors"].items():
            made.append(_vector(name, drawn))
            parameters[name] = made[-1]
        for name, references in stored["rasters"].items():
            found = [_raster(reference, layer, project) for reference in references]
            made.extend(found)
            parameters[name] = found if name.endswith("_RASTERS") else found[0]
    except (ValueError, KeyError, TypeError, AttributeError, IndexError):
        raise Unusable(
            tr("This layer's settings are damaged. Run Evaluate a layout on it.")
        ) from None
    return parameters, made


def _vector(name: str, drawn: dict[str, Any]) -> QgsVectorLayer:
    layer = QgsVectorLayer("MultiPoint" if name == "MASK" else "MultiSurface", name, "memory")
    layer.setCrs(QgsCoordinateReferenceSystem.fromWkt(drawn["crs"]))
    features = [QgsFeature() for _ in drawn["wkt"]]
    for feature, text in zip(features, drawn["wkt"]):
        feature.setGeometry(QgsGeometry.fromWkt(text))
    layer.dataProvider().addFeatures(features)
    return layer


def _raster(reference: dict[str, str], beside: QgsMapLayer, project: QgsProject) -> QgsRasterLayer:
    """The project's layer, the file where it was, or one of that name that moved with the rest."""
    loaded = project.mapLayer(reference["id"])
    if isinstance(loaded, QgsRasterLayer) and loaded.isValid():
        return loaded.clone()
    file = reference["source"].replace("\\", "/").rpartition("/")[2]
    folders = Path(project.homePath()), Path(beside.source().split("|")[0]).parent
    for path in (Path(reference["source"]), *(folder / file for folder in folders)):
        if path.is_absolute() and path.exists():
            raster = QgsRasterLayer(str(path), reference["name"])
            if raster.isValid():
                return raster
    message = tr("The raster “{0}” is gone. Put it beside the project, or run Evaluate a layout.")
    raise Unusable(message.format(reference["name"]))
