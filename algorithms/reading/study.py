"""Finds a run's study in a file, a detector layer or the parameters, and its working plane.

The study comes from STUDY; or else, where σ, λ0 and density are all unset, from the detector
layer. Any parameter that is set overrides it.
"""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ...core.choices import DensityUnit
from ...core.errors import InputError
from ...core.geometry.spacing import first_at_each_place
from ...core.inputs.detectors import Detectors
from ...core.study.assumptions import ANALYSIS_PARAMETERS, Placement, Study
from ...core.study.description import SUGGESTED, describe, differences, is_same_value, statements
from ...core.study.overrides import GROUP_COLUMNS, PARAMETERS, STAND_INS, filled_rows, with_values
from ...core.text import density_units, tr
from ..job import Job
from ..unset import Standing
from . import vectors
from .frame import Crs, Frame
from .points import read_points
from .storedstudy import StoredStudy, in_frame, study_in_file, study_of_layer
from .values import plain_value
from .vectors import Layer

_RULES = {
    "EXCLUDE": "excluded",
    "ACCESS": "access",
    "MIN_SPACING": "min_spacing",
    "LIMIT_RASTER": "limit_raster",
}


class StudyReader:
    """Gives a run's `study` and `frame`, and logs where each value came from.

    `sites` are the run's point layers, whose CRS the outputs take if `like_sites`. `estimated` is
    for a run that needs no coefficients, and `lenient` for one that can do without a layer's
    damaged study. The parameters in `but` are not applied to the study.
    """

    def __init__(
        self,
        job: Job,
        sites: Sequence[Layer] = (),
        like_sites: bool = False,
        estimated: bool = False,
        lenient: bool = False,
        but: Collection[str] = (),
    ) -> None:
        self._job, self._sites = job, sites[0] if sites else None
        self._stored, self._carried = _stored_studies(job, sites, lenient)
        """The study that the run starts from, if any; and the other studies of its layers."""
        self.frame = self._frame(like_sites)
        self._base = in_frame(self._stored.study if self._stored else Study(), self.frame)
        job.apart_from_study = set(filter(job.is_set, but))
        applied = (name for name in PARAMETERS if name not in but and job.is_set(name))
        self._overrides = {name: self._value(name) for name in applied}
        self._filled_in = self._from_defaults(but)
        values = self._filled_in | self._overrides

        def warn(message: str) -> None:
            job.on_job_thread(partial(job.warn, message))

        study = job.compute(lambda _: with_values(self._base, values, warn, estimated))
        self.study = replace(study, placement=None)
        if not study.varies_in_space and not job.given("COST_RASTER"):
            job.unused(tr("there is no covariate."), "MISSING_DATA")
        if job.given("LAMBDA0_FIELD") and not (job.given("FIXED") or job.given("TRUE_LAMBDA0")):
            job.unused(tr("LAMBDA0_FIELD replaces it."), "LAMBDA0")
        job.mark_used("STUDY", "OVERRIDE")

    @property
    def as_designed(self) -> Study:
        """The layer's own study, where a σ that only sizes a mask has set it aside."""
        return self._carried[0].study if self._carried and not self._stored else self.study

    def whole_study(self) -> Study:
        """Returns the study, for a run that needs σ, λ0 and density, or refuses it."""
        try:
            _ = self.study.models
        except InputError as error:
            could_use_layer = self._carried and not self._stored
            if not could_use_layer or error.parameter not in ("SIGMA", "LAMBDA0", "DENSITY"):
                raise
            hint = tr("Or leave σ, λ0 and density all at 0, to use the layer's own study.")
            raise InputError(error.parameter, f"{error.message} {hint}") from None
        return self.study

    def detectors(self, layer: Layer) -> Detectors:
        """Returns the points of one of the run's layers; the first with the rules of its design."""
        detectors = read_points(self._job, layer, self.frame)
        uses_layers_study = self._stored and not self._job.given("STUDY")
        owner = self._stored if uses_layers_study else next(iter(self._carried), None)
        if owner is None or layer is not self._sites:
            return detectors
        designed_with = in_frame(owner.study, self.frame)
        ground = designed_with.surroundings if designed_with.surrounds(detectors.xy) else None
        candidates = ground.xy if ground and not self._stored else None
        return replace(detectors, placement=designed_with.placement, chosen_from=candidates)

    def effort_options(self, *layouts: Detectors) -> dict[str, Any]:
        """Keeps a released rule: other OCCASIONS than a fit's plan a survey without its outages."""
        job, has_lapsed = self._job, self._base.effort_field and not self.study.effort_field
        if not has_lapsed or job.given("EFFORT_FIELD") or job.switch("IGNORE_EFFORT"):
            return {}
        if any(len(set(layout.is_new)) > 1 for layout in layouts):
            return {}  # A design round fixed detectors was planned with their effort.
        if any(layout.attributes.has(self._base.effort_field) for layout in layouts):
            message = tr(
                "OCCASIONS differs from the pilot's {0}, so this is another survey, in which all "
                "the detectors work throughout. To use their recorded effort, leave it as it was."
            )
            job.warn(message.format(self._base.occasions))
        return {"ignore_effort": True}

    def warn_of_dropped_rules(self) -> None:
        """A STUDY that was taken from a design has its rules, which a new design does not keep."""
        job, rules = self._job, self._base.placement or Placement()
        for name, key in _RULES.items():
            is_offered = job.algorithm.parameterDefinition(name) is not None
            if getattr(rules, key) and not job.is_set(name):
                message = tr("The design in STUDY kept to {0}, but this run does not.").format(name)
                job.warn(message + (" " + tr("Give it again.")) * is_offered)

    # The working plane

    def _frame(self, like_sites: bool) -> Frame:
        job, sites, stored = self._job, self._sites, self._stored and self._stored.study
        context, in_metres = job.context.transformContext(), job.switch("ASSUME_METRES")
        region, mask = (vectors.optional_layer(job, name) for name in ("REGION", "MASK"))
        shown = (sites if like_sites else region or sites) or mask or region
        leading = sites if sites and sites.is_on_local_grid else mask or region
        if stored and leading is None and not in_metres:
            has_ground = stored.region or stored.mask is not None
            mixes_degrees = not stored.crs and sites and sites.crs.isGeographic()
            if sites and mixes_degrees and has_ground:
                message = tr(
                    "It is in degrees, but the study is on a local grid. Give REGION too, or tick "
                    "ASSUME_METRES."
                )
                raise InputError(sites.parameter, message)
            layer_crs = shown.crs if shown else Crs(stored.layer_crs or stored.crs)
            if not like_sites and stored.region and stored.layer_crs:
                layer_crs = Crs(stored.layer_crs)
            frame = Frame(Crs(stored.crs), layer_crs, context)
            if not mixes_degrees and (has_ground or self._surrounds_sites(stored, frame)):
                return frame
            elsewhere = replace(stored, surroundings=None)
            self._stored = self._stored and replace(self._stored, study=elsewhere)
        leading = leading or sites
        if leading is None or shown is None:
            if stored:
                return Frame.as_they_stand(Crs(stored.layer_crs), context)
            raise InputError("REGION", tr("It is empty. Choose the polygons of the study area."))
        has_no_crs = bool(stored and not stored.crs and not leading.crs.isValid())
        return replace(vectors.frame_of(job, leading, has_no_crs), layer_crs=shown.crs)

    def _surrounds_sites(self, study: Study, frame: Frame) -> bool:
        if self._sites is None:
            return True
        with contextlib.suppress(InputError):
            return study.surrounds(vectors.points(self._job, self._sites, frame)[0])
        return False

    # The parameters

    def _value(self, name: str) -> Any:
        job = self._job
        if name == "MASK":
            xy = vectors.points(job, vectors.read_layer(job, name), self.frame)[0]
            if repeats := len(xy) - len(distinct := first_at_each_place(xy)):
                job.warn(tr("{0} duplicate points of {1} were left out.").format(repeats, name))
            return xy[distinct]
        if name == "REGION":
            return vectors.polygons(vectors.read_layer(job, name), self.frame)
        if name == "NON_HABITAT":
            return vectors.optional_polygons(job, name, self.frame)
        return plain_value(job, name)

    def _from_defaults(self, but: Collection[str]) -> dict[str, Any]:
        """Returns the defaults that were passed and that count; and tells of those that do not."""
        job, stated = self._job, statements(self._base)
        applied = (name for name in PARAMETERS if name not in but)
        defaults = [name for name in applied if job.standing(name) == Standing.DEFAULT]
        filled_in = {
            name: job.number(name)
            for name in defaults
            if name in SUGGESTED and getattr(self._base, name.lower()) is None
        }
        if "DENSITY_UNIT" in defaults and self._base.density_unit and self._has_own_density:
            # A dialog shows its default unit beside the density that the user typed.
            self._overrides["DENSITY_UNIT"] = DensityUnit.PER_100_KM2
            message = tr("Your density was read {0}, but the study's is {1}. Check DENSITY_UNIT.")
            job.warn(message.format(density_units()[0], density_units()[self._base.density_unit]))
        for name in defaults:
            if name in (*filled_in, "SIGMA", "LAMBDA0", "DENSITY", "DENSITY_UNIT"):
                continue
            if name in SUGGESTED or name in stated:
                value, words = stated.get(name, (0.0, "0"))
                self._tell_of_outranked(name, value, words)
        return filled_in

    @property
    def _has_own_density(self) -> bool:
        in_groups = any(self._overrides.get("GROUPS", [])[1::GROUP_COLUMNS])
        return in_groups or bool(self._overrides.keys() & {"DENSITY", "DENSITY_SURFACE"})

    def _tell_of_outranked(self, name: str, stated: float, words: str) -> None:
        job, default = self._job, plain_value(self._job, name)
        if not is_same_value(default, stated):
            message = tr(
                "{0} was not used: {1} is a default, which does not override the study's {2}. To "
                "make it do so, type “{0}” in OVERRIDE."
            )
            if name in ANALYSIS_PARAMETERS:
                message = tr(
                    "The study plans an analysis with {0} set to “{2}”, and this run keeps to "
                    "that. To use “{1}”, type “{0}” in OVERRIDE."
                )
            message = message.format(name, job.shown(name), words)
            # Every dialog passes defaults, so only one that turns a guess on or off is a surprise.
            is_switch = name in SUGGESTED or name in ANALYSIS_PARAMETERS
            is_surprising = is_switch and bool(default) != bool(stated)
            (job.warn if is_surprising else job.info)(message)

    # The log

    def record(self, study: Study, hidden: Sequence[str] = ()) -> None:
        """Logs the study as it is used, what overrode it, and how the layers' own differ.

        The parameters in `hidden` play no part in this run.
        """
        job, before, now = self._job, describe(self._base), describe(study)
        typed = self._filled_in | self._overrides
        overridden = self._differences(self._base, study)
        overridden |= typed.keys() - before.keys() - set(SUGGESTED)
        rows = [("STUDY", self._stored.origin if self._stored else tr("the parameters"))]
        for name in dict.fromkeys(name for name in (*now, *typed) if name not in hidden):
            words, is_layer = now.get(name, ""), bool(job.snapshot.layers.get(name))
            if name in typed and (
                not words or (is_layer and not words.startswith(job.shown(name)))
            ):
                words = ": ".join(filter(None, [job.shown(name), words]))
            is_override = name in self._overrides and (name in overridden or "RASTERS" in name)
            if self._stored and is_override:
                old = before.get(name, tr("none"))
                words = tr("{0}; it overrides the study's ({1})").format(words, old)
            if name != "DENSITY_UNIT" or name in typed:
                rows.append((name, words))
        for name in before if self._stored else ():
            if name not in {*now, *typed, *hidden}:
                rows.append((name, tr("none; the study's ({0}) is not used").format(before[name])))
        for name, words in rows:
            definition = job.algorithm.parameterDefinition(name)
            job.study_rows.append((definition.description() if definition else "", name, words))
            job.info(f"{name}: {words}")
        for carried in self._carried:
            self._compare_with(carried, study)

    def _differences(self, other: Study, used: Study) -> set[str]:
        """A value is the same if it is as asked for, or as it came out on the ground."""
        return set(differences(other, self.study)) & set(differences(other, used))

    def _compare_with(self, carried: StoredStudy, used: Study) -> None:
        designed_with = in_frame(carried.study, self.frame)
        # What is only written differently: a field that was renamed, and a level not yet settled.
        excused = {"DENSITY_UNIT", "DENSITY_RASTERS", "DETECTION_RASTERS"}
        excused |= (
            {"LAMBDA0_FIELD"} if designed_with.lambda0_field and used.lambda0_field else set()
        )
        words = describe(designed_with)
        if self._stored:
            for name, baseline in zip(("DENSITY", "LAMBDA0"), designed_with.baselines):
                excused |= {name} if baseline and baseline.is_typed else set()
            # The log already lists what the user changed.
            excused |= {STAND_INS.get(name, name) for name in self._overrides}
            excused |= {"SIGMA", "LAMBDA0"} if "ANIMAL_CLASSES" in self._overrides else set()
            excused |= self._filled_in.keys() - words.keys()
        differing = self._differences(designed_with, used) - excused
        listed = [
            f"{name} {words.get(name, tr('none'))}"
            for name in dict.fromkeys([*words, *describe(used)])
            if name in differing and self._job.algorithm.parameterDefinition(name)
        ]
        if listed:
            message = tr("The study of {0} differs from this run's. It was designed with: {1}.")
            self._job.warn(message.format(carried.origin, "; ".join(listed)))


def _states_animals(job: Job) -> bool:
    """Whether the parameters describe the animals, so that a layer's study is set aside."""
    rows = [row[1:4] for row in filled_rows(job.matrix("GROUPS"), GROUP_COLUMNS)]
    replaced = job.given("DENSITY_SURFACE"), job.given("LAMBDA0_FIELD"), False
    is_whole = rows and all(any(pair) for row in rows for pair in zip(row, replaced))
    return bool(is_whole) or any(map(job.is_set, ("SIGMA", "LAMBDA0", "DENSITY", *STAND_INS)))


def _stored_studies(
    job: Job, sites: Sequence[Layer], lenient: bool
) -> tuple[StoredStudy | None, list[StoredStudy]]:
    """Returns the study to start from, if any, and the others that the layers carry."""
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
