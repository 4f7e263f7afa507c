"""Picks one species, and the sessions that were asked for. Nothing is pooled unasked."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..errors import InputError
from ..text import listed, tr
from .reading import Reading
from .sheet import MOST_LISTED, Sheet, each, loose, plain_name
from .vocabulary import squashed


def _key(name: str) -> str:
    """1.1 is not 11."""
    return "-".join(map(squashed, re.split(r"(?<=\d)[\W_]+(?=\d)", loose(name))))


def _in_natural_order(name: str) -> list[str]:
    return [
        part.zfill(12) if part.isdecimal() else part for part in re.split(r"(\d+)", name.casefold())
    ]


def kinds(sheets: Sequence[Sheet], role: str) -> list[str]:
    found = {
        _key(cell): plain_name(cell)
        for sheet in sheets
        for cell in dict.fromkeys(sheet.column(role))
        if cell
    }
    return sorted(found.values(), key=_in_natural_order)


def part(sheet: Sheet, role: str, wanted: str) -> Sheet:
    """The rows that have this value, or none at all."""
    key = _key(wanted)
    return (
        sheet.where(each(lambda cell: not cell or _key(cell) == key, sheet.column(role)))
        if wanted
        else sheet
    )


def require_kind(sheet: Sheet, role: str, wanted: str) -> None:
    found = kinds([sheet], role)
    if _key(wanted) not in map(_key, found):
        message = tr("No row has “{0}”. Choose one that it has: {1}.")
        raise sheet.error(
            message.format(wanted, listed(found, MOST_LISTED) or tr("none")), role.upper()
        )


def require_one(sheet: Sheet, role: str) -> None:
    if len(found := kinds([sheet], role)) > 1:
        fix = tr("Choose one, or tick ALL_SESSIONS.") if role == "session" else tr("Choose one.")
        message = tr("“{0}” has several: {1}. {2}")
        raise sheet.error(
            message.format(sheet.served[role], listed(found, MOST_LISTED), fix), role.upper()
        )


def only(sheet: Sheet, role: str, wanted: str, reading: Reading) -> Sheet:
    """Of detections. Those of another kind are counted, and those of none are listed."""
    if wanted:
        require_kind(sheet, role, wanted)
        before, sheet = len(sheet), part(sheet, role, wanted)
        if len(sheet) < before:
            note = tr("{0:,} rows are not of the {1} “{2}”.")
            reading.notes.append(note.format(before - len(sheet), role, wanted))
    is_blank = [not cell for cell in sheet.column(role)]
    return reading.without(sheet, is_blank, tr("No {0}, left out").format(role))


def session_names(sheets: Sequence[Sheet], reading: Reading) -> list[str]:
    """Those to import, or one without a name. The detections come first."""
    with_sessions = [sheet for sheet in sheets if sheet.has("session")]
    if reading.session and reading.all_sessions:
        raise InputError("SESSION", tr("It is given together with ALL_SESSIONS. Use one of them."))
    if reading.session:
        for sheet in with_sessions or sheets[:1]:
            require_kind(sheet, "session", reading.session)
        return [reading.session]
    if not reading.all_sessions or all(len(kinds([own], "session")) < 2 for own in sheets):
        for sheet in with_sessions:
            require_one(sheet, "session")
        if reading.all_sessions:
            reading.notes.append(
                tr("No file has several sessions. If one has, give SESSION_COLUMN.")
            )
        return [""]
    names = kinds(with_sessions, "session")
    for sheet in with_sessions:
        for name in names if sheet is not sheets[0] and all(sheet.column("session")) else ():
            require_kind(sheet, "session", name)
    return names


def stations_recur(sheet: Sheet) -> bool:
    """Whether one name of a station is used in several sessions."""
    names = sheet.at(sheet.place("station"))
    pairs = set(zip(map(loose, names), map(_key, sheet.column("session"))))
    return len(pairs) > len({name for name, _ in pairs})
