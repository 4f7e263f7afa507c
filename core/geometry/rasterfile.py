"""The pixels of a raster file, through GDAL, which is imported only when needed."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array


def on_side_of(longitudes: Array, middle: float) -> Array:
    """The same meridians, within half a turn of `middle`."""
    with np.errstate(invalid="ignore"):
        return longitudes - 360 * np.round((longitudes - middle) / 360)


def without(pixels: Array, blank: float | None) -> Array:
    if blank is None or not np.isfinite(blank):
        return pixels
    # A single-precision file may state its no-data value with more digits than it holds.
    return np.where(np.abs(pixels - blank) <= 1e-7 * abs(blank), np.nan, pixels)


class FilePixels:
    """Band 1, scaled. What is masked, transparent or no data before scaling is NaN."""

    def __init__(self, image: Any, has_own_no_data: bool) -> None:
        from osgeo import gdal

        self._image, self._float = image, gdal.GDT_Float64
        self.size = np.array([image.RasterXSize, image.RasterYSize])
        self.crs = image.GetProjection()
        self._to_pixels = np.reshape(gdal.InvGeoTransform(image.GetGeoTransform()), (2, 3))
        self._band, *others = (image.GetRasterBand(at + 1) for at in range(image.RasterCount))
        # GDAL's own mask is only one of the three, and ignores the alpha of floating-point data.
        self._masks = [own for own in others if own.GetColorInterpretation() == gdal.GCI_AlphaBand]
        if self._band.GetMaskFlags() in (0, gdal.GMF_PER_DATASET):
            self._masks.append(self._band.GetMaskBand())
        self._blank = self._band.GetNoDataValue() if has_own_no_data else None

    @classmethod
    def open(cls, source: str, has_own_no_data: bool = True) -> FilePixels | None:
        """None if GDAL cannot open it, or does not know where it lies."""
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
        return None if image is None else cls(image, has_own_no_data)

    def position(self, xy: Array, is_degrees: bool) -> Array:
        """Of points in the file's CRS, in pixels."""
        corner, matrix, (x, y) = self._to_pixels[:, 0], self._to_pixels[:, 1:], xy.T
        if is_degrees:
            x = on_side_of(x, np.linalg.solve(matrix, self.size / 2 - corner)[0])
        with np.errstate(invalid="ignore"):  # A point that cannot be projected is infinite.
            return corner + np.outer(x, matrix[:, 0]) + np.outer(y, matrix[:, 1])

    def read(self, low: Array, high: Array, shape: tuple[int, int]) -> Array | None:
        """None if the file is damaged."""
        window = [*map(int, (*low, *(high - low))), *shape[::-1], self._float]
        try:
            blocks = [band.ReadRaster(*window) for band in (self._band, *self._masks)]
        except RuntimeError:
            return None
        if any(block is None for block in blocks):
            return None
        pixels, *masks = (np.frombuffer(block).reshape(shape) for block in blocks)
        pixels = without(pixels, self._blank)
        for mask in masks:
            pixels = np.where(mask == 0, np.nan, pixels)
        return pixels * (self._band.GetScale() or 1) + (self._band.GetOffset() or 0)
