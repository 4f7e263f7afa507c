"""The true-to-scale metric plane in which a run computes."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import (
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
)

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.geometry.crs import equal_area_plane, is_true_to_scale, spanning_sample
from ...core.text import tr
from ...ui import compat
from .shapes import line_string, shapes
from .snapshot import crs_text

_PIECES_PER_PATH = 200


def wgs84() -> Crs:
    return Crs("EPSG:4326")


@dataclass(frozen=True)
class Frame:
    """A run's working plane, with the way to it from layers and back."""

    crs: Crs
    """Invalid when coordinates are taken as metres just as they stand."""
    layer_crs: Crs
    """That of the main input, in which output layers are written."""
    context: QgsCoordinateTransformContext

    @classmethod
    def as_they_stand(cls, crs: Crs, context: QgsCoordinateTransformContext) -> Frame:
        """Outputs keep the input's CRS, right or wrong, so that they line up with it."""
        return cls(Crs(), crs, context)

    @classmethod
    def round(
        cls, xy: Array, crs: Crs, context: QgsCoordinateTransformContext, parameter: str
    ) -> Frame:
        """Returns the frame of `crs` if it is true to scale at `xy`, or else an equal-area one."""
        sample = spanning_sample(xy)
        degrees = cls(wgs84(), crs, context).to_metres(sample, crs, parameter)
        as_it_is = cls(crs, crs, context)
        if crs.mapUnits() == compat.METRES and is_true_to_scale(sample, as_it_is.degrees):
            return as_it_is
        return cls(Crs.fromProj(equal_area_plane(degrees)), crs, context)

    @classmethod
    def nowhere(cls) -> Frame:
        """Returns a frame for a run that reads no layer."""
        return cls(Crs(), Crs(), QgsCoordinateTransformContext())

    @property
    def crs_text(self) -> str:
        """The plane as `core` names it; empty for a local grid."""
        return crs_text(self.crs)

    @property
    def is_located(self) -> bool:
        """Whether its place on Earth is known."""
        return bool(self.crs.isValid())

    @property
    def description(self) -> str:
        """Of the plane, as another program would need it."""
        if not self.is_located:
            return tr("the layer's own coordinates")
        return str(self.crs.authid() if self.crs.authid().startswith("EPSG") else self.crs.toProj())

    def utm(self, xy: Array) -> Frame:
        """The plane for paper: the UTM zone of these places, or UPS near a pole."""
        if not self.is_located:
            return self
        east, north = self.degrees((xy.min(axis=0) + xy.max(axis=0))[None] / 2)[0]
        zone = int((east + 180) % 360 // 6) + 1 if -80 <= north <= 84 else 61
        return replace(self, crs=Crs(f"EPSG:{(32600 if north >= 0 else 32700) + zone}"))

    def require_usable(self, crs: Crs, parameter: str) -> None:
        """Blames `parameter` if a layer in `crs` cannot be brought into this plane."""
        if self.is_located and not (
            crs.isValid() and QgsCoordinateTransform(crs, wgs84(), self.context).isValid()
        ):
            message = tr(
                "The layer has no usable CRS. Assign one in its properties, or tick ASSUME_METRES "
                "if its coordinates are metres."
            )
            raise InputError(parameter, message)

    def to_metres(self, xy: Array, crs: Crs, parameter: str) -> Array:
        """Returns points of `crs` in this plane, or blames `parameter` if they do not fit it."""
        self.require_usable(crs, parameter)
        in_degrees = self.is_located and crs.isGeographic()
        moved = self._transform(xy, crs, self.crs)
        if not np.isfinite(moved).all() or (in_degrees and np.any(np.abs(xy) > [540, 90])):
            message = tr(
                "Its coordinates do not fit its CRS ({0}). Assign the right CRS in the layer's "
                "properties, or tick ASSUME_METRES if the coordinates are metres."
            )
            # conda turns this on, and PROJ then fails where it cannot fetch a grid.
            if os.environ.get("PROJ_NETWORK", "").upper() in ("ON", "YES", "TRUE"):
                message += " " + tr(
                    "If the CRS is right, QGIS may have failed to download a datum grid: go "
                    "online, or start QGIS with the environment variable PROJ_NETWORK=OFF."
                )
            raise InputError(parameter, message.format(crs.authid() or crs.description()))
        return moved

    def path_to_metres(self, xy: Array, crs: Crs, parameter: str) -> Array:
        """Edges are straight in the layer's CRS, so long ones are cut up before they bend."""
        if self.is_located and crs != self.crs and np.isfinite(xy).all():
            if crs.isGeographic() and np.abs(xy[:, 0]).max() <= 360:
                xy = xy.copy()
                xy[1:, 0] -= 360 * np.cumsum(np.round(np.diff(xy[:, 0]) / 360))
            longest = float(np.ptp(xy, axis=0).max()) / _PIECES_PER_PATH
            if longest > 0 and len(xy) < 50 * _PIECES_PER_PATH:
                xy = shapes(line_string(xy).densifyByDistance(longest), 1)[0][0]
        return self.to_metres(xy, crs, parameter)

    def from_metres(self, xy: Array, crs: Crs | None = None) -> Array:
        """To `crs`, or to that of the output layers. NaN where there is no such place."""
        return self._transform(xy, self.crs, self.layer_crs if crs is None else crs)

    def degrees(self, xy: Array) -> Array:
        """Longitude and latitude, or NaN if the place on Earth is unknown."""
        return self.from_metres(xy, wgs84()) if self.is_located else np.full(xy.shape, np.nan)

    def _transform(self, xy: Array, source: Crs, target: Crs) -> Array:
        if not self.is_located or source == target or not len(xy):
            return xy
        # The repeated vertex makes a line even of one point.
        line = line_string(np.vstack([xy, xy[:1]]))
        try:
            line.transform(QgsCoordinateTransform(source, target, self.context))
        except QgsCsException:
            return np.full(xy.shape, np.nan)
        return shapes(line, 1)[0][0][:-1]
