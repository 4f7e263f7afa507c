"""`evaluate`, and the result that every task which ends in one layout shares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..assessment.assess import Assessment, Expectation, assess
from ..assessment.guesses import ErrorRange
from ..assessment.roads import with_roadside
from ..field.blocks import Blocks
from ..field.names import highest_number
from ..field.rules import SLACK, breaches
from ..geometry.features import as_lines
from ..inputs.attributes import Attributes
from ..inputs.blockfields import read_blocks, with_blocks
from ..inputs.detectors import OWN_RATE_FIELD, Detectors, as_detectors
from ..model.analysis import Analysis
from ..model.landscape import Landscape, Sites
from ..model.parameters import Uncertainty
from ..plots.overlays import Overlays
from ..reports.blocks import blocked_verdict
from ..reports.figures import key_rows
from ..reports.layout import LayoutView, evaluation_report, layout_verdict
from ..reports.outputs import layout_outputs, roadside_outputs
from ..reports.page import Page, Verdict
from ..search.changes import LayoutChanges
from ..study.assumptions import Placement, Study, require_study
from ..study.landscapes import MaskOptions
from ..text import listed, tr
from .ground import (
    Ground,
    as_layout,
    places_of,
    planned,
    prepare,
    station_fields,
    warn_if_elsewhere,
)
from .host import PYTHON, Host, task
from .result import Result
from .usage import planned_blocks, planned_usage


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Result):
    """A layout, and what to expect of it. With several groups, figures are of the hardest."""

    study: Study
    """As it was used, with all that depends on the ground filled in."""
    detectors: Detectors
    """With their names and usage, and attributes such as the `detections` expected at each."""
    assessment: Assessment
    """The detail behind the figures."""
    misplaced: Array
    """The indices of any detectors that break the rules under which the layout was designed."""

    @property
    def xy(self) -> Array:
        """A row of x and y for each detector."""
        return self.detectors.xy

    @property
    def cv(self) -> float:
        """The CV of the estimate of the region's mean density."""
        return self.assessment.cv

    @property
    def bias(self) -> float:
        """Of an analysis that leaves out some of the study's terms, as a share of true density."""
        return self.assessment.bias

    @property
    def turnover_bias(self) -> float:
        """The part of `bias` that comes from animals being replaced during the survey."""
        return self.worst.turnover_bias

    @property
    def total_error(self) -> float:
        """The CV together with the error from unsampled ground and any bias."""
        return self.assessment.total_error

    @property
    def error_range(self) -> ErrorRange:
        """Where the total error is likely to lie, given how uncertain the guesses are."""
        return self.assessment.error_range

    @property
    def animals(self) -> float:
        """E(n): the number of animals that are expected to be detected."""
        return self.worst.counts.n

    @property
    def recaptures(self) -> float:
        """E(r): the expected detections of animals after their first."""
        return self.worst.counts.r

    @property
    def movements(self) -> float:
        """E(m): the expected recaptures at another detector than the one before."""
        return self.worst.counts.m

    @property
    def detections(self) -> Array:
        """The number expected at each detector."""
        return self.assessment.detections

    @cached_property
    def worth(self) -> Array:
        """For each detector, the rise in `total_error` if it alone were lost.

        It may be 0 or less, and is NaN if the layout gives no estimate.
        """
        return LayoutChanges.of(self.assessment).if_lost()

    @property
    def alternatives(self) -> list[Expectation]:
        """The counts and precision for each group of animals."""
        return self.assessment.alternatives

    @property
    def worst(self) -> Expectation:
        """The counts and precision for the group with the highest total error."""
        return self.assessment.worst

    @property
    def landscape(self) -> Landscape:
        """The habitat mask."""
        return self.assessment.landscape

    @property
    def blocks(self) -> Blocks | None:
        """Each site's block and usage, if the detectors are moved."""
        return read_blocks(self.detectors)

    @property
    def view(self) -> LayoutView:
        """What its maps and reports are drawn from."""
        overlays = Overlays.of(self.study, self.detectors.placement)
        if self.assessment.roadside:
            overlays = replace(overlays, roads=self.assessment.roadside.roads)
        names = self.detectors.given_names()
        return LayoutView(self.assessment, self.study, overlays, names, blocks=self.blocks)

    @property
    def verdict(self) -> Verdict:
        return blocked_verdict(layout_verdict(self.assessment), self.blocks)

    @property
    def outputs(self) -> dict[str, Any]:
        return layout_outputs(self.assessment) | roadside_outputs(self.assessment)

    def summary(self) -> Sequence[Sequence[str]]:
        return key_rows(self.assessment)

    def fill(self, page: Page) -> None:
        evaluation_report(page, self.view)


class QuickEvaluation(Evaluation):
    """An evaluation whose verdict needs no further computing, as after each edit of a layout."""

    @property
    def verdict(self) -> Verdict:
        return blocked_verdict(layout_verdict(self.assessment, is_quick=True), self.blocks)


@task(xy="detectors")
def evaluate(
    study: Study,
    detectors: Any,
    *,
    analysis: Analysis | None = None,
    effort_field: str | None = None,
    ignore_effort: bool = False,
    with_error_range: bool = True,
    roads: Any = None,
    host: Host = PYTHON,
) -> Evaluation:
    """Returns the precision and the counts to expect from a given layout.

    - `detectors`: `Detectors`, or any form of points that it lists.
    - `analysis`: which of the study's terms will be fitted; by default, the study's plan.
    - `effort_field`: a field with each detector's effort. Our own layers' is used without asking.
    - `ignore_effort`: all detectors work on all the study's occasions, whatever they record.
    - `with_error_range`: False skips most of the work: the range over uncertain guesses, and what
      the verdict says of another analysis.
    - `roads`: lines, for the roadside bias; by default, the `access` of the layout's design.
    """
    given = GivenLayout.of(planned(study, analysis), detectors, host, effort_field, ignore_effort)
    ground, models = given.ground, given.ground.models
    roads, rules = as_lines(roads, study.crs, "ROADS"), given.detectors.placement
    warn_if_elsewhere(roads, "ROADS", ground.landscape.xy, host)
    if not with_error_range:
        models = [replace(model, uncertainty=Uncertainty()) for model in models]
    assessment = assess(ground.landscape, models, given.sites, host.progress, ground.study.analysis)
    assessment = with_roadside(assessment, roads or (rules.access if rules else None))
    host.caution(*assessment.warnings)
    return (Evaluation if with_error_range else QuickEvaluation)(
        host.log, ground.study, given.described(assessment), assessment, given.misplaced
    )


@dataclass(frozen=True, eq=False)
class GivenLayout:
    """Detectors that the user gave, checked and placed on a study's ground."""

    ground: Ground
    detectors: Detectors
    """Each has a name of its own."""
    sites: Sites
    misplaced: Array
    blocks: Blocks | None

    @classmethod
    def of(
        cls,
        study: Study,
        detectors: Any,
        host: Host,
        effort_field: str | None,
        ignore_effort: bool,
        options: MaskOptions | None = None,
    ) -> GivenLayout:
        """Takes the arguments of `evaluate`, and any `options` for the mask."""
        require_study(study)
        detectors = as_detectors(detectors, "DETECTORS", study.crs)
        detectors = replace(detectors, names=detectors.unique_names(host.warn))
        misplaced = check_placement(study, detectors, host)
        blocks = planned_blocks(study, detectors, host, effort_field, ignore_effort)
        usage = planned_usage(study, detectors, host, effort_field, ignore_effort)
        study = replace(study, occasions=usage.occasions) if usage else study
        ground = prepare(study, places_of(detectors), host, options)
        sites = replace(as_layout(ground, detectors, host), usage=usage)
        return cls(ground, detectors, sites, misplaced, blocks)

    def described(self, assessment: Assessment) -> Detectors:
        """Returns the detectors with what `assessment` found of each."""
        given = self.detectors
        about = given.given_names(), given.is_new, given.placement, [given]
        return with_blocks(described_layout(self.ground.study, assessment, *about), self.blocks)


def check_placement(study: Study, detectors: Detectors, host: Host) -> Array:
    """Warns of the named detectors that break the rules of their design, and returns which."""
    rules, names = detectors.placement, detectors.given_names()
    if rules is None or not rules.highest_id:
        return np.empty(0, np.int64)
    # A pasted copy of a detector that was in place has a later number.
    is_new = detectors.is_new | [highest_number([name]) > rules.highest_id for name in names]
    return warn_of_breaches(study, rules, detectors.xy, names, is_new, host)


def warn_of_breaches(
    study: Study, rules: Placement, xy: Array, names: Sequence[str], is_new: Array, host: Host
) -> Array:
    """Warns of those marked in `is_new` that break the `rules`, and returns their indices."""
    limited, misplaced = None, set()
    if rules.limit_raster is not None:
        limited = host.open_raster("DETECTORS", rules.limit_raster, study.crs).at(xy)
    for words, which in breaches(study, rules, xy, is_new, limited):
        message = tr("Detector {0} is {1}.") if len(which) == 1 else tr("Detectors {0} are {1}.")
        host.warn(message.format(listed([names[index] for index in which]), words))
        misplaced.update(which.tolist())
    return np.array(sorted(misplaced), np.int64)


def described_layout(
    study: Study,
    assessment: Assessment,
    names: Sequence[str],
    is_new: Array,
    rules: Placement | None,
    sources: Sequence[Detectors] = (),
    **more_columns: Any,
) -> Detectors:
    """Returns an assessed layout as detectors that carry all that a later task needs of them.

    `sources` are the same points as they were given, in order, for their station covariates.
    """
    sites, rules = assessment.detectors, rules or Placement()
    columns = {
        "new": is_new,
        "lambda0": assessment.landscape.heights(assessment.worst.model, sites),
        "detections": assessment.detections,
        **({} if sites.lambda0 is None else {OWN_RATE_FIELD: sites.lambda0}),
        **more_columns,
    }
    for field in station_fields(study):
        if any(source.attributes.has(field) for source in sources):
            columns.setdefault(field, [text for part in sources for text in _texts(part, field)])
    usage = None if sites.usage is None else sites.usage.over(study.occasions).table
    if usage is not None and not is_new.all():
        # New detectors are to work throughout, even if the survey is later given another length.
        usage[is_new & (usage == 1).all(axis=1)] = np.nan
    if not rules.highest_id and study.region is not None:
        stays_inside = study.region.covers(sites.xy[is_new], SLACK).all()
        rules = replace(rules, may_leave_region=not stays_inside)
    rules = replace(
        rules,
        highest_id=max(rules.highest_id, highest_number(names), 1),
        total_error=assessment.total_error if np.isfinite(assessment.total_error) else None,
    )
    candidates = study.surroundings and study.surroundings.xy
    return Detectors(sites.xy, names, usage, Attributes(columns), study.crs, rules, candidates)


def _texts(points: Detectors, field: str) -> list[str]:
    return points.attributes.texts(field) if points.attributes.has(field) else [""] * len(points)
