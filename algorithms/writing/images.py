"""Writes images on a lattice as raster files."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterFileWriter

from ...core.arrays import Array
from ...core.geometry.lattice import Lattice
from ...core.text import tr

_NO_DATA = -9999.0


def raster_driver(path: Path) -> Any:
    """Returns the GDAL driver for a file's extension, or raises an OSError if none will do."""
    name = QgsRasterFileWriter.driverForExtension(path.suffix)
    driver = gdal.GetDriverByName(name) if name else None
    if driver is None or name == "VRT":  # That holds no pixels of its own.
        raise OSError(tr("the format cannot hold it; use .tif"))
    return driver


def write_image(
    path: Path, lattice: Lattice, bands: dict[str, Array], crs: QgsCoordinateReferenceSystem
) -> None:
    """Writes images on a lattice as a raster file of 32-bit floats.

    `bands` are the images by description, southern row first. NaN is written as no data.
    """
    rows, columns = lattice.shape
    image = gdal.GetDriverByName("MEM").Create("", columns, rows, len(bands), gdal.GDT_Float32)
    (west, _), (_, north) = lattice.bounds
    image.SetGeoTransform((west, lattice.spacing, 0, north, 0, -lattice.spacing))
    if crs.isValid():
        image.SetProjection(crs.toWkt())
    for index, (description, values) in enumerate(bands.items(), 1):
        band = image.GetRasterBand(index)
        band.SetDescription(description)
        band.SetNoDataValue(_NO_DATA)
        pixels = np.where(np.isfinite(values), values, _NO_DATA)[::-1].astype(np.float32)
        band.WriteRaster(0, 0, columns, rows, pixels.tobytes())
    if raster_driver(path).CreateCopy(str(path), image) is None:
        raise OSError(gdal.GetLastErrorMsg())
