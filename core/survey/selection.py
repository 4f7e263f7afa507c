"""Picks one species, and the sessions that were asked for. Nothing is pooled unasked."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..text import listed, tr
from .reading import MOST_LOST, Reading
from .records import Operation, merged
from .sheet import MOST_LISTED, Sheet, each, loose, plain_name
from .vocabulary import squashed

_MOST_SESSIONS = 30


def _key(name: str) -> str:
    """Returns what a species or session is matched by. Numbers stay apart, so 1.1 is not 11."""
    return "-".join(map(squashed, re.split(r"(?<=\d)[\W_]+(?=\d)", loose(name))))


def _in_natural_order(name: str) -> list[str]:
    return [
        part.zfill(12) if part.isdecimal() else part for part in re.split(r"(\d+)", name.casefold())
    ]


def in_time_order(names: Sequence[str]) -> list[str]:
    """Returns session names sorted by their years and numbers.

    Names that differ in words, such as “before” and “after”, stay as they were listed.
    """
    if len({re.sub(r"\d+", "0", name.casefold()) for name in names}) == 1:
        names = sorted(names, key=_in_natural_order)
    years = {name: re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", name)[:1] for name in names}
    return sorted(names, key=years.__getitem__) if all(years.values()) else list(names)


def kinds(sheets: Sequence[Sheet], role: str) -> list[str]:
    """Returns the distinct values, in order, that the sheets have for "species" or "session"."""
    found = {
        _key(cell): plain_name(cell)
        for sheet in sheets
        for cell in dict.fromkeys(sheet.column(role))
        if cell
    }
    names = list(found.values())
    return in_time_order(names) if role == "session" else sorted(names, key=_in_natural_order)


def part(sheet: Sheet, role: str, wanted: str) -> Sheet:
    """Returns the rows whose `role` column holds `wanted` or is empty, or all if none is wanted."""
    key = _key(wanted)
    if found := [table for name, table in sheet.sessions.items() if _key(name) == key]:
        return found[0]
    return (
        sheet.where(each(lambda cell: not cell or _key(cell) == key, sheet.column(role)))
        if wanted
        else sheet
    )


def require_kind(sheet: Sheet, role: str, wanted: str) -> None:
    """Raises an InputError, which lists the choices, unless a row has `wanted` for this `role`."""
    found = kinds([sheet], role)
    if _key(wanted) not in map(_key, found):
        message = tr("No row has “{0}”. Choose one that it has: {1}.")
        raise sheet.error(
            message.format(wanted, listed(found, MOST_LISTED) or tr("none")), role.upper()
        )


def require_one(sheet: Sheet, role: str) -> None:
    """Raises an InputError if the table has several species or sessions, as `role` says."""
    if len(found := kinds([sheet], role)) > 1:
        fix = tr("Choose one, or tick ALL_SESSIONS.") if role == "session" else tr("Choose one.")
        message = tr("“{0}” has several: {1}. {2}")
        raise sheet.error(
            message.format(sheet.served[role], listed(found, MOST_LISTED), fix), role.upper()
        )


def only(sheet: Sheet, role: str, wanted: str, reading: Reading) -> Sheet:
    """Returns the detections of the `wanted` species or session, or of any if it is empty.

    Rows of another are counted in a note. Rows of none are left out and reported one by one.
    """
    if wanted:
        require_kind(sheet, role, wanted)
        before, sheet = len(sheet), part(sheet, role, wanted)
        if len(sheet) < before:
            note = tr("{0:,} rows are not of the {1} “{2}”.")
            reading.notes.append(note.format(before - len(sheet), role, wanted))
    is_blank = [not cell for cell in sheet.column(role)]
    if role == "session" and sum(is_blank) > MOST_LOST * len(sheet):
        message = tr("{0:,} of {1:,} detections have no session. Fill it in on every row.")
        reading.doubt(sheet.error(message.format(sum(is_blank), len(sheet))))
    return reading.without(sheet, is_blank, tr("No {0}, left out").format(role))


def session_names(sheets: Sequence[Sheet], reading: Reading) -> list[str]:
    """Returns the names of the sessions to import, or one empty name if there is no choice.

    `sheets` are the detections, the stations and any operation file, in that order. Raises an
    InputError if there are several sessions and the user asked for neither one nor all.
    """
    with_sessions = [sheet for sheet in sheets if sheet.has("session")]
    if reading.session and reading.all_sessions:
        raise InputError("SESSION", tr("It is given together with ALL_SESSIONS. Use one of them."))
    # An operation file need not mention every session: it may list only outages.
    needing_all = [sheet for sheet in with_sessions if sheet in sheets[:2]] or with_sessions
    if reading.session:
        for sheet in needing_all or sheets[:1]:
            require_kind(sheet, "session", reading.session)
        return [reading.session]
    # The detections may be sorted by animal, so the stations' order comes first.
    names = kinds(sorted(with_sessions, key=lambda sheet: sheet is not sheets[1]), "session")
    if not reading.all_sessions or all(len(kinds([sheet], "session")) < 2 for sheet in sheets):
        for sheet in with_sessions:
            require_one(sheet, "session")
        if len(names) > 1:
            reading.notes.append(
                tr("The files name different sessions: {0}.").format(listed(names))
            )
        elif reading.all_sessions:
            reading.notes.append(
                tr("No file has several sessions. If one has, give SESSION_COLUMN.")
            )
        return [""]
    with_stations = set(map(_key, kinds(sheets[1:2], "session")))
    for name in names if all(sheets[1].column("session")) else ():
        if _key(name) not in with_stations:
            message = tr("It has no stations for the session “{0}”. Add them, or give SESSION.")
            raise sheets[1].error(message.format(name))
    return names


def note_dropped_sessions(sheet: Sheet, names: Sequence[str], reading: Reading) -> None:
    """Adds a note if the whole detections file has sessions besides those imported."""
    kept = set(map(_key, names))
    if dropped := [name for name in kinds([sheet], "session") if _key(name) not in kept]:
        note = tr(
            "These sessions have no identified animal of the species, and were left out: {0}. If "
            "they were surveyed, that makes density too high; add a session column to the stations."
        )
        reading.notes.append(note.format(listed(dropped)))


def check_for_other_sessions(sheet: Sheet, reading: Reading) -> None:
    """Adds a note if a column of one session's rows looks as if it held further sessions.

    Raises an InputError if that column has several values for one numbered occasion.
    """
    places = sheet.guesses["session"] + sheet.guesses["perhaps_session"]
    for place in (
        column for column in places if "session" not in sheet.named and not sheet.has("month")
    ):
        cells = sheet.at(place)
        values = sorted(set(cells) - {""})
        if not 1 < len(values) <= _MOST_SESSIONS:
            continue
        occasions = sheet.at(sheet.place("occasion"))
        if (
            any(occasions)
            and len(set(zip(cells, occasions))) > len(set(occasions))
            and not sheet.dated
        ):
            message = tr(
                "“{0}” has several values for one occasion: {1}. If they are sessions, name it "
                "here; if not, delete it."
            )
            raise sheet.error(
                message.format(sheet.heading(place), listed(values)), "SESSION_COLUMN"
            )
        note = tr(
            "“{0}” of {1} has several values, which were pooled: {2}. If they are sessions, give "
            "SESSION_COLUMN."
        )
        reading.notes.append(note.format(sheet.heading(place), sheet.file, listed(values)))


def stations_recur(sheet: Sheet) -> bool:
    """Returns whether any station's name is used in several sessions of the table."""
    names = sheet.at(sheet.place("station"))
    pairs = set(zip(map(loose, names), map(_key, sheet.column("session"))))
    return len(pairs) > len({name for name, _ in pairs})


def operation_of_session(
    operation: Operation, session_days: Array, other_days: Array, reading: Reading
) -> Operation:
    """Returns one session's part of a dated operation that does not name sessions.

    `session_days` are the times of its detections, and `other_days` those of the other sessions.
    The cut is at the longest break in operation between the two, or midway, with a note, if there
    is no break.
    """
    periods = merged(np.concatenate(operation.periods or []))
    ends = []
    before, after = (
        other_days[other_days < session_days.min()],
        other_days[other_days > session_days.max()],
    )
    if len(before) + len(after) < 0.9 * len(other_days):  # The sessions ran side by side.
        return operation
    for low, high in (
        (before.max(initial=-np.inf), session_days.min()),
        (session_days.max(), after.min(initial=np.inf)),
    ):
        breaks = [
            (break_end - break_start, break_start)
            for break_start, break_end in zip(periods[:-1, 1], periods[1:, 0])
            if low <= break_start and break_end <= high + 1
        ]
        if np.isfinite(low + high) and not breaks:
            note = tr(
                "Stations worked on from one session into the next, so their effort was divided "
                "midway. To set the dates, give each session its own rows of stations."
            )
            reading.notes.append(note)
        ends.append(
            max(breaks)[1] if breaks and np.isfinite(low + high) else np.ceil((low + high) / 2)
        )
    return Operation([merged(spans.clip(*ends)) for spans in operation.periods or []])
