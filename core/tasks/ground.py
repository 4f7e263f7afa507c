"""Puts a study on its ground, and detectors on that: the first step of every task."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..geometry.area import Lines, bounds_of
from ..geometry.spacing import first_at_each_place
from ..inputs.detectors import OWN_RATE_FIELD, Detectors
from ..model.analysis import Analysis
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..study.assumptions import StationCovariate, Study, require_study
from ..study.landscapes import LandscapeBuilder, MaskOptions, own_rate_factor, settled
from ..text import tr
from .host import Host


@dataclass(frozen=True, eq=False)
class Ground:
    """A study with its landscape."""

    study: Study
    landscape: Landscape

    @cached_property
    def models(self) -> list[Model]:
        """The population that each of the study's alternatives describes."""
        return self.study.models

    @property
    def xy(self) -> Array:
        """The centres of the mask's cells."""
        return self.landscape.xy

    def cell_columns(self) -> dict[str, Array]:
        """Returns each cell's mean of each density covariate, and its share of each land cover.

        The last is its mean of any density `surface`.
        """
        covariates, pieces = self.landscape.density_covariates, self.landscape.pieces
        columns = dict(zip(covariates.unique_names, covariates.values.T)) if covariates else {}
        derived: dict[str, Array] = {}
        if (cover := self.landscape.land_cover) is not None:
            derived |= {f"class_{name}": cover.labels == at for at, name in enumerate(cover.names)}
            densities = np.array([kind.density for kind in self.study.cover_classes])
            derived |= {"relative": densities[cover.labels]} if np.ptp(densities) else {}
        if self.landscape.surface is not None:
            derived["surface"] = self.landscape.surface
        for name, values in derived.items():  # A raster of the user's may have the same name.
            columns[f"{name}_{len(columns) + 1}" if name in columns else name] = values
        return {name: pieces.summed(values * pieces.share) for name, values in columns.items()}

    def lasting(self, occasions: int) -> Ground:
        """Returns the same ground for a survey of this length."""
        return Ground(replace(self.study, occasions=occasions), self.landscape)


def planned(study: Study, analysis: Analysis | None) -> Study:
    """Returns a task's study, with any `analysis` that the task was given in place of its own."""
    require_study(study)
    return study.with_analysis(analysis)


def builder_for(study: Study, host: Host) -> LandscapeBuilder:
    """Returns a builder of landscapes that reads rasters, and warns, through `host`."""
    return LandscapeBuilder(
        lambda parameter, file: host.open_raster(parameter, file, study.crs),
        host.warn,
        host.progress.silent(),
    )


def check_coordinates(study: Study, xy: Array | None, host: Host) -> None:
    """Refuses a study whose ground, or whose sites `xy`, are not in metres."""
    region = study.region
    places = region.bounds if region else xy if study.mask is None else study.mask
    if places is not None and len(places):
        parameter = "REGION" if region else "DETECTORS"
        require_metres(places, study.crs, parameter, host, (study.sigma or 0) / 10)
        warn_if_elsewhere(study.non_habitat, "NON_HABITAT", places, host)


def require_metres(xy: Array, crs: str, parameter: str, host: Host, speck: float = 3.0) -> None:
    """Refuses points that are not in metres. If they span less than `speck`, they are degrees."""
    host.check_plane(xy, crs)
    if 0 < np.ptp(xy, axis=0).max() < speck and np.all(np.abs(xy) <= [360, 90]):
        message = tr(
            "The coordinates look like degrees, but were taken as metres. Give the right CRS, or "
            "project them to a UTM zone."
        )
        raise InputError(parameter, message)


def warn_if_elsewhere(polygons: Lines | None, parameter: str, xy: Array, host: Host) -> None:
    """Warns of polygons that lie nowhere near the ground that the points `xy` span."""
    if polygons is None:
        return
    (low, high), (first, last) = bounds_of(xy, np.ptp(xy, axis=0).max()), polygons.bounds
    if np.any((last < low) | (first > high)):
        host.warn(host.elsewhere(parameter))


def lay_mask(
    study: Study, xy: Array | None, host: Host, options: MaskOptions | None = None
) -> Ground:
    """Returns the study on a mask. Without a region, the mask is drawn round the sites `xy`.

    A study that was drawn round other sites keeps that ground only if these lie in it too.
    """
    check_coordinates(study, xy, host)
    if xy is not None and not study.surrounds(xy):
        study = replace(study, surroundings=None)
    ground = Ground(*builder_for(study, host).build(study, xy, options))
    varies = study.varies_in_space or study.patchiness
    if varies and ground.study.surroundings and not (options and options.is_shown):
        message = tr(
            "There is no REGION, so the figures are about the mean density of all the habitat "
            "round the detectors, and change with BUFFER. Give the region whose density you want."
        )
        host.warn(message)
    return ground


def prepare(
    study: Study, xy: Array | None, host: Host, options: MaskOptions | None = None
) -> Ground:
    """As `lay_mask`, for a study with a whole model, which is then settled on that ground."""
    groups = len(study.models)  # An incomplete model is refused here, before the slow part.
    if groups > 1 and study.classes:
        message = tr(
            "Each row of GROUPS is taken to be a whole population, with the study's classes in "
            "it. The sexes belong in ANIMAL_CLASSES alone."
        )
        host.warn(message)
    ground = lay_mask(replace(study, placement=None), xy, host, options)
    ground = Ground(settled(ground.study, ground.landscape, host.warn), ground.landscape)
    host.show_study(ground.study)
    return ground


def places_of(*layouts: Detectors) -> Array:
    """Returns the points round which to draw a mask, for a study without a region.

    A design was judged on the ground of all its candidates, which its detectors do not show.
    """
    candidates = [layout.chosen_from for layout in layouts if layout.chosen_from is not None]
    return np.vstack([*candidates, *(layout.xy for layout in layouts)])


def as_sites(ground: Ground, points: Detectors, host: Host) -> Sites:
    """Returns the points with all that shapes their λ0. A raster without data there gives NaN."""
    if points.crs != ground.study.crs:  # A study without a CRS takes the points as they stand.
        host.check_plane(points.xy, points.crs)
    covariates = ground.landscape.on_detection
    at_points = covariates.at(points.xy) if len(covariates) and covariates.at else None
    factors = _station_effects(ground.study, points, host)
    factors *= own_rate_factor(ground.study, ground.landscape)
    return Sites(points.xy, at_points, _own_rates(ground.study, points, host), factors)


def as_layout(ground: Ground, detectors: Detectors, host: Host, sessions: int = 1) -> Sites:
    """As `as_sites`, for points that must all be kept. Each session may use a place once."""
    require_near_habitat(ground, detectors, host)
    sites = as_sites(ground, detectors, host)
    sites.require_covariates()
    repeats = len(sites) - sessions * len(first_at_each_place(sites.xy))
    if repeats > 0:
        message = tr(
            "{0} points of {1} are duplicates, and count as separate detectors: {2}. Delete them "
            "if they are the second camera of a station."
        )
        _, place, uses = np.unique(
            sites.xy.round(3), axis=0, return_inverse=True, return_counts=True
        )
        names = detectors.listing(uses[place.ravel()] > sessions)
        host.warn(message.format(repeats, detectors.parameter, names))
    return sites


def require_near_habitat(ground: Ground, points: Detectors, host: Host) -> None:
    """Refuses points that all lie out of every animal's reach, and warns if some do."""
    landscape = ground.landscape
    buffer = max(curve.default_buffer for curve in ground.study.curves)
    reach = landscape.cell_size + buffer / landscape.stretch
    is_far = np.isinf(landscape.tree.query(points.xy, distance_upper_bound=reach)[0])
    if is_far.all():
        message = tr(
            "None of its points lies near the habitat of the region or mask. Check that the "
            "layers are of the same place and that each has the right CRS."
        )
        raise InputError(points.parameter, message)
    if is_far.any():
        message = tr("{0} points of {1} lie far outside the habitat, and detect nothing: {2}.")
        host.warn(message.format(int(is_far.sum()), points.parameter, points.listing(is_far)))


def _own_rates(study: Study, points: Detectors, host: Host) -> Array | None:
    """Returns each point's λ0, if the study takes that from a field."""
    field, table = study.lambda0_field, points.attributes
    if not field:
        return None
    if table.has(OWN_RATE_FIELD):
        rates = table.numbers(OWN_RATE_FIELD, "LAMBDA0_FIELD", allow_empty=True)
        if np.isnan(rates).any() and np.isfinite(rates).any():
            message = tr("{0} detectors have no {1}, and were given the mean of the others: {2}.")
            lack = np.isnan(rates)
            host.warn(message.format(int(lack.sum()), OWN_RATE_FIELD, points.listing(lack)))
            return np.nan_to_num(rates, nan=np.nanmean(rates))
        return table.numbers(OWN_RATE_FIELD, "LAMBDA0_FIELD")
    if table.has(field):
        return table.numbers(field, "LAMBDA0_FIELD")
    if points.parameter == "FIXED" and study.lambda0:
        return np.full(len(points), study.lambda0)
    message = tr(
        "The study takes λ0 from a field, “{0}”, that some of these sites lack. Give LAMBDA0 to "
        "use one rate for all."
    )
    raise InputError("LAMBDA0", message.format(field))


def station_fields(study: Study) -> list[str]:
    """Returns the fields of the detectors that the study's station covariates read."""
    return list(dict.fromkeys(term.field for term in study.station_covariates))


def _station_effects(study: Study, points: Detectors, host: Host) -> Array:
    """Returns what a fit's station covariates multiply each λ0 by; 1 where they are not known."""
    log_effects = np.zeros(len(points))
    for term in study.station_covariates:
        log_effects += term.coefficient * _station_values(term, points, host)
    if lacking := int(np.isnan(log_effects).sum()):
        message = tr(
            "{0:,} sites have no “{1}”, and detect as the pilot's stations did on average."
        )
        host.note(message.format(lacking, "”, “".join(station_fields(study))))
    return np.exp(np.nan_to_num(log_effects - study.station_baseline).clip(-50, 50))


def _station_values(term: StationCovariate, points: Detectors, host: Host) -> Array:
    table = points.attributes
    if not table.has(term.field):
        return np.full(len(points), np.nan)
    if term.level is None:
        return table.numbers(term.field, allow_empty=True)
    texts = np.array([text.casefold() for text in table.texts(term.field)])
    values = np.where(np.isin(texts, term.known_levels), texts == term.level, np.nan)
    if unknown := sorted(set(texts[np.isnan(values)]) - {""}):
        message = tr(
            "The pilot had no “{0}” in the field “{1}”, so those sites are taken as average "
            "ones. It had: {2}."
        )
        host.warn(message.format(unknown[0], term.field, ", ".join(term.known_levels)))
    return values
