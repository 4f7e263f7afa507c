"""Finds the study that a file or a detector layer holds, in any format that was released."""

from __future__ import annotations

import json
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsGeometry

from ...core.errors import InputError
from ...core.geometry.area import Lines, Polygons
from ...core.inputs.attributes import STUDY_FIELD
from ...core.study import storage
from ...core.study.assumptions import Placement, RasterFile, Study
from ...core.study.overrides import with_values
from ...core.text import tr
from ..job import Job
from . import vectors
from .frame import Crs, Frame
from .rasters import relocated
from .snapshot import LayerReference, crs_text
from .vectors import Layer

_START = '{"version"'
_SHAPEFILE_TEXT = 255


@dataclass(frozen=True, eq=False)
class StoredStudy:
    """A study that was read from a file or a layer."""

    study: Study
    origin: str
    """Where it was found, in words."""


def study_in_file(job: Job, sites: Layer | None) -> StoredStudy:
    """Returns the study in the file STUDY. One of version 1 may take its plane from `sites`."""
    path = Path(job.text("STUDY"))
    study = _parsed(job, storage.read_study_text(path), "STUDY", path.resolve().parent, sites)
    return StoredStudy(study, tr("the file “{0}”").format(path.name))


def carried_text(job: Job, layer: Layer, reference: LayerReference) -> str:
    """Returns the text of a layer's study: from its features, or else from its properties."""
    cells = layer.attributes.values(STUDY_FIELD) if layer.has(STUDY_FIELD) else []
    # GeoJSON turns the text into an object.
    cells = [json.dumps({"version": 0} | c) if isinstance(c, dict) else str(c) for c in cells]
    texts = Counter(cell for cell in cells if cell.startswith(_START))
    whole = [
        text for text, _ in texts.most_common() if len(text) > _SHAPEFILE_TEXT or text[-1] == "}"
    ]
    if len(whole) > 1 and not job.given("STUDY"):
        message = tr(
            "The points of “{0}” carry {1} different studies. That of most of them counts."
        )
        job.warn(message.format(reference.name, len(whole)))
    return whole[0] if whole else reference.study or next(iter(texts), "")


def study_of_layer(job: Job, layer: Layer, reference: LayerReference) -> StoredStudy | None:
    """Returns the study that a detector layer carries, or None if it has none."""
    text = carried_text(job, layer, reference)
    if not text:
        return None
    if text.startswith(_START) and len(text) <= _SHAPEFILE_TEXT and text[-1] != "}":
        message = tr("A shapefile has cut its study short. Use the GeoPackage, or give STUDY.")
        raise InputError(layer.parameter, message)
    folder = Path(reference.source).parent if reference.source else None
    study = _parsed(job, text, layer.parameter, folder, layer)
    return StoredStudy(study, tr("the layer “{0}”").format(reference.name))


def stored_placement(job: Job, parameter: str, frame: Frame) -> Placement | None:
    """Returns the rules under which a layer was designed, if it has any that can be read."""
    layer = vectors.read_layer(job, parameter)
    try:
        found = [study_of_layer(job, layer, reference) for reference in job.layers(parameter)]
    except InputError:
        job.warn(tr("The no-go areas of the design cannot be read. Give any as EXCLUDE."))
        return None
    return in_frame(found[0].study, frame).placement if found and found[0] else None


def highest_id(job: Job, layer: Layer) -> int:
    """Returns the highest id that the layer's design ever gave, without reading its whole study."""
    texts = (carried_text(job, layer, reference) for reference in job.layers(layer.parameter))
    found = re.search(r'"highest_id": ?(\d{1,9})', next(texts, ""))
    return int(found[1]) if found else 0


def _parsed(job: Job, text: str, parameter: str, folder: Path | None, sites: Layer | None) -> Study:
    items = storage.stored_items(text, parameter)
    if items["version"] == 1:
        try:
            study = _from_version_1(job, items, parameter, sites)
        except (KeyError, TypeError, AttributeError, IndexError):
            message = tr("Its stored settings are damaged. Give STUDY, or σ, λ0 and density.")
            raise InputError(parameter, message) from None
    else:
        study = storage.study_from(items, parameter)
        if study.crs and not Crs(study.crs).isValid():
            raise InputError(parameter, tr("QGIS does not know the CRS of its study. Correct it."))
    return study.with_rasters(partial(relocated, job, [folder] if folder else []))


def _from_version_1(job: Job, items: dict[str, Any], parameter: str, sites: Layer | None) -> Study:
    """It held the parameters of the run, with geometry as WKT."""
    values = {
        name: value
        for name, value in items["values"].items()
        if value != 0 or name in ("BUFFER", "STANDARDISE")
    }
    layers = {
        name: Layer(
            parameter,
            Crs.fromWkt(drawn["crs"]),
            [],
            [QgsGeometry.fromWkt(text) for text in drawn["wkt"]],
            [[] for _ in drawn["wkt"]],
        )
        for name, drawn in items["vectors"].items()
    }
    leading = layers.get("MASK") or layers.get("REGION") or sites
    if leading is None:
        raise KeyError
    frame = vectors.frame_of(job, leading, bool(values.get("ASSUME_METRES")))
    for name, layer in layers.items():
        is_mask = name == "MASK"
        values[name] = (
            vectors.points(job, layer, frame)[0] if is_mask else vectors.polygons(layer, frame)
        )
    for name, files in items["rasters"].items():
        values[name] = [RasterFile(f["name"], f["source"], f["provider"], f["id"]) for f in files]
    study = with_values(Study(), values, lambda _: None)
    return replace(
        study, crs=crs_text(frame.crs), layer_crs=crs_text(layers.get("REGION", leading).crs)
    )


def in_frame(study: Study, frame: Frame) -> Study:
    """Returns the study with its ground in another plane, less what lies too far away for that."""
    stored_frame = replace(frame, crs=Crs(study.crs))
    if stored_frame.is_located and frame.is_located and stored_frame.crs != frame.crs:

        def moved(xy: np.ndarray | None) -> np.ndarray | None:
            there = None if xy is None else stored_frame.from_metres(xy, frame.crs)
            return there if there is not None and np.isfinite(there).all() else None

        def polygons(shape: Polygons | None) -> Polygons | None:
            rings = [ring for ring in map(moved, shape.paths if shape else ()) if ring is not None]
            return Polygons(rings, shape.area) if shape and rings else None

        around, sites = study.surroundings, moved(study.surroundings and study.surroundings.xy)
        rules = study.placement
        if rules is not None:
            paths = [
                p for p in map(moved, rules.access.paths if rules.access else ()) if p is not None
            ]
            rules = replace(rules, cells=tuple(filter(None, map(polygons, rules.cells))))
            rules = replace(
                rules, excluded=polygons(rules.excluded), access=Lines(paths) if paths else None
            )
        study = replace(
            study,
            placement=rules,
            region=polygons(study.region),
            non_habitat=polygons(study.non_habitat),
            mask=moved(study.mask),
            surroundings=replace(around, xy=sites) if around and sites is not None else None,
        )
    return replace(study, crs=crs_text(frame.crs), layer_crs=crs_text(frame.layer_crs))
