"""Coordinate systems, and the choice of the true-to-scale metric plane in which to compute.

GDAL is imported only when needed. Without it, coordinates must already be metres on that plane.
"""

from __future__ import annotations

import re
from typing import Any, Callable

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..text import tr

DEGREES = "EPSG:4326"
_SCALE_TOLERANCE = 0.01
_EQUATOR_RADIUS = 6_378_137.0  # of WGS 84, in metres
_SQUARED_ECCENTRICITY = 0.00669438
_UTM = re.compile(r"EPSG:32[67]\d\d", re.IGNORECASE)


def crs_text(crs: Any) -> str:
    """Returns a CRS as text, from an EPSG number or another library's object. None is empty."""
    return f"EPSG:{crs}" if isinstance(crs, (int, np.integer)) else str(crs or "")


def system_text(system: Any) -> str:
    """Returns the CRS that GDAL gives a layer, as text. It is empty if the layer has none."""
    if system is None or system.IsLocal() or "undefined" in system.GetName().lower():
        return ""
    is_coded = system.GetAuthorityName(None) == "EPSG"
    return f"EPSG:{system.GetAuthorityCode(None)}" if is_coded else str(system.ExportToWkt())


def _system(crs: str, parameter: str) -> Any:
    """Returns GDAL's object for `crs`, with x before y; or None if GDAL is not installed."""
    try:
        from osgeo import osr
    except ImportError:
        return None
    system = osr.SpatialReference()
    try:
        is_unknown = system.SetFromUserInput(crs)
    except RuntimeError:  # If anyone has turned GDAL's exceptions on.
        is_unknown = True
    if is_unknown:
        message = tr("The CRS “{0}” is unknown. Give a code such as EPSG:32643.")
        raise InputError(parameter, message.format(crs[:60]))
    system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return system


def metres_per_unit(crs: str, parameter: str = "CRS") -> float | None:
    """Returns the metres in a unit of `crs`: 0 for degrees, and None if only GDAL could tell."""
    if _UTM.fullmatch(crs) or crs.upper() == DEGREES:
        return float(crs.upper() != DEGREES)
    if (system := _system(crs, parameter)) is None:
        return None
    return 0.0 if system.IsGeographic() else float(system.GetLinearUnits())


def crs_name(crs: str) -> str:
    """Returns a CRS's name and code; or nothing if it has neither, as an equal-area plane of ours.

    Without GDAL, it returns `crs` as it was given.
    """
    if (system := _system(crs, "CRS")) is None:
        return crs
    name, code = system.GetName() or "", system.GetAuthorityCode(None)
    if code:
        return f"{name} ({system.GetAuthorityName(None)}:{code})"
    return "" if name.lower().startswith(("unknown", "unnamed")) else name


def transformation(source: str, target: str, parameter: str) -> Callable[[Array], Array]:
    """Returns a function that takes points from one CRS to another.

    It leaves them as they are if either CRS is empty, as on a local grid.
    """
    if not (source and target) or source.upper() == target.upper():
        return lambda xy: xy
    systems = _system(source, parameter), _system(target, parameter)
    if systems[0] is None:
        message = tr("Going from {0} to {1} needs GDAL. Install it, or give metres in one CRS.")
        raise InputError(parameter, message.format(source[:60], target[:60]))
    if systems[0].IsSame(systems[1]):
        return lambda xy: xy
    from osgeo import osr

    operation = osr.CoordinateTransformation(*systems)

    def transform(xy: Array) -> Array:
        try:
            return np.array(operation.TransformPoints(xy.tolist()))[:, :2] if len(xy) else xy
        except RuntimeError:
            return np.full(xy.shape, np.inf)

    return transform


def transformed(xy: Array, source: str, target: str, parameter: str) -> Array:
    """Returns the points `xy` in the CRS `target`, or blames `parameter` if they do not fit."""
    moved = transformation(source, target, parameter)(xy)
    if not np.isfinite(moved).all():
        message = tr("Its coordinates are missing, or do not fit their CRS. Check both.")
        raise InputError(parameter, message)
    return moved


def spanning_sample(xy: Array) -> Array:
    """Returns the outermost of the points and about 20 others, by which to judge a CRS."""
    extremes = np.concatenate([xy.argmin(axis=0), xy.argmax(axis=0)])
    return np.vstack([xy[extremes], xy[:: max(1, len(xy) // 20)]])


def is_true_to_scale(xy: Array, to_degrees: Callable[[Array], Array]) -> bool:
    """Whether a unit of the plane is within 1% of a metre on the ground at all the points `xy`."""

    def from_earth_centre(points: Array) -> Array:
        longitude, latitude = np.radians(to_degrees(points)).T
        radius = _EQUATOR_RADIUS / np.sqrt(1 - _SQUARED_ECCENTRICITY * np.sin(latitude) ** 2)
        across, up = np.cos(latitude), (1 - _SQUARED_ECCENTRICITY) * np.sin(latitude)
        return radius * np.array([across * np.cos(longitude), across * np.sin(longitude), up])

    with np.errstate(invalid="ignore"):
        steps = [from_earth_centre(xy + step) - from_earth_centre(xy) for step in 100 * np.eye(2)]
        return bool(np.all(np.abs(np.linalg.norm(steps, axis=1) / 100 - 1) <= _SCALE_TOLERANCE))


def equal_area_plane(degrees: Array) -> str:
    """Returns the PROJ text of an equal-area plane centred on these longitudes and latitudes."""
    longitude = degrees[0, 0] + (degrees[:, 0] - degrees[0, 0] + 180) % 360 - 180
    east = ((longitude.min() + longitude.max()) / 2 + 180) % 360 - 180
    north = (degrees[:, 1].min() + degrees[:, 1].max()) / 2
    return f"+proj=laea +lat_0={north:.2f} +lon_0={east:.2f} +datum=WGS84 +units=m +no_defs"


def plane_for(xy: Array, crs: str, parameter: str) -> str:
    """Returns `crs` if it is in true metres at the points `xy`, and otherwise an equal-area one.

    Without GDAL, any CRS but longitude and latitude is taken on trust.
    """
    if not crs or (_system(crs, parameter) is None and crs.upper() != DEGREES):
        return crs
    sample = spanning_sample(xy)
    degrees = transformed(sample, crs, DEGREES, parameter)
    is_metric = metres_per_unit(crs, parameter) == 1
    if is_metric and is_true_to_scale(sample, transformation(crs, DEGREES, parameter)):
        return crs
    return equal_area_plane(degrees)
