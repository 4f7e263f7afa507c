"""Passes on what the stations file of a return says of its own dates."""

from __future__ import annotations

from ..text import listed, tr
from .detections import Sightings
from .moments import has_dates
from .numbers import number_in
from .reading import Reading
from .sheet import Sheet


def note_caveats(sheet: Sheet, sightings: Sightings, reading: Reading) -> None:
    """Notes ends that nobody recorded, and occasions that are about to be taken for days."""
    cells = zip(*(sheet.at(sheet.place(role)) for role in ("station", "assumed")))
    if names := [name for name, cell in cells if cell.casefold() not in ("", "no", "0")]:
        note = tr(
            "The end of these stations is only the planned one, so their effort may be wrong: {0}. "
            "In {1}, enter the last day that each worked, and clear its “end_assumed”."
        )
        reading.notes.append(note.format(listed([*dict.fromkeys(names)]), sheet.file))
    days = next(filter(None, sheet.at(sheet.place("occasion_days"))), "1")
    is_numbered = not (sightings.is_elapsed or has_dates(sightings.whole_table))
    if number_in(days) != 1 and sightings.counts_days and is_numbered:
        note = tr(
            "START_DATE makes each numbered occasion one day, but those of {0} last {1} days. "
            "Unless the detections are numbered by day, clear START_DATE, or density will be wrong."
        )
        reading.notes.append(note.format(sheet.file, days))
