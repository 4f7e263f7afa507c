"""Rasters as QGIS reads them, whether a parameter or a stored study names them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsProviderRegistry, QgsRasterLayer, QgsRectangle

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.geometry.raster import Raster
from ...core.geometry.rasterfile import FilePixels, file_in, on_side_of, without
from ...core.study.assumptions import RasterFile
from ...core.study.storage import located
from ...core.text import tr
from ...ui import compat
from ..job import Job
from .frame import Crs, Frame
from .snapshot import LayerReference


def _file(layer: LayerReference) -> RasterFile:
    about = layer.provider, layer.layer_id, layer.crs, layer.no_data
    return RasterFile(layer.name, layer.source, *about, no_data_is_off=layer.no_data_is_off)


def raster_files(job: Job, parameter: str) -> list[RasterFile]:
    """Returns a description, fit to store in a study, of each raster given for `parameter`."""
    return [_file(layer) for layer in job.layers(parameter)]


def relocated(job: Job, folders: Sequence[Path], file: RasterFile) -> RasterFile:
    """Returns a stored study's raster with its present location.

    That is the project's layer if it is still there, or else the file where it was, or one that
    moved with the study into `folders` or the project's folder.
    """
    if file.layer_id in job.snapshot.project_rasters:
        return replace(_file(job.snapshot.project_rasters[file.layer_id]), name=file.name)
    registry = QgsProviderRegistry.instance()
    file = replace(file, layer_id="")
    parts = registry.decodeUri(file.provider, file.source)
    home = [Path(job.snapshot.project_folder)] if job.snapshot.project_folder else []
    if moved := located(file, parts.get("path") or file.source, [*folders, *home]):
        return replace(file, source=registry.encodeUri("gdal", {**parts, "path": moved}))
    return file


def _opened(job: Job, parameter: str, file: RasterFile) -> tuple:
    """Returns a raster's provider and CRS. Only a project may name what is not a local file."""
    key = file.layer_id or file.source
    providers = job.snapshot.providers
    if key not in providers:
        path = QgsProviderRegistry.instance().decodeUri(file.provider, file.source).get("path")
        is_there = file.layer_id or (
            file.provider == "gdal" and Path(file_in(path or "?")).exists()
        )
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
    return providers[key]


class _ProviderPixels:
    """Reads pixels as `FilePixels` does, from a raster that only QGIS can read."""

    def __init__(self, provider: Any) -> None:
        self._provider, self._extent = provider, provider.extent()
        self.size = np.array([provider.xSize(), provider.ySize()])

    def position(self, xy: Array, is_degrees: bool) -> Array:
        extent = self._extent
        x, y = xy.T
        east = (on_side_of(x, extent.center().x()) if is_degrees else x) - extent.xMinimum()
        shares = east / extent.width(), (extent.yMaximum() - y) / extent.height()
        return np.column_stack(shares) * self.size

    def read(self, low: Array, high: Array, shape: tuple[int, int]) -> Array | None:
        extent = self._extent
        pixel = np.array([extent.width(), -extent.height()]) / self.size
        corners = np.array([extent.xMinimum(), extent.yMaximum()]) + pixel * [low, high]
        (west, north), (east, south) = corners.tolist()
        block = self._provider.block(1, QgsRectangle(west, south, east, north), *shape[::-1])
        if block is None or not block.isValid() or not block.convert(compat.FLOAT64):
            return None
        pixels = np.frombuffer(bytes(block.data()), np.float64).reshape(shape)
        return without(pixels, block.noDataValue() if block.hasNoDataValue() else None)


class LayerRaster(Raster):
    """A raster layer or file, read at points of the run's metric frame.

    It may be used inside `Job.compute`, since it reads on the job's own thread.
    """

    def __init__(self, job: Job, frame: Frame, parameter: str, file: RasterFile) -> None:
        provider, self._crs = _opened(job, parameter, file)
        if not (provider.xSize() and provider.ySize()):
            message = tr(
                "“{0}” has no pixels of its own, as a web map has not. Save it as a GeoTIFF."
            )
            raise InputError(parameter, message.format(file.name))
        frame.require_usable(self._crs, parameter)
        self._job, self._frame, self._file = job, frame, file
        # The job holds what is open, so that it can close it.
        self._key = file.layer_id or file.source
        opened = job.snapshot.pixels
        if self._key not in opened:
            # QGIS's own blocks have 0 under a mask, and outside a rotated raster.
            about = provider.dataSourceUri(), not file.no_data_is_off
            file_pixels = FilePixels.open(*about) if provider.name() == "gdal" else None
            opened[self._key] = file_pixels or _ProviderPixels(provider)
            for path in file_pixels.files if file_pixels else [file.source]:
                job.outputs.protect(parameter, Path(path))
        super().__init__(parameter, file.name, opened[self._key].size, job.progress)

    def position(self, xy: Array) -> Array:
        """Returns where metric points lie, in pixels from the raster's corner."""

        def locate() -> Array:
            is_degrees = self._frame.is_located and self._crs.isGeographic()
            raster_xy = self._frame.from_metres(xy, self._crs)
            return self._job.snapshot.pixels[self._key].position(raster_xy, is_degrees)

        return self._job.on_job_thread(locate)

    def read(self, low: Array, high: Array, shape: tuple[int, int]) -> Array:
        """Returns the pixels between two corners, thinned to `shape`, with NaN for no data."""
        pixels = self._job.on_job_thread(
            lambda: self._job.snapshot.pixels[self._key].read(low, high, shape)
        )
        return self.checked(pixels, self._file.no_data)
