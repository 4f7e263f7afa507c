"""Writes the field pack, in the plane that is printed, and leaves its layout in the project."""

from __future__ import annotations

import itertools
import uuid
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...core.errors import InputError
from ...core.field.packtable import short_name
from ...core.field.waypoints import Waypoints
from ...core.plots.overlays import Overlays
from ...core.study.assumptions import Placement, Study
from ...core.text import listed, tr
from ...ui import compat
from ...ui.fieldpack import pages, symbols
from ...ui.fieldpack.printing import AtlasPrinter, without_letters
from ..job import Job
from ..mainthread import post_to_main_thread
from ..reading import vectors
from ..reading.frame import Frame
from ..reading.storedstudy import in_frame
from . import backgrounds
from .packlayers import PackTables, write_tables

_PACK = "scr_design/field_pack"
"""The property that ties a layout to the hidden layers that only it uses."""
_KILOMETRE_SCALE = 20_000


def in_utm(frame: Frame, points: Waypoints) -> tuple[Frame, Waypoints]:
    """Returns the UTM plane of the printed maps, and `points` moved there from `frame`."""
    paper = frame.utm(points.xy)
    return paper, points.moved(partial(frame.from_metres, crs=paper.crs), paper.description)


def write_field_pack(job: Job, frame: Frame, study: Study, points: Waypoints) -> str:
    """Writes FIELD_MAP, and returns the name of its layout in the project, if there is a project.

    `study` and `points` are in `frame`. The job's EXCLUDE and ACCESS layers, if given, replace the
    study's.
    """
    rules = study.placement or Placement()
    roads = vectors.optional_layer(job, "ACCESS")
    rules = replace(
        rules,
        excluded=vectors.optional_polygons(job, "EXCLUDE", frame) or rules.excluded,
        access=vectors.lines(roads, frame) if roads and roads.rows else rules.access,
    )
    paper, points = in_utm(frame, points)
    study = in_frame(replace(study, placement=rules), paper)
    if paper.is_located:
        points = replace(points, crs=f"{paper.crs.description()} ({points.crs})")
    else:
        points = replace(points, crs=tr("Metres on a local grid"))
    tables = PackTables(job.subject, points, Overlays.of(study, study.placement), paper.crs)
    _warn_of_names(job, points.names)
    job.mark_used("BACKGROUND")
    given = job.algorithm.parameterAsLayerList(job.parameters, "BACKGROUND", job.context)
    pack, layers = _Pack(job), tables.tables()
    try:
        path = _home_of_layers(job)
        write_tables(path, layers)
        job.on_main_thread(partial(pack.choose_background, given, study, paper))
        job.on_main_thread(partial(pack.lay_out, path, list(layers), tables))
        for index in range(tables.page_count):
            job.progress.check()
            for cause in job.on_main_thread(partial(pack.print_page, index)):
                job.warn(tr("A layer is missing from the field maps: {0}").format(cause))
            job.feedback.setProgress(10 + 89 * (index + 1) / tables.page_count)
        job.outputs.file("FIELD_MAP", job.on_main_thread(pack.finish))
        return job.on_main_thread(pack.add_to_project)
    finally:
        post_to_main_thread(pack.discard)


def _warn_of_names(job: Job, names: Sequence[str]) -> None:
    shown = Counter(map(short_name, names))
    unclear = job.on_main_thread(partial(without_letters, list(shown)))
    if lost := [
        name for name in names if shown[short_name(name)] > 1 or short_name(name) in unclear
    ]:
        message = tr("The PDF cannot show these names clearly: {0}. Choose another ID_FIELD.")
        job.warn(message.format(listed(lost)))


def _lasting_project(job: Job) -> QgsProject | None:
    """Returns the project to leave the layout in. qgis_process reads one, but never saves it."""
    return None if QgsApplication.platform() == "qgis_process" else job.context.project()


def _home_of_layers(job: Job) -> Path:
    """Returns a new file for the layout's layers: beside the PDF, unless that will not last."""
    project, folder = _lasting_project(job), Path(QgsProcessingUtils.tempFolder())
    if project is None:
        return Path(QgsProcessingUtils.generateTempFilename("layers.gpkg"))
    if folder in Path(job.outputs.destination("FIELD_MAP")).parents:
        return Path(job.on_main_thread(partial(project.createAttachedFile, "field_pack.gpkg")))
    return job.outputs.new_beside("FIELD_MAP", " layers.gpkg")


class _Pack:
    """The layout while it is made. Every method is for the main thread."""

    def __init__(self, job: Job) -> None:
        self._job, self._project = job, job.context.project()
        self._background: list[QgsMapLayer] = []
        self._made: list[QgsMapLayer] = []
        """The layers that are not the project's."""
        self._layout: QgsPrintLayout = None
        self._printer: AtlasPrinter | None = None
        self._path, self._shading = Path(), ""

    def choose_background(self, given: Sequence[QgsMapLayer], study: Study, paper: Frame) -> None:
        """Takes the `given` layers, or else the visible ones, over a raster of the study's."""
        job, project = self._job, self._project
        for layer in sorted(given, key=lambda layer: isinstance(layer, QgsRasterLayer)):
            if project is None or project.mapLayer(layer.id()) is None:
                is_opened = job.context.temporaryLayerStore().mapLayer(layer.id()) is not None
                self._made.append(backgrounds.copy_to_draw(layer, is_opened))
                self._background.append(self._made[-1])
            else:
                self._background.append(layer)
        if given:
            return
        if project is not None:
            drawn = [job.layers(name) for name in ("DETECTORS", "ROUTE", "BASE")]
            ids = [reference.layer_id for reference in itertools.chain(*drawn)]
            self._background = [
                layer
                for layer in backgrounds.visible_layers(project, ids)
                # What has a place on Earth cannot lie under a local grid.
                if paper.is_located or not layer.crs().isValid() or layer.crs() == paper.layer_crs
            ]
        if not any(isinstance(layer, QgsRasterLayer) for layer in self._background):
            raster = backgrounds.first_raster(backgrounds.study_rasters(study))
            if raster is not None:
                self._made.append(raster)
                self._background.append(raster)
                is_grey = raster.renderer().type() == "singlebandgray"
                words = tr("Darker ground: higher {0}") if is_grey else tr("Background: {0}")
                self._shading = words.format(short_name(raster.name()))

    def lay_out(self, path: Path, names: Sequence[str], tables: PackTables) -> None:
        """Opens the layers with these `names` in the file, and builds the layout on them."""
        self._path = path
        background = [layer for layer in self._background if not compat.is_deleted(layer)]
        shown = {layer.id() for layer in background}
        repeated = {"tracks": "ACCESS", "no_go": "EXCLUDE", "region": "REGION"}
        repeated["non_habitat"] = "NON_HABITAT"
        layers = {
            name: QgsVectorLayer(f"{path}|layername={name}", name, "ogr")
            for name in names
            if not shown & {given.layer_id for given in self._job.layers(repeated.get(name, ""))}
        }
        self._made += layers.values()
        if not all(layer.isValid() for layer in layers.values()):
            message = tr("“{0}” cannot be opened. Choose another folder.")
            raise InputError("FIELD_MAP", message.format(path))
        symbols.style_layers(layers)
        self._layout = QgsPrintLayout(self._project or QgsProject.instance())
        in_kilometres = tables.finest_scale >= _KILOMETRE_SCALE
        about = self._shading, tables.columns, tables.is_located, in_kilometres
        pages.build(self._layout, pages.PackContents(layers, background, *about))
        self._printer = AtlasPrinter(self._layout, self._job.subject)

    def print_page(self, index: int) -> list[str]:
        """As `AtlasPrinter.print_page`."""
        return self._printer.print_page(index) if self._printer else []

    def finish(self) -> bytes:
        """Returns the PDF, with the pages that were printed."""
        printer, self._printer = self._printer, None
        return printer.close() if printer else b""

    def add_to_project(self) -> str:
        """Hands the layout and its layers to the project, and returns its name; or else nothing."""
        project, key = _lasting_project(self._job), uuid.uuid4().hex
        if project is None:
            return ""
        manager = project.layoutManager()
        in_use = {layout.customProperty(_PACK) for layout in manager.printLayouts()} | {None}
        for layer in project.mapLayers().values():
            if layer.customProperty(_PACK) not in in_use:  # Its layout was deleted.
                project.removeMapLayer(layer)
        stem = tr("{0} field pack").format(self._job.subject).strip()
        names = (stem + f" ({copy})" * (copy > 1) for copy in itertools.count(1))
        name = next(name for name in names if manager.layoutByName(name) is None)
        for layer in self._made:
            if layer not in self._background:
                # QGIS's lists of layers show even private ones, in alphabetical order.
                layer.setName(tr("Used by {0}: {1}").format(name, layer.name()))
            layer.setCustomProperty(_PACK, key)
            layer.setFlags(QgsMapLayer.LayerFlag.Private | QgsMapLayer.LayerFlag.Removable)
        project.addMapLayers(self._made, False)
        self._layout.setName(name)
        self._layout.setCustomProperty(_PACK, key)
        self._layout.undoStack().stack().clear()
        manager.addLayout(self._layout)
        self._layout, self._made = None, []
        return name

    def discard(self) -> None:
        """Deletes all that the project did not take."""
        self.finish()
        if self._project is not None and _lasting_project(self._job) is None:
            # qgis_process 3.22 aborts as it ends if drawing has left a project's files open.
            for layer in self._background:
                if layer.providerType() == "ogr":
                    layer.reload()
        for made in (self._layout, *self._made):
            if made is not None:
                compat.delete_now(made)
        if self._made and self._project is not None:
            self._project.removeAttachedFile(str(self._path))
        self._layout, self._made, self._background = None, [], []
