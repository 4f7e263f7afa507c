"""`field_return`: a plan, set against what the team did."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..choices import Coordinates, DateOrder, DecimalMark, Detector
from ..errors import InputError, require_between, require_whole
from ..field.blocks import Blocks
from ..field.names import complete, highest_number
from ..field.outcomes import long_moves, outcomes, with_earlier
from ..field.pairing import NO_SITE, Matcher, Pairing, team_name
from ..field.returns import OPEN_END, FieldRecord, SiteOutcome, Status, named, stations_file
from ..field.season import Season, first_and_last_times, timed
from ..geometry.crs import metres_per_unit
from ..inputs.attributes import Attributes
from ..inputs.blockfields import with_blocks
from ..inputs.detectors import OWN_RATE_FIELD, Detectors, as_detectors
from ..inputs.fieldrecords import exported_names, open_field_sheet, sheet_records, waypoint_records
from ..inputs.gpsfiles import is_gps_file
from ..inputs.returnfields import return_columns, stored_first_day, stored_periods
from ..reports.page import Page, Verdict
from ..reports.returns import ReturnView, return_report, return_rows, return_verdict
from ..runtime import limits
from ..runtime.progress import Progress
from ..study.assumptions import Placement, Study, require_study
from ..survey.dates import Calendar, date_order, iso
from ..survey.fates import Fate, is_literal
from ..survey.reading import Reading
from ..text import listed, tr
from .evaluating import Evaluation, evaluate, warn_of_breaches
from .ground import station_fields
from .host import PYTHON, Host, task
from .latecomers import place_latecomers

_RULES_NOT_STORED = "stratum", "cell", "cost", "stop"  # The fields that such rules leave.


@dataclass(frozen=True, eq=False, repr=False)
class ReturnedSurvey(Evaluation):
    """The detectors that gave or will give data, and what to expect of them."""

    changes: ReturnView
    """What became of each site, and the errors before and after."""
    stations_text: str
    """A stations file for `read_survey`, as CSV."""

    @property
    def sites(self) -> Sequence[SiteOutcome]:
        """Every site, with its `name`, `status`, `xy`, `planned_xy`, `shift` and `dates`."""
        return self.changes.sites

    @property
    def planned_error(self) -> float:
        """The total error of the plan."""
        return self.changes.planned_error

    @property
    def verdict(self) -> Verdict:
        return return_verdict(self.changes, self.assessment)

    @property
    def outputs(self) -> dict[str, Any]:
        counted = Status.MOVED, Status.LOST, Status.NOT_REACHED, Status.ADDED
        counts = {status.name: len(named(self.sites, status)) for status in counted}
        return super().outputs | counts | {"PLANNED_ERROR": self.planned_error}

    def summary(self) -> Sequence[Sequence[str]]:
        return [*return_rows(self.changes), *super().summary()]

    def fill(self, page: Page) -> None:
        return_report(page, self.changes, self.view)


class _Step(Host):
    """Runs a task within another. Its doubts about inputs pass on, but not its conclusions."""

    def __init__(self, outer: Host, progress: Progress) -> None:
        super().__init__(progress)
        self._outer = outer

    def warn(self, message: str) -> None:
        self._outer.warn(message)

    def open_raster(self, *arguments: Any, **options: Any) -> Any:
        return self._outer.open_raster(*arguments, **options)

    def check_plane(self, xy: Array, crs: str) -> None:
        self._outer.check_plane(xy, crs)


@task()
def field_return(
    study: Study,
    detectors: Any,
    file: str | Path,
    place: int = 0,
    *,
    start_date: str = "",
    place_date: str = "",
    avoid_distance: float | None = None,
    coordinates: Any = Coordinates.DETECT,
    date_order: Any = DateOrder.DETECT,
    decimal_mark: Any = DecimalMark.DETECT,
    encoding: str = "",
    seed: int = 1,
    host: Host = PYTHON,
) -> ReturnedSurvey:
    """Sets what the team did against the plan, and returns the error now to be expected.

    - `detectors`: the plan, as it was exported.
    - `file`: the filled-in field sheet, or the GPS's waypoints as GPX or KML.
    - `place`: how many more detectors to put where they help most.
    - `start_date`: the season's first day; by default, the first on which a detector was set.
    - `place_date`: when the further detectors go out; by default, the day after the last date.
    - `avoid_distance`: the metres that they keep from sites that were not reached; by default σ.
    - `coordinates`, `date_order`, `decimal_mark`, `encoding`: as in `read_survey`.

    For example, `field_return(plan.study, plan, "sheet.csv", place=5)`.
    """
    require_study(study)
    require_whole("PLACE", place, 0, limits.DETECTORS)
    require_between("AVOID_DISTANCE", avoid_distance or 0.0, 0)
    if not place:
        host.unused(tr("PLACE is 0."), place_date=place_date or None, avoid_distance=avoid_distance)
        host.unused(seed=None)
    crs = study.crs and (study.layer_crs or study.crs)
    reading = Reading(
        crs=crs,
        crs_metres=metres_per_unit(crs) if crs else None,
        coordinates=Coordinates.of(coordinates, "COORDINATES"),
        date_order=DateOrder.of(date_order, "DATE_ORDER"),
        decimal_mark=DecimalMark.of(decimal_mark, "DECIMAL_MARK"),
    )
    first_day, late_day = (
        _day(start_date, "START_DATE", reading),
        _day(place_date, "PLACE_DATE", reading),
    )

    def step(start: float, end: float) -> Host:
        return _Step(host, host.progress.part(start, end))

    given = as_detectors(detectors, "DETECTORS", study.crs)
    planned = evaluate(study, given, with_error_range=False, host=step(0, 0.1))
    host.show_study(planned.study)
    plan, sigma = planned.detectors, min(model.sigma for model in planned.study.models)
    if is_gps := is_gps_file(path := Path(file)):
        marks = waypoint_records(path, study.crs)
        used = [team_name(mark.name) or mark.name for mark in marks]
    else:
        sheet, used = open_field_sheet(path, encoding, host.warn)
    names = exported_names(replace(plan, attributes=given.attributes), used)
    matcher = Matcher(names, plan.xy, sigma, host.warn)
    if is_gps:
        pairs = _marked(path, marks, matcher, first_day, reading, encoding, host)
    else:
        degrees = host.degrees(plan.xy, study.crs) if study.crs else plan.xy * np.nan
        about_sheet = sheet, used, dict(zip(names, degrees)), study.crs, reading
        pairs = matcher.rows(sheet_records(*about_sheet, host.warn))

    first_day, earlier = _earlier(given, first_day, host)
    season = Season(planned.study.occasions, study.occasion_days or 1.0, first_day)
    intended = np.ones((len(plan), season.occasions)) if plan.usage is None else plan.usage
    intended, rules = np.nan_to_num(intended, nan=1.0), plan.placement or Placement()
    begins = first_and_last_times(intended)[0]
    sites = outcomes(matcher, pairs, plan.is_new, begins, rules.highest_id)
    _require_news(sites, path)
    for row, periods in enumerate(earlier):
        sites[row] = with_earlier(sites[row], periods, is_gps)
        if len(periods) and np.any(sites[row].periods[:, 0] >= periods[-1, 1]):
            intended[row, int(begins[row]) :] = 1  # A replacement works to the season's end.
    planned_season, are_traps = season, planned.study.detector == Detector.MULTI_CATCH
    season, sites, usage = timed(sites, intended, plan.is_new, season, host.warn, are_traps)
    if not usage.any():
        raise InputError("RETURN", tr("No detector in it gives any data. Check its statuses."))
    _check_rules(planned.study, rules, sites, host)
    rules = replace(
        rules, highest_id=max(rules.highest_id, highest_number([s.name for s in sites]))
    )

    def standing(sites: Sequence[SiteOutcome], usage: Array) -> tuple[Study, Detectors]:
        actual = replace(planned.study, occasions=usage.shape[1], effort_field="")
        return actual, _standing(planned, sites, usage, rules)

    error_before = None
    if place:
        season = replace(season, occasions=max(season.occasions, planned_season.occasions))
        usage = np.pad(usage, ((0, 0), (0, season.occasions - usage.shape[1])))
        late = _rest_of(season, sites, late_day, host)
        actual, in_place = standing(sites, usage)
        before = evaluate(actual, in_place, with_error_range=False, host=step(0.1, 0.2))
        # A site that was left far behind is either unusable or, if that is a slip, taken.
        left = [s for s in sites if s.status == Status.NOT_REACHED] + long_moves(sites, sigma)
        unreached = np.array([s.xy if s.plan_row is None else s.planned_xy for s in left])
        avoided = sigma if avoid_distance is None else avoid_distance
        about = int(place), late, unreached, avoided, seed, step(0.2, 0.8)
        xy = place_latecomers(actual, in_place, *about)
        if any(map(given.attributes.has, _RULES_NOT_STORED)):
            message = tr(
                "The layer does not store its strata, cells, budget or field time, so the newly "
                "placed detectors were not held to those. Check them on the map."
            )
            host.warn(message)
        periods = season.periods(late * (season.first_day is not None))
        names = complete([""] * len(xy), rules.highest_id).names
        sites += [SiteOutcome(name, Status.NEW, at, periods=periods) for name, at in zip(names, xy)]
        usage, error_before = np.vstack([usage, np.tile(late, (len(xy), 1))]), before.total_error
        rules = replace(rules, highest_id=highest_number(names))

    now = evaluate(*standing(sites, usage), host=step(0.8, 1))
    host.caution(*now.assessment.warnings)
    working = [site for site in sites if site.gives_data]
    columns = {**now.detectors.attributes.columns, **return_columns(working, season.first_day)}
    doubtful = [site.name for site in long_moves(sites, sigma)]
    is_over = not any(map(_is_still_out, working))
    changes = ReturnView(
        sites, usage, season, planned.total_error, error_before, doubtful, is_over, sigma / 4
    )
    return ReturnedSurvey(
        host.log,
        now.study,
        replace(now.detectors, attributes=Attributes(columns)),
        now.assessment,
        now.misplaced,
        changes,
        _stations_text(working, usage[usage.any(axis=1)], season, study.crs, is_gps, host),
    )


def _day(text: str, parameter: str, reading: Reading) -> float | None:
    if not (text := str(text).strip()):
        return None
    moment = Calendar().moment(text, "", date_order([text], parameter, reading.date_order))
    if moment is None:
        raise InputError(parameter, tr("“{0}” is no date. Write it as 2026-01-31.").format(text))
    return math.floor(moment.days)


def _earlier(
    given: Detectors, first_day: float | None, host: Host
) -> tuple[float | None, list[Array]]:
    """Returns the season's first day, and the periods that an earlier return left in the layer."""
    stored = stored_first_day(given.attributes)
    if stored is None:
        return first_day, []
    if first_day in (None, stored):
        return stored, stored_periods(given.attributes, len(given))
    message = tr(
        "DETECTORS is of a season that began on {0}. START_DATE differs, so the layer's dates were "
        "not used. To carry on with that season, clear START_DATE."
    )
    host.warn(message.format(iso(stored, False)))
    return first_day, []


def _marked(
    path: Path,
    records: Sequence[FieldRecord],
    matcher: Matcher,
    first_day: float | None,
    reading: Reading,
    encoding: str,
    host: Host,
) -> list[Pairing]:
    """Returns the waypoints that the team marked this season, matched to the plan."""
    settings = {"coordinates": reading.coordinates, "decimal_mark": reading.decimal_mark}
    unused = {name: value or None for name, value in {**settings, "encoding": encoding}.items()}
    host.unused(tr("RETURN holds waypoints."), **unused)
    pairs = matcher.waypoints(records)
    if old := [
        record
        for record, *_ in pairs
        if first_day is not None and np.any(record.periods[:, 0] < first_day)
    ]:
        message = tr("These waypoints were marked before START_DATE, and were left out: {0}.")
        host.warn(message.format(listed([record.name for record in old])))
        pairs = matcher.waypoints([record for record in records if record not in old])
    if all(pair.site == NO_SITE for pair in pairs):
        message = tr(
            "“{0}” has no waypoint that the team marked near a site. Those of the plan do not show "
            "a visit. Choose the file from the GPS, or the filled-in field sheet."
        )
        raise InputError("RETURN", message.format(path.name))
    for record in (pair.record for pair in pairs):
        meanings = {
            Fate.LOST: tr("“{0}” (waypoint {1}) was taken to mean lost with no data."),
            Fate.NOT_REACHED: tr("“{0}” (waypoint {1}) was taken to mean not reached."),
            Fate.UNCLEAR: tr("What does “{0}” mean (waypoint {1})? It was passed over."),
        }
        if record.fate in meanings and not is_literal(record.words):
            host.warn(meanings[record.fate].format(record.words[:60], record.name))
    return pairs


def _require_news(sites: Sequence[SiteOutcome], path: Path) -> None:
    if all(site.record and site.record.fate == Fate.UNSAID and site.shift == 0 for site in sites):
        message = tr(
            "“{0}” has no date, status or changed position. Choose the sheet that the team filled "
            "in, with its dates under “start” and “end”."
        )
        raise InputError("RETURN", message.format(path.name))


def _check_rules(study: Study, rules: Placement, sites: Sequence[SiteOutcome], host: Host) -> None:
    """Warns of the detectors that the team moved or added against the rules of the design."""
    sites = [site for site in sites if site.gives_data]
    xy, names = np.array([site.xy for site in sites]), [site.name for site in sites]
    is_changed = np.array([site.status in (Status.MOVED, Status.ADDED) for site in sites])
    warn_of_breaches(study, rules, xy, names, is_changed, host)


def _is_still_out(site: SiteOutcome) -> bool:
    if not len(site.recorded):
        return site.status != Status.AS_PLANNED or site.record is not None
    return not site.has_end


def _rest_of(season: Season, sites: Sequence[SiteOutcome], day: float | None, host: Host) -> Array:
    """Returns the usage of a detector that goes out on `day`, or after the last recorded date."""
    if season.first_day is None and day is not None:
        message = tr("The file has no dates, so PLACE_DATE needs the season's first day. Enter it.")
        raise InputError("START_DATE", message)
    if day is None:
        periods = [site.recorded for site in sites]
        days = [math.floor(start) + 1 for spans in periods for start, _ in spans]
        days += [math.ceil(end) for spans in periods for _, end in spans if end < OPEN_END]
        if not days:
            message = tr(
                "The file has no dates, so the newly placed detectors were given the whole season. "
                "If they go out later, give START_DATE and PLACE_DATE."
            )
            host.warn(message)
            return np.ones(season.occasions)
        day = max(days)
    usage = season.usage(np.array([[day, OPEN_END]]))
    if not usage.any():
        message = tr(
            "The season ends on {0}, so detectors that go out on {1} would have no time. Raise "
            "OCCASIONS, or give an earlier PLACE_DATE."
        )
        raise InputError("PLACE", message.format(season.dates[1], iso(day, False)))
    return usage


def _standing(
    planned: Evaluation, sites: Sequence[SiteOutcome], usage: Array, rules: Placement
) -> Detectors:
    """Returns the sites that give data as detectors, with the plan's fields that shape their λ0."""
    plan, usage = planned.detectors, usage[[site.gives_data for site in sites]]
    sites = [site for site in sites if site.gives_data]
    columns: dict[str, Any] = {
        "new": np.array([site.status in (Status.NEW, Status.TO_COME) for site in sites])
    }
    for field in filter(plan.attributes.has, (OWN_RATE_FIELD, *station_fields(planned.study))):
        cells = plan.attributes[field]
        columns[field] = [
            (site.record and site.record.covariates.get(field))
            or (None if site.plan_row is None else cells[site.plan_row])
            for site in sites
        ]
    xy, names = np.array([site.xy for site in sites]), [site.name for site in sites]
    standing = Detectors(xy, names, usage, Attributes(columns), plan.crs, rules, plan.chosen_from)
    if planned.blocks is None:
        return standing
    rows = [-1 if site.plan_row is None else site.plan_row for site in sites]
    numbers = np.append(planned.blocks.number, 0)[rows]
    # A site that works just when a block does is read back as one of that block.
    for number, schedule in Blocks(numbers, usage).usual.items():
        numbers[np.isclose(usage, schedule).all(axis=1)] = number
    return with_blocks(standing, Blocks(numbers, usage))


def _stations_text(
    sites: Sequence[SiteOutcome], usage: Array, season: Season, crs: str, is_gps: bool, host: Host
) -> str:
    """Stations are named as the team named them, and so as in its detections."""
    xy = np.array([site.xy for site in sites])
    places = dict(zip("xy", xy.T))
    if crs:
        places = dict(zip(("latitude", "longitude"), host.degrees(xy, crs).T[::-1]))
    used = [site.record.name if site.record else "" for site in sites]
    aliases = [(team_name(name) if is_gps else name) or s.name for name, s in zip(used, sites)]
    return stations_file(sites, places, usage, complete(aliases).names, season.occasion_days)
