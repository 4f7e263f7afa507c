"""Rasters as QGIS reads them, whether a parameter or a stored study names them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from qgis.core import QgsProviderRegistry, QgsRasterLayer, QgsRectangle

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.geometry.raster import Raster
from ...core.study.assumptions import RasterFile
from ...core.study.storage import places_to_look
from ...core.text import tr
from ...ui import compat
from ..job import Job
from .frame import Crs, Frame
from .snapshot import LayerReference


def _file(layer: LayerReference) -> RasterFile:
    about = layer.provider, layer.layer_id, layer.crs, layer.no_data
    return RasterFile(layer.name, layer.source, *about)


def raster_files(job: Job, parameter: str) -> list[RasterFile]:
    return [_file(layer) for layer in job.layers(parameter)]


def optional_raster(job: Job, parameter: str, frame: Frame) -> Raster | None:
    files = raster_files(job, parameter)
    return LayerRaster(job, frame, parameter, files[0]) if files else None


def relocated(job: Job, folders: Sequence[Path], file: RasterFile) -> RasterFile:
    """The project's layer, the file where it was, or one that moved with the study."""
    if file.layer_id in job.snapshot.project_rasters:
        return replace(_file(job.snapshot.project_rasters[file.layer_id]), name=file.name)
    registry, file = QgsProviderRegistry.instance(), replace(file, layer_id="")
    parts = registry.decodeUri(file.provider, file.source)
    home = [Path(job.snapshot.project_folder)] if job.snapshot.project_folder else []
    for place in places_to_look(file, parts.get("path") or file.source, [*folders, *home]):
        return replace(file, source=registry.encodeUri("gdal", {**parts, "path": str(place)}))
    return file


def _opened(job: Job, parameter: str, file: RasterFile) -> tuple:
    """The provider and CRS. Only a project may name what is not a file on this computer."""
    key, providers = file.layer_id or file.source, job.snapshot.providers
    if key not in providers:
        path = QgsProviderRegistry.instance().decodeUri(file.provider, file.source).get("path")
        is_there = file.layer_id or (file.provider == "gdal" and Path(path or "?").exists())
        unstyled = QgsRasterLayer.LayerOptions(False)
        layer = (
            QgsRasterLayer(file.source, file.name, file.provider, unstyled) if is_there else None
        )
        if layer is None or not layer.isValid():
            message = tr(
                "The study's raster “{0}” is no longer at {1}. Put it beside the study or the "
                "project, or choose it here."
            )
            raise InputError(parameter, message.format(file.name, file.source))
        providers[key] = layer.dataProvider().clone(), Crs(file.crs) if file.crs else layer.crs()
        job.outputs.protect(parameter, Path(path or "?"))
    return providers[key]


class LayerRaster(Raster):
    """May be used inside `Job.compute`, since it reads on the job's own thread."""

    def __init__(self, job: Job, frame: Frame, parameter: str, file: RasterFile) -> None:
        provider, crs = _opened(job, parameter, file)
        size = np.array([provider.xSize(), provider.ySize()])
        if not size.all():
            message = tr(
                "“{0}” has no pixels of its own, as a web map has not. Save it as a GeoTIFF."
            )
            raise InputError(parameter, message.format(file.name))
        frame.require_usable(crs, parameter)
        super().__init__(parameter, file.name, size, job.progress)
        self._job, self._frame, self._file, self._crs = job, frame, file, crs
        self._extent = provider.extent()

    def position(self, xy: Array) -> Array:
        return self._job.on_own_thread(partial(self._position, xy))

    def read(self, low: Array, high: Array, shape: tuple[int, int]) -> Array:
        return self._job.on_own_thread(partial(self._read, low, high, shape))

    def _position(self, xy: Array) -> Array:
        extent, (x, y) = self._extent, self._frame.from_metres(xy, self._crs).T
        east = x - extent.xMinimum()
        if self._frame.is_located and self._crs.isGeographic():
            spare = max(360 - extent.width(), 0) / 2
            east = (east + spare) % 360 - spare
        shares = east / extent.width(), (extent.yMaximum() - y) / extent.height()
        return np.column_stack(shares) * self.size

    def _read(self, low: Array, high: Array, shape: tuple[int, int]) -> Array:
        extent, (provider, _) = self._extent, _opened(self._job, self.parameter, self._file)
        pixel = np.array([extent.width(), -extent.height()]) / self.size
        corners = np.array([extent.xMinimum(), extent.yMaximum()]) + pixel * [low, high]
        (west, north), (east, south) = corners.tolist()
        block = provider.block(1, QgsRectangle(west, south, east, north), shape[1], shape[0])
        if block is None or not block.isValid() or not block.convert(compat.FLOAT64):
            message = tr("“{0}” cannot be read as numbers. Check that the file opens in QGIS.")
            raise InputError(self.parameter, message.format(self.name))
        pixels = np.frombuffer(bytes(block.data()), np.float64).reshape(shape).copy()
        missing = ~np.isfinite(pixels)
        if block.hasNoDataValue():
            blank = block.noDataValue()
            missing |= np.abs(pixels - blank) <= 1e-7 * abs(blank)
        for least, most in self._file.no_data:
            missing |= ~(pixels < least) & ~(pixels > most)
        pixels[missing] = np.nan
        return pixels
