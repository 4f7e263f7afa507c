"""Reads the study, from a file, a detector layer or the parameters, and gives it a landscape.

The study comes from STUDY; or else, where σ, λ0 and density are all unset, from the detector
layer. Any parameter that differs from its default overrides it.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.choices import DensityUnit
from ...core.errors import InputError
from ...core.geometry.raster import Raster
from ...core.model.landscape import Landscape
from ...core.model.parameters import Model
from ...core.plots.overlays import Overlays
from ...core.study.assumptions import Placement, RasterFile, Study
from ...core.study.landscapes import LandscapeBuilder, MaskOptions, settled
from ...core.study.overrides import (
    GROUP_COLUMNS,
    GUESSWORK,
    PARAMETERS,
    STAND_INS,
    describe,
    filled_rows,
    with_values,
)
from ...core.text import density_units, tr
from ..job import Job
from . import vectors
from .frame import Crs, Frame
from .rasters import LayerRaster, raster_files
from .storedstudy import StoredStudy, in_frame, study_in_file, study_of_layer
from .vectors import Layer

_RULES = {
    "EXCLUDE": "excluded",
    "ACCESS": "access",
    "MIN_SPACING": "min_spacing",
    "LIMIT_RASTER": "limit_raster",
}
_STRAYS = 0.1  # The share of the sites that may lie outside the ground that a study was drawn for.


@dataclass(frozen=True, eq=False)
class StudyArea:
    frame: Frame
    study: Study
    landscape: Landscape

    @cached_property
    def models(self) -> list[Model]:
        return self.study.models

    @property
    def overlays(self) -> Overlays:
        return Overlays.of(self.study, self.study.placement)


class StudyReader:
    """`sites` are the run's point layers, whose CRS the outputs take if `like_sites`.

    `estimated` is for a run that needs no coefficients, and `lenient` for one that can do
    without a layer's damaged study.
    """

    def __init__(
        self,
        job: Job,
        sites: Sequence[Layer] = (),
        like_sites: bool = False,
        estimated: bool = False,
        lenient: bool = False,
    ) -> None:
        self.job, self._sites = job, sites[0] if sites else None
        self._candidates: Array | None = None
        self._stored, self._carried = _stored_studies(job, sites, lenient)
        self.frame = self._frame(like_sites)
        self.builder = LandscapeBuilder(self.open_raster, self._warn, job.progress)
        self._values = {name: self._value(name) for name in filter(job.is_changed, PARAMETERS)}
        self._base = in_frame(self._stored.study if self._stored else Study(), self.frame)
        self._filled: set[str] = set()
        self._settle_unit()
        self._settle_guesswork()
        self.study = job.compute(
            lambda _: with_values(self._base, self._values, self._warn, estimated)
        )
        self.study = replace(self.study, placement=self._placement())
        if not self._stored and self.study.region is None and self.study.mask is None:
            self._take_ground_of_layer()

    @property
    def as_designed(self) -> Study:
        """The layer's own study, where a σ that only sizes a mask has set it aside."""
        return self._carried[0].study if self._carried and not self._stored else self.study

    def warn_of_dropped_rules(self) -> None:
        """Those of a STUDY that was taken from a design are no part of the study."""
        job, rules = self.job, self._base.placement or Placement()
        for name, key in _RULES.items():
            is_offered = job.algorithm.parameterDefinition(name) is not None
            if getattr(rules, key) and not job.is_changed(name):
                message = tr("The design in STUDY kept to {0}, but this run does not.").format(name)
                job.warn(message + (" " + tr("Give it again.")) * is_offered)

    @property
    def _typed(self) -> set[str]:
        by_class = {"SIGMA", "LAMBDA0"} if "ANIMAL_CLASSES" in self._values else set()
        return {STAND_INS.get(name, name) for name in self._values} | by_class

    def _warn(self, message: str) -> None:
        self.job.on_own_thread(partial(self.job.warn, message))

    def open_raster(self, parameter: str, file: RasterFile) -> Raster:
        return self.job.on_own_thread(partial(LayerRaster, self.job, self.frame, parameter, file))

    def _frame(self, like_sites: bool) -> Frame:
        job, sites, stored = self.job, self._sites, self._stored and self._stored.study
        region, mask = (vectors.optional_layer(job, name) for name in ("REGION", "MASK"))
        shown = (sites if like_sites else region or sites) or mask or region
        leading = sites if sites and sites.is_on_local_grid else mask or region
        if (
            stored
            and not stored.crs
            and not leading
            and sites
            and sites.crs.isGeographic()
            and not job.switch("ASSUME_METRES")
        ):
            if stored.region or stored.mask is not None:
                message = tr(
                    "It is in degrees, but the study is on a local grid. Give REGION too, or tick "
                    "ASSUME_METRES."
                )
                raise InputError(sites.parameter, message)
            leading, self._stored = (
                sites,
                self._stored and replace(self._stored, study=replace(stored, surroundings=None)),
            )
        if leading is None and stored and not job.switch("ASSUME_METRES"):
            layer_crs = shown.crs if shown else Crs(stored.layer_crs or stored.crs)
            if not like_sites and stored.region and stored.layer_crs:
                layer_crs = Crs(stored.layer_crs)
            frame = Frame(Crs(stored.crs), layer_crs, job.context.transformContext())
            if stored.region or stored.mask is not None or self._holds_sites(stored, frame):
                return frame
            self._stored = self._stored and replace(
                self._stored, study=replace(stored, surroundings=None)
            )
        leading = leading or sites
        if leading is None or shown is None:
            if stored:
                return Frame.as_they_stand(Crs(stored.layer_crs), job.context.transformContext())
            raise InputError("REGION", tr("It is empty. Choose the polygons of the study area."))
        has_no_crs = bool(stored and not stored.crs and not leading.crs.isValid())
        return replace(vectors.frame_of(job, leading, has_no_crs), layer_crs=shown.crs)

    def _holds_sites(self, study: Study, frame: Frame) -> bool:
        if study.surroundings is None or self._sites is None:
            return self._sites is None
        with contextlib.suppress(InputError):
            xy = vectors.points(self.job, self._sites, frame)[0]
            return bool(study.surroundings.contains(xy).mean() >= 1 - _STRAYS)
        return False

    def _placement(self) -> Placement:
        """That of the detector layer, whichever study is used."""
        owner = (
            self._stored
            if self._stored and not self.job.given("STUDY")
            else next(iter(self._carried), None)
        )
        return (owner and in_frame(owner.study, self.frame).placement) or Placement()

    def _take_ground_of_layer(self) -> None:
        """A design was judged on the ground of its candidates, which its points do not show."""
        if self._carried and self._carried[0].study.region is None:
            carried = in_frame(self._carried[0].study, self.frame)
            if carried.surroundings and self._holds_sites(carried, self.frame):
                self._candidates = carried.surroundings.xy

    def _value(self, name: str) -> Any:
        job, kind = self.job, self.job.algorithm.parameterDefinition(name).type()
        if name == "MASK":
            xy = vectors.points(job, vectors.read_layer(job, name), self.frame)[0]
            return xy[vectors.without_repeats(job, xy, name)]
        if name == "REGION":
            return vectors.polygons(vectors.read_layer(job, name), self.frame)
        if kind == "source":
            return vectors.optional_polygons(job, name, self.frame)
        if kind in ("raster", "multilayer"):
            if not raster_files(job, name):
                raise InputError(
                    name, tr("The layer is missing or cannot be opened. Choose another.")
                )
            return raster_files(job, name)
        readers = {
            "number": job.number,
            "enum": job.choice,
            "boolean": job.switch,
            "matrix": job.matrix,
        }
        return readers.get(kind, job.text)(name)  # type: ignore[operator]

    def _settle_unit(self) -> None:
        """A dialog shows its default unit beside a density that overrides a study in another."""
        values, unit = self._values, self._base.density_unit
        has_density = values.keys() & {"DENSITY", "DENSITY_SURFACE"} or any(
            values.get("GROUPS", [])[1::GROUP_COLUMNS]
        )
        is_shown = self.job.parameters.get("DENSITY_UNIT") is not None
        if unit and has_density and is_shown and "DENSITY_UNIT" not in values:
            values["DENSITY_UNIT"] = DensityUnit.PER_100_KM2
            message = tr("Your density was read {0}, but the study's is {1}. Check DENSITY_UNIT.")
            self.job.warn(message.format(density_units()[0], density_units()[unit]))

    def _settle_guesswork(self) -> None:
        """A dialog default overrides nothing, but fills in what the study does not state."""
        for name in GUESSWORK:
            if (
                name in self._values
                or not self.job.given(name)
                or self.job.parameters.get(name) is None
            ):
                continue
            value, stated = self.job.number(name), getattr(self._base, name.lower())
            if stated is None:
                self._values[name] = value
                self._filled.add(name)
            elif bool(value) != bool(stated):
                message = tr(
                    "{0} was not used: {1:g} is a default, which does not override the study's "
                    "{2:.3g}. Give {3:g} to do so."
                )
                self.job.warn(message.format(name, value, stated, value + 0.001))

    def require_model(self) -> list[Model]:
        try:
            return self.study.models
        except InputError as error:
            if (
                self._stored
                or not self._carried
                or error.parameter not in ("SIGMA", "LAMBDA0", "DENSITY")
            ):
                raise
            hint = tr("Or leave σ, λ0 and density all at 0, to use the layer's own study.")
            raise InputError(error.parameter, f"{error.message} {hint}") from None

    def build(
        self, study: Study, sites: Array | None = None, options: MaskOptions | None = None
    ) -> StudyArea:
        """Just the landscape, for an algorithm without a whole model."""
        if self._candidates is not None and sites is not None:
            sites = np.vstack([self._candidates, sites])
        if not study.varies_in_space and not self.job.given("COST_RASTER"):
            self.job.unused(tr("there is no covariate."), "MISSING_DATA")
        built = self.job.compute(lambda _: self.builder.build(study, sites, options))
        area = StudyArea(self.frame, *built)
        varies = study.varies_in_space or study.patchiness
        if varies and area.study.surroundings and not (options and options.is_shown):
            message = tr(
                "There is no REGION, so the figures are about the mean density of the whole mask, "
                "and change with BUFFER. Give the region whose density you want."
            )
            self.job.warn(message)
        return area

    def shown_mask(self, sites: Array | None = None) -> StudyArea:
        """Whole cells, to be written out. σ is needed only for the defaults."""
        study = replace(self.study, detection_covariates=())
        if study.mask is not None or (study.buffer is not None and study.cell_size):
            self.job.unused(tr("the mask's extent and cells are given."), "SIGMA")
            study = replace(study, resistance=None)
        area = self.build(study, sites, MaskOptions(finds_classes=True, is_shown=True))
        self.record(self.study, ("OCCASIONS", "DETECTOR", "DENSITY_COEFFICIENTS", *GUESSWORK))
        return area

    def area(self, sites: Array | None = None, options: MaskOptions | None = None) -> StudyArea:
        """The settled study on its landscape, with all that the user should know of it logged."""
        self.require_model()
        job, area = self.job, self.build(self.study, sites, options)
        area = replace(
            area, study=job.compute(lambda _: settled(area.study, area.landscape, self._warn))
        )
        if job.is_changed("LAMBDA0_FIELD") and not (
            job.given("FIXED") or job.given("TRUE_LAMBDA0")
        ):
            job.unused(tr("LAMBDA0_FIELD replaces it."), "LAMBDA0")
        if area.study.alternatives and area.study.classes:
            job.warn(
                tr(
                    "Each row of GROUPS is taken to be a whole population, with the study's "
                    "classes in it. The sexes belong in ANIMAL_CLASSES alone."
                )
            )
        self.record(area.study)
        self._warn_of_lapsed_baselines()
        return area

    def record(self, study: Study, hidden: Sequence[str] = ()) -> None:
        """Logs the study, what overrode it, and how the layers' own differ."""
        job, before, asked, now = (
            self.job,
            describe(self._base),
            describe(self.study),
            describe(study),
        )
        rows = [("STUDY", self._stored.origin if self._stored else tr("the parameters"))]
        for name in dict.fromkeys(name for name in (*now, *self._values) if name not in hidden):
            is_typed, words = name in self._values, now.get(name, "")
            is_layer = is_typed and bool(job.snapshot.layers.get(name))
            if is_typed and (not words or (is_layer and not words.startswith(job.shown(name)))):
                words = ": ".join(filter(None, [job.shown(name), words]))
            is_same = name in before and before[name] in (asked.get(name), now.get(name))
            is_same |= name in GUESSWORK and name not in before
            if self._stored and is_typed and (not is_same or name.endswith("RASTERS")):
                old = before.get(name, tr("none"))
                words = tr("{0}; it overrides the study's ({1})").format(words, old)
            if name != "DENSITY_UNIT" or is_typed:
                rows.append((name, words))
        if self._stored:
            gone = (name for name in before if name not in {*now, *self._values, *hidden})
            rows += [
                (name, tr("none; the study's ({0}) is not used").format(before[name]))
                for name in gone
            ]
        for name, words in rows:
            definition = job.algorithm.parameterDefinition(name)
            job.study_rows.append((definition.description() if definition else "", name, words))
            job.info(f"{name}: {words}")
        for carried in self._carried:
            self._compare_with(carried, asked, now)

    def _warn_of_lapsed_baselines(self) -> None:
        """On other ground, a changed effect cannot be applied as the study's own would be."""
        before, now = describe(self._base), describe(self.study)
        if all(before.get(name) == now.get(name) for name in ("REGION", "MASK")):
            return
        for name, old, new in zip(
            ("DENSITY", "LAMBDA0"), self._base.baselines, self.study.baselines
        ):
            if old and not new and name not in self._typed:
                message = tr(
                    "Both the ground and the model differ from the study's, so its mean {0} is "
                    "taken to hold here too. If it does not, give it."
                )
                self.job.warn(message.format(name))

    def _compare_with(
        self, carried: StoredStudy, asked: dict[str, str], now: dict[str, str]
    ) -> None:
        own = describe(in_frame(carried.study, self.frame))
        # What is only written differently: a field that was renamed, and a level not yet settled.
        alike = {"DENSITY_UNIT", "DENSITY_RASTERS", "DETECTION_RASTERS"}
        alike |= {"LAMBDA0_FIELD"} & own.keys() & now.keys()
        for name, baseline in zip(("DENSITY", "LAMBDA0"), carried.study.baselines):
            alike |= {name} if self._stored and baseline and baseline.is_typed else set()
        has = self.job.algorithm.parameterDefinition
        typed = self._typed - (self._filled & own.keys()) if self._stored else set()
        differing = [
            f"{name} {own.get(name, tr('none'))}"
            for name in dict.fromkeys([*own, *now])
            if own.get(name) not in (asked.get(name), now.get(name))
            or (name not in own and name in asked)
            if has(name) and name not in alike and name not in typed
        ]
        if differing:
            message = tr("The study of {0} differs from this run's. It was designed with: {1}.")
            self.job.warn(message.format(carried.origin, "; ".join(differing)))


def _states_animals(job: Job) -> bool:
    rows = [row[1:4] for row in filled_rows(job.matrix("GROUPS"), GROUP_COLUMNS)]
    replaced = job.given("DENSITY_SURFACE"), job.given("LAMBDA0_FIELD"), False
    is_whole = rows and all(any(pair) for row in rows for pair in zip(row, replaced))
    return bool(is_whole) or any(map(job.is_changed, ("SIGMA", "LAMBDA0", "DENSITY", *STAND_INS)))


def _stored_studies(
    job: Job, sites: Sequence[Layer], lenient: bool
) -> tuple[StoredStudy | None, list[StoredStudy]]:
    """The one to use, if any, and those that the other layers carry."""
    wants_layers = not job.given("STUDY") and not _states_animals(job)
    carried: list[StoredStudy] = []
    if sites and sites[0].parameter in ("DETECTORS", "LAYOUTS"):
        for layer, reference in zip(sites, job.layers(sites[0].parameter)):
            try:
                carried += filter(None, [study_of_layer(job, layer, reference)])
            except InputError:
                if wants_layers and not (carried or lenient):
                    raise
    if job.given("STUDY"):
        return study_in_file(job, sites[0] if sites else None), carried
    return (carried[0], carried[1:]) if wants_layers and carried else (None, carried)
