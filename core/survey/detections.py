"""Reads the detections file, and accounts for every row that is left out."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import InputError
from ..runtime import limits
from ..text import tr
from .dates import SECOND, Moment
from .moments import has_dates, moment_columns
from .reading import Reading, keep_only
from .records import Operation
from .sheet import Sheet, loose, plain_name
from .stations import Stations
from .vocabulary import UNIDENTIFIED, squashed

_FEW_ROWS = 5


class Detection(NamedTuple):
    animal: str
    station: int
    time: float
    has_clock: bool
    line: int


def secr_columns(cells: list[str]) -> Sequence[str]:
    """secr's capture file has no header."""
    is_secr = len(cells) >= 4 and re.fullmatch(r"-?\d+", cells[2])
    return ("session", "id", "occasion", "detector") if is_secr else ()


def of_interest(sheet: Sheet, reading: Reading) -> Sheet:
    """The identified animals of one species and session."""
    if not sheet.places("animal"):
        raise sheet.lacking(tr("the animal's identity"), "ANIMAL_COLUMN")
    if not has_dates(sheet) and not sheet.has("occasion"):
        raise sheet.lacking(tr("the date or occasion"), "DATE_COLUMN, OCCASION_COLUMN")
    filters = ("species", reading.species, "SPECIES"), ("session", reading.session, "SESSION")
    for role, wanted, setting in filters:
        if wanted:
            before, sheet = sheet, keep_only(sheet, role, wanted, setting, keep_blank=True)
            sheet = _without(
                sheet,
                [not c for c in sheet.column(role)],
                tr("No {0}, left out").format(role),
                reading,
            )
            if len(before.rows) > len(sheet.rows):
                note = tr("{0:,} rows are not of the {1} “{2}”.")
                reading.notes.append(note.format(len(before.rows) - len(sheet.rows), role, wanted))
    # A column that is there but empty is not passed over for a weaker one, such as a row id.
    animals = sheet.at(sheet.places("animal")[0])
    unknown = ["?" in name or bool(UNIDENTIFIED.fullmatch(squashed(name))) for name in animals]
    sheet = _without(sheet, unknown, tr("Unidentified animal, left out"), reading, animals)
    if not sheet.rows:
        raise InputError(sheet.parameter, tr("No row names its animal. Check ANIMAL_COLUMN."))
    _require_identities(sheet)
    sheet = _without(
        sheet,
        [loose(c) == "0" for c in sheet.column("count")],
        tr("A count of 0, left out"),
        reading,
    )
    for line, count, name in zip(
        sheet.lines, sheet.column("count"), sheet.at(sheet.places("animal")[0])
    ):
        if loose(count) not in ("", "1") or re.search(r"[,;] | & ", name):
            reading.report(
                sheet, line, tr("Several animals or detections in a row, kept as one"), name
            )
    levels = [cell.casefold() for cell in sheet.column("level")]
    if "event" in levels:
        sheet = _without(
            sheet, [x == "media" for x in levels], tr("Part of an event, left out"), reading
        )
    for role, _, setting in filters:
        kinds = {squashed(loose(cell)): cell for cell in sheet.column(role) if cell}
        if len(kinds) > 1:
            message = tr("The file has several: {0}. Choose one.")
            raise InputError(setting, message.format(", ".join(sorted(kinds.values())[:20])))
    return sheet


def _require_identities(sheet: Sheet) -> None:
    """A column called ID, in which nothing repeats, numbers the rows and not the animals."""
    place = sheet.places("animal")[0]
    names = sheet.at(place)
    if squashed(sheet.header[place]) == "id" and len(set(names)) == len(names) > _FEW_ROWS:
        raise sheet.lacking(tr("the animal's identity (no ID repeats)"), "ANIMAL_COLUMN")


def _without(
    sheet: Sheet, faulty: list[bool], problem: str, reading: Reading, values: Sequence[str] = ()
) -> Sheet:
    for row, line in enumerate(sheet.lines):
        if faulty[row]:
            reading.report(sheet, line, problem, values[row] if values else "")
    return sheet.where(not fault for fault in faulty)


def read_detections(
    sheet: Sheet, stations: Stations, by_date: bool, reading: Reading
) -> list[Detection]:
    names, animals = stations.named_in(sheet), sheet.at(sheet.places("animal")[0])
    dates, times = (
        moment_columns(sheet) if by_date else (sheet.column("occasion"), [""] * len(names))
    )
    order = reading.order_of(sheet, dates if by_date else ())
    spellings: dict[str, str] = {}
    found = []
    for line, animal, (name, station), date, time in zip(sheet.lines, animals, names, dates, times):
        moment = reading.calendar.moment(date, time, order) if by_date else _occasion(date)
        if station is None:
            reading.report(sheet, line, tr("Unknown station, left out"), name)
        elif moment is None:
            problem = tr("Unreadable date or occasion, left out")
            reading.report(sheet, line, problem, f"{date} {time}".strip())
        else:
            usual = spellings.setdefault(loose(animal), animal)
            if usual != animal:
                reading.report(sheet, line, tr("Another spelling of an animal, merged"), animal)
            if not by_date and date.startswith("-"):
                reading.report(sheet, line, tr("Not released (a negative occasion), kept"), date)
            found.append(Detection(plain_name(usual), station, *moment, line))
    return found


def _occasion(cell: str) -> Moment | None:
    digits = loose(cell.lstrip("-"))
    is_valid = digits.isdecimal() and len(digits) < 9 and 1 <= int(digits) <= limits.OCCASIONS
    return Moment(int(digits) - 1, False) if is_valid else None


def screened(
    sheet: Sheet, found: list[Detection], operation: Operation, reading: Reading
) -> list[Detection]:
    """Without those outside operating time, duplicates and repeats within the merging time."""
    kept, previous = [], None
    for detection in sorted(found):
        if not operation.covers(*detection[1:4]):
            reading.report(
                sheet, detection.line, tr("Outside operating time, left out"), detection.animal
            )
            continue
        is_again = previous is not None and previous[:2] == detection[:2]
        gap = detection.time - previous.time if previous and is_again else float("inf")
        problem, is_kept = "", True
        if gap < SECOND / 2 and not detection.has_clock:
            problem = tr("Same animal, station and day or occasion as another row, kept")
        elif gap < SECOND / 2:
            problem, is_kept = tr("Duplicate, left out"), False
        elif detection.has_clock and gap <= reading.merge_minutes / 1440 + SECOND / 2:
            problem, is_kept = tr("Repeat within the merging time, left out"), False
        if problem:
            reading.report(sheet, detection.line, problem, detection.animal)
        if is_kept:
            kept.append(detection)
        previous = detection
    return sorted(kept, key=lambda detection: detection.line)
