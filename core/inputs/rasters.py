"""Rasters as they are read without QGIS."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

from ..arrays import Array
from ..errors import InputError
from ..geometry.crs import metres_per_unit, transformation
from ..geometry.raster import Raster
from ..geometry.rasterfile import FilePixels, file_in
from ..study.assumptions import RasterFile
from ..text import tr


class GdalRaster(Raster):
    """The raster `file`, looked up at points of the plane `crs`. Messages blame `parameter`."""

    def __init__(self, parameter: str, file: RasterFile, crs: str) -> None:
        if find_spec("osgeo") is None:
            raise InputError(parameter, tr("Reading rasters needs GDAL. Install it."))
        is_there = Path(file_in(file.source)).exists()
        pixels = FilePixels.open(file.source, not file.no_data_is_off) if is_there else None
        if pixels is None:
            raise InputError(parameter, tr("“{0}” cannot be opened.").format(file.source))
        super().__init__(parameter, file.name, pixels.size)
        raster_crs = file.crs or pixels.crs
        self._pixels, self._no_data = pixels, file.no_data
        self._to_raster_crs = transformation(crs, raster_crs, parameter)
        self._is_degrees = bool(crs and raster_crs) and metres_per_unit(raster_crs, parameter) == 0

    def position(self, xy: Array) -> Array:
        return self._pixels.position(self._to_raster_crs(xy), self._is_degrees)

    def read(self, low: Array, high: Array, shape: tuple[int, int]) -> Array:
        return self.checked(self._pixels.read(low, high, shape), self._no_data)
