"""Reads detectors and candidate sites."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError, require_between
from ...core.field.names import complete, highest_number, numbered
from ...core.field.rules import breaches
from ...core.geometry.spacing import first_at_each_place
from ...core.model.landscape import Landscape, Sites
from ...core.runtime import limits
from ...core.study.assumptions import Study
from ...core.study.landscapes import MaskOptions, own_rate_factor
from ...core.survey.vocabulary import STATION_NAMES, squashed
from ...core.text import listed, percent, tr
from ..job import Job
from . import vectors
from .frame import Frame
from .rasters import LayerRaster
from .snapshot import STUDY_FIELD
from .study import StudyArea, StudyReader
from .vectors import Layer

OWN_RATE_FIELD = "own_rate"
_ID_FIELDS = tuple(dict.fromkeys(("id", "station", "name", "site", *STATION_NAMES)))


@dataclass(frozen=True, eq=False)
class Points:
    """Positions in the working plane and, if they come from a layer, their features."""

    xy: Array
    layer: Layer | None = None
    rows: Array | None = None

    @classmethod
    def read(cls, job: Job, layer: Layer, frame: Frame) -> Points:
        xy, rows = vectors.points(job, layer, frame)
        if layer.parameter != "CANDIDATES":
            require_between(layer.parameter, len(xy), 1, limits.DETECTORS)
        return cls(xy, layer, rows)

    def take(self, which: Array) -> Points:
        return Points(self.xy[which], self.layer, None if self.rows is None else self.rows[which])

    def numbers(self, field: str, parameter: str) -> Array:
        if self.layer is None:
            message = tr("A field needs a layer of sites. Give CANDIDATES, or clear this.")
            raise InputError(parameter, message)
        return self.layer.numbers(field, parameter)[self.rows]

    def texts(self, field: str, parameter: str) -> list[str]:
        if self.layer is None or self.rows is None:
            return [""] * len(self.xy)
        texts = self.layer.texts(field, parameter)
        return [texts[row] for row in self.rows]

    def labels(self) -> list[str]:
        """From the likeliest of the usual id fields. Empty where a point has no name."""
        layer = self.layer
        if layer and layer.has("id") and (layer.has(STUDY_FIELD) or layer.has("new")):
            return self.texts("id", "")
        fields = {squashed(name): name for name in (layer.field_names if layer else ())}
        options = [self.texts(fields[key], "") for key in _ID_FIELDS if key in fields]
        # A field in which most values repeat holds no names, unless of pairs of cameras.
        options = [own for own in options if any(own) and 2 * _distinct(own) >= sum(map(bool, own))]
        full = (own for own in options if 2 * _distinct(own) > len(own))
        return next(full, max(options, key=_distinct, default=[""] * len(self.xy)))

    def _warn_of_lost_names(self, job: Job) -> None:
        for field in self.layer.field_names if self.layer and len(self.xy) > 1 else ():
            texts = self.texts(field, "")
            is_measure = any(re.fullmatch(r"-?\d*\.\d+|-?\d{6,}", text) for text in texts)
            if (
                _distinct(texts) == len(texts)
                and not is_measure
                and texts != numbered(len(texts))
                and field != "fid"
            ):
                message = tr(
                    "The detectors were numbered from 1. If “{0}” holds their names, rename that "
                    "field to id."
                )
                return job.warn(message.format(field))

    def names(self, job: Job | None = None, field: str = "", highest_before: int = 0) -> list[str]:
        """Every name is kept. `job` is told of any that had to be made."""
        labels = self.texts(field, "ID_FIELD") if field else self.labels()
        naming = complete(labels, highest_before if any(labels) else 0)
        if field and naming.repeated:
            message = tr("“{0}” has repeated values. Choose a field that is unique.")
            raise InputError("ID_FIELD", message.format(field))
        if job and naming.given and any(labels):
            message = tr(
                "Detectors without a name were given these: {0}. Type them into the layer."
            )
            job.warn(message.format(listed(naming.given)))
        if job and not any(labels):
            self._warn_of_lost_names(job)
        if job and naming.repeated:
            message = tr("Some detectors share a name, so the later ones are now {0}. Rename them.")
            job.warn(message.format(listed(naming.repeated)))
        return naming.names


def _distinct(texts: Sequence[str]) -> int:
    return len(set(texts) - {""})


def _own_rates(job: Job, area: StudyArea, points: Points) -> Array | None:
    is_typed = job.is_changed("LAMBDA0_FIELD")
    field, layer = area.study.lambda0_field, points.layer
    if not field:
        return None
    if layer and layer.has(OWN_RATE_FIELD) and not (is_typed and layer.has(field)):
        field = OWN_RATE_FIELD
    if layer and layer.parameter == "FIXED" and not layer.has(field) and area.study.lambda0:
        return np.full(len(points.xy), area.study.lambda0)
    if not is_typed and not (layer and layer.has(field)):
        message = tr(
            "The study takes λ0 from a field, “{0}”, that some of these sites lack. Give LAMBDA0 "
            "to use one rate for all."
        )
        raise InputError("LAMBDA0", message.format(field))
    if layer and field == OWN_RATE_FIELD:
        rates = layer.numbers(field, "LAMBDA0_FIELD", allow_empty=True)[points.rows]
        if np.isnan(rates).any() and np.isfinite(rates).any():
            message = tr("{0} detectors have no {1}, and were given the mean of the others.")
            job.warn(message.format(int(np.isnan(rates).sum()), field))
            return np.nan_to_num(rates, nan=np.nanmean(rates))
    return points.numbers(field, "LAMBDA0_FIELD")


def site_fields(study: Study) -> list[str]:
    """The fields of the detectors that a fitted study reads, where they have them."""
    fields = study.effort_field, *(own.field for own in study.station_covariates)
    return list(dict.fromkeys(filter(None, fields)))


def _factors(job: Job, area: StudyArea, points: Points) -> Array:
    """A detector without a station covariate, or without an effort, is an average one."""
    study, layer, logs = area.study, points.layer, np.zeros(len(points.xy))
    for own in study.station_covariates:
        values = np.full(len(logs), np.nan)
        if layer and layer.has(own.field) and own.level is None:
            values = layer.numbers(own.field, layer.parameter, allow_empty=True)[points.rows]
        elif layer and layer.has(own.field):
            texts = np.array([text.casefold() for text in points.texts(own.field, layer.parameter)])
            values = np.where(np.isin(texts, own.known_levels), texts == own.level, np.nan)
            if strange := sorted(set(texts[np.isnan(values)]) - {""}):
                message = tr(
                    "The pilot had no “{0}” in the field “{1}”, so those sites are taken as "
                    "average ones. It had: {2}."
                )
                job.warn(message.format(strange[0], own.field, ", ".join(own.known_levels)))
        logs += own.coefficient * values
    if np.isnan(logs).any():
        message = tr(
            "{0:,} sites have no “{1}”, and detect as the pilot's stations did on average."
        )
        names = "”, “".join(dict.fromkeys(own.field for own in study.station_covariates))
        job.info(message.format(int(np.isnan(logs).sum()), names))
    factors = np.exp(np.nan_to_num(logs - study.station_baseline).clip(-50, 50))
    if layer and study.effort_field and layer.has(study.effort_field):
        effort = layer.numbers(study.effort_field, layer.parameter, True)[points.rows]
        shares = np.nan_to_num(effort / study.occasions, nan=1.0).clip(0)
        factors *= shares
        if np.abs(shares - 1).max() > 0.05:
            message = tr(
                "By their “{0}” field, the detectors work for {1} of the {2} occasions on average. "
                "For a survey in which all work throughout, give other OCCASIONS."
            )
            job.warn(message.format(study.effort_field, percent(shares.mean(), 0), study.occasions))
    return factors * own_rate_factor(study, area.landscape)


def as_sites(job: Job, area: StudyArea, points: Points) -> Sites:
    """Detection covariates are NaN where a raster has no data."""
    covariates = area.landscape.on_detection
    raw = covariates.at(points.xy) if len(covariates) and covariates.at else None
    own = _own_rates(job, area, points)
    return Sites(points.xy, raw, own, _factors(job, area, points))


def as_detectors(
    job: Job, area: StudyArea, points: Points, parameter: str, sessions: int = 1
) -> Sites:
    """Sites that must all be kept. A place may be used once in each of the `sessions`."""
    require_near_habitat(job, area, points.xy, parameter)
    sites = as_sites(job, area, points)
    sites.require_covariates()
    repeats = len(sites) - sessions * len(first_at_each_place(sites.xy))
    if repeats > 0:
        message = tr(
            "{0} points of {1} are duplicates, and count as separate detectors. Delete them if "
            "they are the second camera of a station."
        )
        job.warn(message.format(repeats, parameter))
    return sites


def require_near_habitat(job: Job, area: StudyArea, xy: Array, parameter: str) -> None:
    landscape = area.landscape
    buffer = job.compute(lambda _: max(curve.default_buffer for curve in area.study.curves))
    reach = landscape.cell_size + buffer / landscape.stretch
    far = np.isinf(landscape.tree.query(xy, distance_upper_bound=reach)[0])
    if far.all():
        message = tr(
            "None of its points lies near the habitat of the region or mask. Check that the "
            "layers are of the same place and that each has the right CRS."
        )
        raise InputError(parameter, message)
    if far.any():
        message = tr("{0} points of {1} lie far outside the habitat, and detect nothing.")
        job.warn(message.format(int(far.sum()), parameter))


def read_names(job: Job, study: Study, points: Points, field: str = "") -> list[str]:
    return points.names(job, field, study.placement.highest_id if study.placement else 0)


def read_is_new(points: Points) -> Array:
    if points.layer is None or not points.layer.has("new"):
        return np.ones(len(points.xy), bool)
    return np.array(points.texts("new", "")) != "0"


def check_placement(
    job: Job, frame: Frame, study: Study, points: Points, names: Sequence[str]
) -> list[tuple[str, Array]]:
    """Warns of the detectors of a designed layer that break its rules, and returns them."""
    rules = study.placement
    if rules is None or not rules.highest_id:
        return []
    raster = rules.limit_raster and LayerRaster(job, frame, "DETECTORS", rules.limit_raster)
    limited = raster.at(points.xy) if isinstance(raster, LayerRaster) else None
    # A pasted copy of a detector that was in place has a later number.
    is_new = read_is_new(points) | [highest_number([name]) > rules.highest_id for name in names]
    rules = replace(
        rules, excluded=vectors.optional_polygons(job, "EXCLUDE", frame) or rules.excluded
    )
    found = list(breaches(study, rules, points.xy, is_new, limited))
    for words, which in found:
        message = tr("Detector {0} is {1}.") if len(which) == 1 else tr("Detectors {0} are {1}.")
        job.warn(message.format(listed([names[index] for index in which]), words))
    return found


def read_detectors(job: Job) -> tuple[StudyReader, Points]:
    layer = vectors.read_layer(job, "DETECTORS")
    reader = StudyReader(job, [layer], like_sites=True)
    return reader, Points.read(job, layer, reader.frame)


def read_layouts(
    job: Job, sigma_factors: Sequence[float]
) -> tuple[StudyArea, Landscape, list[tuple[str, Sites]]]:
    """The study, a mask that also suits other σ, and each of LAYOUTS under a name of its own."""
    names, layers = zip(*vectors.read_layers(job, "LAYOUTS"))
    reader = StudyReader(job, layers)
    points = [Points.read(job, layer, reader.frame) for layer in layers]
    xy = np.vstack([own.xy for own in points])
    area, layouts = reader.area(xy), []
    for index, (name, own) in enumerate(zip(names, points), 1):
        title = name if name and names.count(name) == 1 else f"{name} ({index})"
        layouts.append((title, as_detectors(job, area, own, "LAYOUTS")))
    quiet = replace(reader.builder, warn=lambda _: None)
    options = MaskOptions(sigma_factors, finds_classes=True)
    roomy = job.compute(lambda _: quiet.build(area.study, xy, options)[1])
    return area, roomy, layouts
