"""Reads effort that is one number for each station, and fits it among dated detections."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..text import listed, tr
from .detections import Sightings
from .numbers import decimal_mark, numbers_in
from .reading import Reading
from .records import Operation, merged
from .sheet import MOST_LISTED, Sheet
from .spans import Log
from .vocabulary import DAYS_IN, words_of

_MOST_DAYS = 20_000


def station_totals(log: Log, effort: Array, count: int) -> Array:
    """Returns each station's effort from that of the rows, which is (row, occasion).

    Rows that start together are cameras side by side. Those that start apart add up.
    """
    starts = log.sheet.at(log.sheet.place("start") if effort.shape[1] == 1 else None)
    stints: dict[tuple[int, str], Array] = {}
    for key, row in zip(zip(log.stations, starts), effort):
        if key in stints and log.sheet.has("effort") and not log.sheet.has("camera"):
            note = tr(
                "{0} gives a station's effort in several rows, of which the largest was used. If "
                "they add up, give their sum in one row."
            )
            log.reading.notes.append(note.format(log.sheet.file))
        stints[key] = np.maximum(stints.get(key, 0), row)
    total = np.zeros((count, effort.shape[1]))
    for (station, _), row in stints.items():
        total[station] += row
    return total


def effort_in_days(sheet: Sheet, reading: Reading) -> Array:
    """Returns each row's effort, converted from any unit in its heading. An empty cell is 0."""
    place = sheet.place("effort") or 0
    mark = decimal_mark(sheet, sheet.at(place), reading.decimal_mark)
    effort = numbers_in(sheet, place, mark, empty=0.0)
    effort *= next((DAYS_IN[w] for w in words_of(sheet.header[place]) if w in DAYS_IN), 1.0)
    if len(rows := np.flatnonzero((effort < 0) | (effort > _MOST_DAYS))):
        raise sheet.all_wrong(rows, place, tr("Effort must be a number of days. Correct it."))
    return effort


def _days_worked(log: Log, count: int) -> Array:
    return station_totals(log, effort_in_days(log.sheet, log.reading)[:, None], count)[:, 0]


def note_other_effort(log: Log, operation: Operation, names: Sequence[str]) -> None:
    """Adds a note if the effort column disagrees with the dates that were used in its place."""
    with (trial := log.reading.unheard()).attempt():
        gaps = np.abs(_days_worked(log, len(names)) - operation.effort)
    if not trial.faults and len(others := np.flatnonzero(gaps > 1 + 1e-6)):
        note = tr(
            "“{0}” of {1} was not used, and differs from the days between the dates at {2}. To "
            "use it, give EFFORT_COLUMN."
        )
        heading, where = log.sheet.heading(log.sheet.place("effort") or 0), log.sheet.file
        if heading in map(log.sheet.heading, log.sheet.places("end")):  # It gave the ends.
            note = tr(
                "With outages and overlaps taken off, the days worked differ from “{0}” of {1} at "
                "{2}. If it allows for those already, give EFFORT_COLUMN."
            )
        log.reading.notes.append(note.format(heading, where, listed([names[at] for at in others])))


def placed_effort(
    log: Log, sightings: Sightings, names: Sequence[str], within: Operation | None = None
) -> Operation:
    """Returns periods as long as each station's effort, on the days round its detections.

    They keep `within` any periods that are known, as far as they can.
    """
    effort, (station, days, _) = _days_worked(log, len(names)), sightings.usable()
    log.sheet.column("effort")
    first = sightings.origin if sightings.counts_days or not len(days) else math.floor(days.min())
    periods, too_short = [], []
    for at, length in enumerate(effort):
        seen = np.unique(np.floor(days[station == at]))
        allowed = np.empty(0)
        if within is not None and within.periods is not None:
            spans = (np.arange(np.floor(start), end) for start, end in within.periods[at])
            allowed = np.unique(np.concatenate([allowed, *spans]))
            seen = seen[np.isin(seen, allowed)]
        start = allowed[0] if len(allowed) else first
        low, high = (seen[0], seen[-1]) if len(seen) else (start, start)
        near = np.arange(max(start, low - math.ceil(length)), high + math.ceil(length) + 1)
        near = np.union1d(near, allowed)
        distance = np.maximum(np.maximum(low - near, near - high), 0)
        ranked = near[np.lexsort([distance, ~np.isin(near, allowed), ~np.isin(near, seen)])]
        if 0 < length < len(seen):
            too_short.append(names[at])
            length = len(seen)
        shares = (length - np.arange(math.ceil(length))).clip(0, 1)
        chosen = ranked[: len(shares)]
        periods.append(merged(np.column_stack([chosen, chosen + shares])))
    heading = log.sheet.served["effort"]
    if too_short:
        message = tr(
            "“{0}” is less than the number of days with detections at {1}. Give it in days."
        )
        log.reading.doubt(log.sheet.error(message.format(heading, listed(too_short, MOST_LISTED))))
    note = tr(
        "“{0}” of {1} gives how long each station worked, but not on which days, so they were "
        "placed round its detections. That is exact only for count detectors with no change over "
        "time. Otherwise give starts, ends and outages."
    )
    log.reading.notes.append(note.format(heading, log.sheet.file))
    return Operation(periods)
