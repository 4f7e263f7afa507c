"""Works out when each station worked. It does so while any of its cameras does."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..text import listed, tr
from .detections import Sightings
from .matching import UNKNOWN, stations_of
from .reading import Reading
from .records import Operation, merged
from .sheet import Sheet
from .spans import FOR_EVER, Log, Span, Unit
from .stations import Stations
from .usage import day_of, occasion_of, read_usage, usage_places

_FEW_INSIDE = 0.2


def read_operation(
    stations: Stations, own_file: Sheet | None, seen: Sightings, reading: Reading
) -> Operation | None:
    """None if the files do not say."""
    in_stations, count = Log(stations.sheet, stations.of_row, reading), len(stations.names)
    own = None if not own_file else _of_known_stations(own_file, stations, reading)
    main = own or in_stations
    if (usage := _by_occasion(main, seen, count)) is not None:
        if any(log.outages for log in (main, in_stations)):
            reading.notes.append(
                tr(
                    "Dated outages were not used, since effort is by occasion. Check that it has "
                    "them."
                )
            )
        return Operation(usage=usage)
    working, outages = _by_date(main, seen)
    if own is not None and not (working or outages):
        raise own.sheet.lacking(
            tr("start and end, on and off, or single days"), "START_COLUMN, END_COLUMN"
        )
    if idle := main.idle_dates:
        reading.notes.append(
            tr("These dates of {0} were not used: {1}.").format(main.sheet.file, listed(idle))
        )
    if not (working or outages):
        return None
    if own is not None and not outages and _are_outages(own, working, seen, in_stations):
        working, outages = [], working
    listed_spans = working if own is None else []
    if own is not None and (outages or in_stations.outages):
        listed_spans = _by_date(in_stations, seen)[0]
    if not (working or listed_spans):
        period = _assumed_period(seen, reading)
        listed_spans = [Span(unit, *period, 0) for unit in in_stations.units]
    working = working or listed_spans
    cameras = listed_spans or [Span(unit, -FOR_EVER, FOR_EVER, 0) for unit in in_stations.units]
    _check_cameras(main, outages, cameras + working)
    outages += in_stations.outages if own is not None else []
    groups = (_by_station(spans, count) for spans in (working, outages, cameras))
    return Operation(list(map(_periods, *groups)))


def _of_known_stations(sheet: Sheet, stations: Stations, reading: Reading) -> Log:
    owners, names = stations_of(sheet, stations, reading)
    if np.all(owners == UNKNOWN):
        message = tr("No row names a station of {0}. It has {1}. Check STATION_COLUMN.")
        raise sheet.error(message.format(stations.sheet.file, listed([*dict.fromkeys(names)])))
    sheet = reading.without(sheet, list(owners == UNKNOWN), tr("Unknown station, left out"), names)
    return Log(sheet, owners[owners != UNKNOWN].tolist(), reading)


def _by_occasion(log: Log, seen: Sightings, count: int) -> Array | None:
    """(station, occasion), unless the survey goes by dates."""
    sheet, places = log.sheet, usage_places(log.sheet)
    has_periods = log.has_ranges or log.has_switches
    if not (places or has_periods or seen.is_dated):
        places = [at for at in [sheet.place("effort")] if at is not None]
    is_dated = has_periods or any(day_of(sheet.header[at]) for at in places)
    if not places or seen.counts_days or (seen.is_dated and is_dated):
        return None
    if occasion_of(sheet.header[places[0]]) == 0:
        seen.first_occasion = 0
    by_row = read_usage(sheet, places, max(seen.occasion_count, log.reading.occasions), log.reading)
    usage = np.zeros((count, by_row.shape[1]))
    np.maximum.at(usage, log.stations, by_row)
    return usage


def _by_date(log: Log, seen: Sightings) -> tuple[list[Span], list[Span]]:
    """Working, and out."""
    working: list[Span] = []
    outages: list[Span] = []
    if log.has_ranges or log.has_switches:
        working, outages = log.ranges() if log.has_ranges else log.switches()
    elif places := usage_places(log.sheet):
        usage = read_usage(log.sheet, places, 1 if len(places) > 1 else 2, log.reading)
        if day_of(log.sheet.header[places[0]]):
            working = list(log.days(log.day_starts(places), usage))
        elif seen.counts_days and not (
            len(places) == 1 and usage.shape[1] == 2 and usage.max() > 1
        ):
            working = list(log.days(seen.origin + np.arange(usage.shape[1]), usage))
        else:
            raise log.sheet.error(
                tr("Its effort is not tied to dates. Give a start and an end for each station.")
            )
    return working, outages + log.outages


def _are_outages(log: Log, spans: list[Span], seen: Sightings, in_stations: Log) -> bool:
    """A list of periods in which animals were not seen is not one of working."""
    if not (log.has_ranges and seen.is_dated) or seen.is_elapsed or True in log.states:
        return False
    count = max(in_stations.stations) + 1
    as_working = Operation([merged(span[1:3] for span in own) for own in _by_station(spans, count)])
    station, days, has_clock = seen.usable()
    inside = as_working.covers(station, days, has_clock)
    has_reasons = log.sheet.has("reason") and all(log.sheet.column("reason"))
    if not len(days) or inside.mean() >= (0.5 if has_reasons else _FEW_INSIDE):
        return False
    # Working times of another season hold no detections either.
    starts, ends = np.array([span[1:3] for span in spans]).T
    if not in_stations.has_ranges and (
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
        units = [own for own in known.get(span.unit.station, ()) if own.overlaps(span.unit)]
        if not units and any(span.unit[1:]):
            cause = tr("The station has no such camera or deployment. Correct it.")
            raise log.sheet.wrong(
                span.row, log.sheet.place("camera") or log.sheet.place("deployment") or 0, cause
            )
        if span.unit.camera and not any(own.camera for own in units):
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
    """Of one station. `cameras` say which it had, where `working` is of the station as a whole."""

    def up(spans: list[Span], unit: Unit) -> Array:
        own = (span[1:3] for span in spans if span.unit == unit)
        return merged(own, (span[1:3] for span in outages if span.unit.overlaps(unit)))

    def any_up(spans: list[Span]) -> list[Array]:
        return [period for unit in {span.unit for span in spans} for period in up(spans, unit)]

    whole = [span[1:3] for span in working if not any(span.unit[1:])]
    all_down = merged((span[1:3] for span in outages), any_up(cameras))
    return merged(
        [*merged(whole, all_down), *any_up([own for own in working if any(own.unit[1:])])]
    )


def _assumed_period(seen: Sightings, reading: Reading) -> tuple[float, float]:
    days = seen.usable()[1]
    if not len(days):
        raise seen.sheet.error(
            tr("No row has a known station and a date. Check that the files belong together.")
        )
    first = seen.origin if seen.counts_days else math.floor(days.min())
    last = max(math.floor(days.max()) + 1.0, first + reading.occasions * seen.counts_days)
    note = tr(
        "No operating times were found, so every station is taken to have worked for the {0:g} "
        "days that the detections span. Give OPERATION_FILE if they did not."
    )
    reading.notes.append(note.format(last - first))
    return first, last


def assumed_operation(seen: Sightings, stations: int, reading: Reading) -> Operation:
    if seen.is_dated:
        return Operation([np.array([_assumed_period(seen, reading)], float)] * stations)
    if not reading.occasions:
        note = tr("No usage was found, so every station is taken to have worked on {0} occasions.")
        reading.notes.append(note.format(seen.occasion_count))
    return Operation(usage=np.ones((stations, reading.occasions or seen.occasion_count)))
