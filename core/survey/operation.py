"""Works out when each station worked. A station works while any of its cameras does."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..text import listed, tr
from .detections import Sightings
from .inference import possible_outages, with_roles
from .matching import UNKNOWN, stations_of
from .reading import Reading
from .records import Operation, merged
from .sheet import Sheet
from .spans import FOR_EVER, Log, Span, Unit
from .stations import Stations
from .totals import note_other_effort, placed_effort, station_totals
from .usage import day_of, occasion_of, read_usage, usage_places

_FEW_INSIDE = 0.2
_BY_CHANCE = 0.05  # that working cameras would detect nothing in the supposed outages


def read_operation(
    stations: Stations, operation_sheet: Sheet | None, sightings: Sightings, reading: Reading
) -> Operation | None:
    """Returns when each station worked, by date or by occasion, or None if the files do not say.

    Times come from `operation_sheet`, if there is one, and from the stations file. `sightings` show
    whether the survey goes by dates, and whether listed periods are working times or outages.
    """
    stations_log = Log(stations.sheet, stations.of_row, reading)
    station_count = len(stations.names)
    operation_log = (
        None if not operation_sheet else _of_known_stations(operation_sheet, stations, reading)
    )
    stations_log = _with_likely_outages(stations_log, sightings)
    main_log = operation_log or stations_log
    is_one_occasion = (
        not sightings.is_dated and max(sightings.occasion_count, reading.occasions) == 1
    )
    if (usage := _by_occasion(main_log, sightings, station_count, is_one_occasion)) is not None:
        if any(log.outages for log in (main_log, stations_log)):
            reading.notes.append(
                tr(
                    "Dated outages were not used, since effort is by occasion. Check that it has "
                    "them."
                )
            )
        if main_log.has_ranges:
            note = tr(
                "The start and end dates were not used, since effort is also given by occasion."
            )
            fix = tr("If occasions are days, give START_DATE to use the dates.")
            reading.notes.append(note if is_one_occasion else f"{note} {fix}")
        return Operation(usage=usage)
    operation = _dated(stations_log, operation_log, sightings, station_count)
    if operation is not None and is_one_occasion:
        note = tr("There is one occasion, so its effort is the days that each station worked.")
        reading.notes.append(note)
        return Operation(usage=operation.effort[:, None])
    logs = [log for log in (main_log, stations_log) if log.sheet.has("effort")]
    if logs and sightings.is_dated:
        has_times = any(log.has_ranges or log.has_switches for log in (main_log, stations_log))
        has_times |= bool(usage_places(main_log.sheet))
        is_chosen = "effort" in logs[0].sheet.named or (
            logs[0] is operation_log and not logs[0].has_ranges
        )
        if operation is None or is_chosen or not has_times:
            return placed_effort(logs[0], sightings, stations.names, operation)
        note_other_effort(logs[0], operation, stations.names)
    return operation


def _with_likely_outages(log: Log, sightings: Sightings) -> Log:
    """Takes unexplained pairs of dates as outages, if detections are tellingly absent there."""
    is_open = log.has_ranges and sightings.is_dated and not sightings.is_elapsed
    if not (roles := possible_outages(log.sheet, log.reading) if is_open else {}):
        return log
    unheard = log.reading.unheard()
    sheet = replace(with_roles(log.sheet, roles, unheard), served={}, read_as={})
    with unheard.attempt():
        trial, count = Log(sheet, log.stations, unheard), max(log.stations) + 1
        working, outages = (
            [merged(span[1:3] for span in spans) for spans in _by_station(group, count)]
            for group in (trial.ranges()[0], trial.outages)
        )
        are_inside = not any(len(merged(*pair)) for pair in zip(outages, working))
        lost, whole = Operation(outages), Operation(working)
        share_left = 1 - lost.effort / np.maximum(whole.effort, 1e-9)
        station = sightings.usable()[0]
        is_telling = np.prod(share_left[station]) < _BY_CHANCE
        if are_inside and is_telling and not lost.covers(*sightings.usable()).any():
            return Log(with_roles(log.sheet, roles, log.reading), log.stations, log.reading)
    return log


def _dated(
    stations_log: Log, operation_log: Log | None, sightings: Sightings, station_count: int
) -> Operation | None:
    """Returns the periods for which each station worked, or None if the files give no dates."""
    main_log, reading = operation_log or stations_log, stations_log.reading
    working, outages = _by_date(main_log, sightings)
    if operation_log is not None and not (working or outages or main_log.sheet.has("effort")):
        raise operation_log.sheet.lacking(
            tr("start and end, on and off, single days or effort"),
            "START_COLUMN, END_COLUMN, EFFORT_COLUMN",
        )
    if unused_dates := main_log.idle_dates:
        note = tr(
            "These dates of {0} were not used: {1}. If they are needed, give START_COLUMN and "
            "END_COLUMN, or OUTAGE_START_COLUMN and OUTAGE_END_COLUMN."
        )
        reading.notes.append(note.format(main_log.sheet.file, listed(unused_dates)))
    if not (working or outages):
        return None
    if (
        operation_log is not None
        and not outages
        and _are_outages(operation_log, working, sightings, stations_log)
    ):
        working, outages = [], working
    listed_spans = working if operation_log is None else []
    if operation_log is not None and (outages or stations_log.outages):
        listed_spans = _by_date(stations_log, sightings)[0]
    if not (working or listed_spans):
        period = _assumed_period(sightings, reading)
        listed_spans = [Span(unit, *period, 0) for unit in stations_log.units]
    working = working or listed_spans
    cameras = listed_spans or [Span(unit, -FOR_EVER, FOR_EVER, 0) for unit in stations_log.units]
    _check_cameras(main_log, outages, cameras + working)
    outages += stations_log.outages if operation_log is not None else []
    groups = (_by_station(spans, station_count) for spans in (working, outages, cameras))
    return Operation(list(map(_periods, *groups)))


def _of_known_stations(sheet: Sheet, stations: Stations, reading: Reading) -> Log:
    owners, names = stations_of(sheet, stations, reading)
    if np.all(owners == UNKNOWN):
        message = tr("No row names a station of {0}. It has {1}. Check STATION_COLUMN.")
        raise sheet.error(message.format(stations.sheet.file, listed([*dict.fromkeys(names)])))
    sheet = reading.without(sheet, list(owners == UNKNOWN), tr("Unknown station, left out"), names)
    return Log(sheet, owners[owners != UNKNOWN].tolist(), reading)


def _by_occasion(
    log: Log, sightings: Sightings, station_count: int, is_one_occasion: bool
) -> Array | None:
    """Returns the effort by (station, occasion), or None if there is none or it goes by dates."""
    sheet, places = log.sheet, usage_places(log.sheet)
    has_periods = log.has_ranges or log.has_switches
    wants_total = not has_periods or is_one_occasion or "effort" in sheet.named
    if wants_total and not (places or sightings.is_dated):
        places = [place for place in [sheet.place("effort")] if place is not None]
    is_dated = has_periods or any(day_of(sheet.header[place]) for place in places)
    if not places or sightings.counts_days or (sightings.is_dated and is_dated):
        return None
    if occasion_of(sheet.header[places[0]]) == 0:
        sightings.first_occasion = 0
    by_row = read_usage(
        sheet, places, max(sightings.occasion_count, log.reading.occasions), log.reading
    )
    return station_totals(log, by_row, station_count)


def _by_date(log: Log, sightings: Sightings) -> tuple[list[Span], list[Span]]:
    """Returns the spans in which cameras worked, and the spans of their outages."""
    working: list[Span] = []
    outages: list[Span] = []
    if log.has_ranges or log.has_switches:
        working, outages = log.ranges() if log.has_ranges else log.switches()
    elif places := usage_places(log.sheet):
        usage = read_usage(log.sheet, places, 1 if len(places) > 1 else 2, log.reading)
        if day_of(log.sheet.header[places[0]]):
            working = list(log.days(log.day_starts(places), usage))
        elif sightings.counts_days and not (
            len(places) == 1 and usage.shape[1] == 2 and usage.max() > 1
        ):
            working = list(log.days(sightings.origin + np.arange(usage.shape[1]), usage))
        else:
            raise log.sheet.error(
                tr("Its effort is not tied to dates. Give a start and an end for each station.")
            )
    return working, outages + log.outages


def _are_outages(log: Log, spans: list[Span], sightings: Sightings, stations_log: Log) -> bool:
    """Returns whether a file's periods are outages, judging by how few detections they hold."""
    if not (log.has_ranges and sightings.is_dated) or sightings.is_elapsed or True in log.states:
        return False
    count = max(stations_log.stations) + 1
    as_working = Operation(
        [merged(span[1:3] for span in station_spans) for station_spans in _by_station(spans, count)]
    )
    station, days, has_clock = sightings.usable()
    inside = as_working.covers(station, days, has_clock)
    has_reasons = log.sheet.has("reason") and all(log.sheet.column("reason"))
    if not len(days) or inside.mean() >= (0.5 if has_reasons else _FEW_INSIDE):
        return False
    # Working times of another season hold no detections either.
    starts, ends = np.array([span[1:3] for span in spans]).T
    if not stations_log.has_ranges and (
        ends.max() < days.min() - 30 or starts.min() > days.max() + 30
    ):
        return False
    note = tr(
        "The periods of {0} hold only {1:,} of {2:,} detections, so they were taken as outages. If "
        "they are working times, add a column Status that says on."
    )
    log.reading.notes.append(note.format(log.sheet.file, int(inside.sum()), len(days)))
    return True


def _check_cameras(log: Log, outages: Sequence[Span], working: Sequence[Span]) -> None:
    known: dict[int, set[Unit]] = {}
    for span in working:
        known.setdefault(span.unit.station, set()).add(span.unit)
    for span in outages:
        units = [unit for unit in known.get(span.unit.station, ()) if unit.overlaps(span.unit)]
        if not units and any(span.unit[1:]):
            cause = tr("The station has no such camera or deployment. Correct it.")
            raise log.sheet.wrong(
                span.row, log.sheet.place("camera") or log.sheet.place("deployment") or 0, cause
            )
        if span.unit.camera and not any(unit.camera for unit in units):
            note = tr(
                "No file lists each station's cameras, so a camera's outage was taken as its "
                "station's."
            )
            log.reading.notes.append(note)


def _by_station(spans: Sequence[Span], count: int) -> list[list[Span]]:
    groups: list[list[Span]] = [[] for _ in range(count)]
    for span in spans:
        groups[span.unit.station].append(span)
    return groups


def _periods(working: list[Span], outages: list[Span], cameras: list[Span]) -> Array:
    """Returns the working periods of one station, less its outages.

    `cameras` say which cameras it had, where `working` is of the station as a whole.
    """

    def unit_uptime(spans: list[Span], unit: Unit) -> Array:
        unit_periods = (span[1:3] for span in spans if span.unit == unit)
        return merged(unit_periods, (span[1:3] for span in outages if span.unit.overlaps(unit)))

    def uptime(spans: list[Span]) -> list[Array]:
        return [
            period for unit in {span.unit for span in spans} for period in unit_uptime(spans, unit)
        ]

    station_periods = [span[1:3] for span in working if not any(span.unit[1:])]
    all_down = merged((span[1:3] for span in outages), uptime(cameras))
    return merged(
        [
            *merged(station_periods, all_down),
            *uptime([span for span in working if any(span.unit[1:])]),
        ]
    )


def _assumed_period(sightings: Sightings, reading: Reading) -> tuple[float, float]:
    days = sightings.usable()[1]
    if not len(days):
        raise sightings.sheet.error(
            tr("No row has a known station and a date. Check that the files belong together.")
        )
    first = sightings.origin if sightings.counts_days else math.floor(days.min())
    last = max(math.floor(days.max()) + 1.0, first + reading.occasions * sightings.counts_days)
    note = tr(
        "No operating times were found, so every station is taken to have worked for the {0:g} "
        "days that the detections span. If they did not, give OPERATION_FILE, or name the "
        "columns in START_COLUMN and END_COLUMN or in EFFORT_COLUMN."
    )
    reading.notes.append(note.format(last - first))
    return first, last


def assumed_operation(sightings: Sightings, stations: int, reading: Reading) -> Operation:
    """Returns an operation in which all of the `stations` worked throughout the survey.

    It is for files that give no operating times, so the survey's length comes from the detections
    or from the user's number of occasions.
    """
    if sightings.is_dated:
        return Operation([np.array([_assumed_period(sightings, reading)], float)] * stations)
    if not reading.occasions:
        note = tr("No usage was found, so every station is taken to have worked on {0} occasions.")
        reading.notes.append(note.format(sightings.occasion_count))
    return Operation(usage=np.ones((stations, reading.occasions or sightings.occasion_count)))
