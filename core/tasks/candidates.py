"""Where detectors may go: `candidate_sites`, and the first step of every design."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, require_between, require_known, require_positive
from ..geometry.area import Area, Lines, Polygons, Restricted, Surroundings, bounds_of
from ..geometry.cells import Cells, site_spacing, sites_for_each
from ..geometry.features import as_lines, as_polygons
from ..geometry.mask import candidate_lattice, require_candidates
from ..geometry.spacing import first_at_each_place
from ..inputs.detectors import Detectors, as_points
from ..study.assumptions import ANALYSIS_PARAMETERS, Placement, RasterFile, Study, require_study
from ..study.description import GUESSWORK
from ..study.landscapes import MaskOptions, open_ground
from ..text import tr
from .ground import Ground, builder_for, check_coordinates, lay_mask, places_of, warn_if_elsewhere
from .host import PYTHON, Host, task


@dataclass(frozen=True, eq=False)
class Access:
    """The keyword options that say where a new detector may stand."""

    candidates: Any = None
    """Points to choose from, in place of a lattice in the region."""
    candidate_spacing: float | None = None
    """Of that lattice, in metres; by default 2σ/3."""
    exclude: Any = None
    """Polygons where no detector may go, though animals live there."""
    access: Any = None
    """Roads or trails, along or near which detectors must stand."""
    access_distance: float = 0.0
    """How far from them, in metres."""
    limit_raster: Any = None
    """A raster, such as slope, that must lie between `limit_min` and `limit_max` at each site."""
    limit_min: float | None = None
    limit_max: float | None = None


def grouped_options(options: dict[str, Any], *kinds: Any) -> list[Any]:
    """Returns an instance of each dataclass in `kinds`, made from the keywords that it has.

    A keyword that none has is refused. One that is None is unset, and takes its default.
    """
    names = [[field.name for field in fields(kind)] for kind in kinds]
    require_known(options, [name for group in names for name in group])
    return [
        kind(**{name: options[name] for name in group if options.get(name) is not None})
        for kind, group in zip(kinds, names)
    ]


@dataclass(frozen=True, eq=False)
class Candidates:
    """The sites that pass every rule of access."""

    points: Detectors
    open_ground: Area
    """Where a detector of a standard pattern could stand."""
    rules: Placement
    ruled_out: dict[str, int]
    """How many sites each parameter removed."""


@task()
def candidate_sites(study: Study, *, host: Host = PYTHON, **options: Any) -> Detectors:
    """Returns the sites among which `design` would choose. The options are those of `Access`."""
    (access,) = grouped_options(options, Access)
    return find_candidates(study, access, host).points


@task()
def habitat_mask(study: Study, detectors: Any = None, *, host: Host = PYTHON) -> Ground:
    """Returns the study on a mask of whole cells, whose centres are in `landscape.xy`.

    Without a region, the mask is drawn round `detectors`. σ is needed only for the default buffer
    and cell size.
    """
    require_study(study)
    xy = None if detectors is None else places_of(as_points(detectors, "DETECTORS", study.crs))
    bare = replace(study, detection_covariates=())
    if study.mask is not None or (study.buffer is not None and study.cell_size):
        bare = replace(bare, resistance=None)
    ground = lay_mask(bare, xy, host, MaskOptions(finds_classes=True, is_shown=True))
    idle = "OCCASIONS", "DETECTOR", "DENSITY_COEFFICIENTS", "SITE_PREFERENCE"
    host.show_study(study, (*idle, *GUESSWORK, *ANALYSIS_PARAMETERS))
    return ground


def outside(ground: Area, *barred: Polygons | None) -> Area:
    """Returns `ground` less any of these polygons."""
    for polygons in filter(None, barred):
        ground = Restricted.outside(ground, polygons)
    return ground


def find_candidates(
    study: Study, options: Access, host: Host, cells: Cells | None = None
) -> Candidates:
    """Returns the sites that `options` offer, less those that they or the non-habitat rule out.

    Unless the options give the sites or their spacing, each of any `cells` is offered several.
    """
    require_study(study)
    check_coordinates(study, None, host)
    roads, distance = as_lines(options.access, study.crs, "ACCESS"), options.access_distance
    excluded = as_polygons(options.exclude, study.crs, "EXCLUDE")
    require_between("ACCESS_DISTANCE", distance, 0)
    if distance and roads is None:
        raise InputError(
            "ACCESS", tr("It is empty, but a distance from it is given. Choose lines.")
        )
    points = _offered(study, options, None if distance else roads, cells, host)
    require_candidates(len(points))
    warn_if_elsewhere(excluded, "EXCLUDE", points.xy, host)
    limit = RasterFile.of(options.limit_raster)
    rules = Placement(excluded, roads, distance, 0.0, limit, options.limit_min, options.limit_max)

    allowed = {"LIMIT_RASTER": _within_limits(study, rules, points.xy, host)}
    for parameter, barred in (("EXCLUDE", excluded), ("NON_HABITAT", study.non_habitat)):
        allowed[parameter] = None if barred is None else ~barred.contains(points.xy)
    if roads is not None and (distance or options.candidates is not None):
        # A user's own sites count as on a line within a metre of it.
        allowed["ACCESS_DISTANCE"] = roads.within(points.xy, distance or 1.0)
    kept, ruled_out = np.ones(len(points), bool), {}
    for parameter, passes in allowed.items():
        if passes is not None:
            ruled_out[parameter] = int((kept & ~passes).sum())
            kept &= passes
            if not kept.any():
                message = tr("It leaves no candidate site, so 0 detectors fit. Relax it.")
                raise InputError(parameter, message)
    points = points.take(kept)
    host.note(tr("{0:,} candidate sites.").format(len(points)))

    if study.region is None or roads is not None or limit is not None:
        ground = outside(Surroundings.of_sites(points.xy), excluded, study.non_habitat)
    else:
        ground = outside(open_ground(study), excluded)
    if roads is not None:  # The layout is stored with its rules, so distant roads are dropped.
        margin = distance + np.ptp(points.xy, axis=0).max()
        rules = replace(rules, access=roads.near(bounds_of(points.xy, margin)))
    return Candidates(points, ground, rules, ruled_out)


def _offered(
    study: Study, options: Access, along: Lines | None, cells: Cells | None, host: Host
) -> Detectors:
    """Returns the user's own sites, or else points along lines, a lattice or the mask's cells."""
    spacing = options.candidate_spacing
    if options.candidates is not None:
        host.unused(tr("CANDIDATES gives the sites."), candidate_spacing=spacing)
        points = as_points(options.candidates, "CANDIDATES", study.crs)
        if not len(points):
            raise InputError("CANDIDATES", tr("It has no points. Give some, or leave it out."))
        return points.take(without_repeats(points.xy, "CANDIDATES", host))
    # Non-habitat is ruled out later, so that the report can count it.
    area = open_ground(replace(study, non_habitat=None))
    has_mask_alone = study.region is None and study.mask is not None
    if spacing is None and has_mask_alone and along is None and cells is None:
        return as_points(study.mask, "CANDIDATES")
    if spacing is None:
        spacing = builder_for(study, host).candidate_spacing(study)
        spacing = spacing if cells is None else site_spacing(cells, spacing)
    require_positive("CANDIDATE_SPACING", spacing)
    if along is None:
        xy = candidate_lattice(area, spacing)
        if cells is not None and options.candidate_spacing is None:
            xy = sites_for_each(cells, xy, area)
        return as_points(xy, "CANDIDATES")
    along = along.near(area.bounds)
    if along.paths:
        require_candidates(along.length / spacing)
        xy = along.points_every(spacing)
        xy = xy[first_at_each_place(xy)]
        if (is_inside := area.contains(xy)).any():
            return as_points(xy[is_inside], "CANDIDATES")
    raise InputError("ACCESS", tr("No line crosses the region, so 0 detectors fit."))


def without_repeats(xy: Array, parameter: str, host: Host) -> Array:
    """Returns the indices of the distinct points, and warns if there are others."""
    kept = first_at_each_place(xy)
    if len(kept) < len(xy):
        message = tr("{0} duplicate points of {1} were left out.")
        host.warn(message.format(len(xy) - len(kept), parameter))
    return kept


def _within_limits(study: Study, rules: Placement, xy: Array, host: Host) -> Array | None:
    low, high = rules.limit_range
    if (rules.limit_raster is not None) != (math.isfinite(low) or math.isfinite(high)):
        message = tr("It goes together with LIMIT_MIN or LIMIT_MAX. Give both, or neither.")
        raise InputError("LIMIT_RASTER", message)
    if rules.limit_raster is None:
        return None
    raster = host.open_raster("LIMIT_RASTER", rules.limit_raster, study.crs)
    values = raster.at(xy)
    raster.require_some_data(values)
    if np.isnan(values).any():
        message = tr("{0:,} candidate sites have no data in “{1}” and were left out.")
        host.warn(message.format(int(np.isnan(values).sum()), raster.name))
    return (values >= low) & (values <= high)
