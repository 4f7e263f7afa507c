"""The pixels of a raster file, through GDAL, which is imported only when needed."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ..arrays import Array


def file_in(source: str) -> str:
    """Returns the path of the file in a GDAL source such as NETCDF:"rain.nc":june."""
    quoted = re.match(r'\w{2,}:"(.*)":', source)
    return quoted[1] if quoted else source


def on_side_of(longitudes: Array, middle: float) -> Array:
    """Returns the longitudes shifted by whole turns to lie within 180° of `middle`."""
    with np.errstate(invalid="ignore"):
        return longitudes - 360 * np.round((longitudes - middle) / 360)


def is_within(pixels: Array, least: float, most: float) -> Array:
    """Returns whether each pixel is from `least` to `most`.

    A limit of NaN is open. The test is to single precision, in which a no-data value may have been
    kept.
    """
    return ~(pixels < least - 1.2e-7 * abs(least)) & ~(pixels > most + 1.2e-7 * abs(most))


def without(pixels: Array, blank: float | None) -> Array:
    """Returns the pixels with NaN in place of the no-data value `blank`, if there is one."""
    if blank is None or not np.isfinite(blank):
        return pixels
    return np.where(is_within(pixels, blank, blank), np.nan, pixels)


class FilePixels:
    """Band 1, scaled. What is masked, transparent or no data before scaling is NaN."""

    def __init__(self, image: Any, uses_file_no_data: bool) -> None:
        from osgeo import gdal

        self._image = image  # A band is only usable for as long as its image lives.
        self._float = gdal.GDT_Float64
        self.size = np.array([image.RasterXSize, image.RasterYSize])
        self.crs, self.files = image.GetProjection(), image.GetFileList() or []
        self._to_pixels = np.reshape(gdal.InvGeoTransform(image.GetGeoTransform()), (2, 3))
        self._band, *others = (image.GetRasterBand(index + 1) for index in range(image.RasterCount))
        # GDAL's own mask is only one of the three, and ignores the alpha of floating-point data.
        self._masks = [
            band for band in others if band.GetColorInterpretation() == gdal.GCI_AlphaBand
        ]
        if self._band.GetMaskFlags() in (0, gdal.GMF_PER_DATASET):
            self._masks.append(self._band.GetMaskBand())
        self._blank = self._band.GetNoDataValue() if uses_file_no_data else None

    @classmethod
    def open(cls, source: str, uses_file_no_data: bool = True) -> FilePixels | None:
        """Opens a raster, or returns None if GDAL cannot open it or does not know where it lies.

        Without `uses_file_no_data`, the file's no-data value is read as an ordinary value.
        """
        from osgeo import gdal

        path, *options = source.split("|option:")
        try:
            image = gdal.OpenEx(path, gdal.OF_RASTER, open_options=options)
            if image is None or not image.RasterCount:
                return None
            if image.GetGeoTransform(can_return_null=True) is None:
                if not image.GetGCPCount():
                    return None
                image = gdal.Warp("", path, format="VRT", dstAlpha=True)
        except RuntimeError:  # If anyone has turned GDAL's exceptions on.
            return None
        return None if image is None else cls(image, uses_file_no_data)

    def position(self, xy: Array, is_degrees: bool) -> Array:
        """Returns where points in the file's CRS lie, in pixels."""
        corner, matrix = self._to_pixels[:, 0], self._to_pixels[:, 1:]
        x, y = xy.T
        if is_degrees:
            x = on_side_of(x, np.linalg.solve(matrix, self.size / 2 - corner)[0])
        with np.errstate(invalid="ignore"):  # A point that cannot be projected is infinite.
            return corner + np.outer(x, matrix[:, 0]) + np.outer(y, matrix[:, 1])

    def read(self, low: Array, high: Array, shape: tuple[int, int]) -> Array | None:
        """Returns the pixels between two corners, thinned to `shape`, or None if unreadable."""
        try:
            pixels, *masks = (
                self._thinned(band, low, high, shape) for band in (self._band, *self._masks)
            )
        except (RuntimeError, TypeError):  # GDAL raises, or else gives None.
            return None
        pixels = without(pixels, self._blank)
        for mask in masks:
            pixels = np.where(mask == 0, np.nan, pixels)
        return pixels * (self._band.GetScale() or 1) + (self._band.GetOffset() or 0)

    def _thinned(self, band: Any, low: Array, high: Array, shape: tuple[int, int]) -> Array:
        """Reads a window of a band, taking evenly spaced rows and columns to give `shape`.

        GDAL itself would thin from the pyramids, which are rounded and may be out of date.
        """
        left, top, width, height = map(int, (*low, *(high - low)))

        def rows(first: int, count: int) -> Array:
            block = band.ReadRaster(left, top + first, width, count, buf_type=self._float)
            return np.frombuffer(block).reshape(count, width)

        if shape == (height, width):
            return rows(0, height)
        down, across = (
            ((np.arange(kept) + 0.5) * whole / kept).astype(int)
            for kept, whole in zip(shape, (height, width))
        )
        return np.array([rows(row, 1)[0, across] for row in down.tolist()])
