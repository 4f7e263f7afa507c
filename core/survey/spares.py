"""Puts a station at its spare site, if the field sheet says that it stands there."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..text import tr
from .numbers import number_in
from .positions import apart, is_field_sheet, planned_degrees
from .reading import Reading
from .sheet import Sheet
from .vocabulary import SPARE

_UNCHANGED = 2.0  # metres
_SPARE_SITE = r"(?:the |its )?spare(?: (?:site|location|position|point|spot|waypoint))?"
_AT_SPARE = re.compile(
    rf"(?:.*\b(?:at|to|on|in|used|using|took) )?{_SPARE_SITE}"
    r"(?: (?:was )?used| instead.*| (?:as|because|since|due) .*)?"
)
_DENIAL = re.compile(r"(?:\b(?:not?|never|unable|failed|if|may|might|should)|n['’]?t)\b.*spare")


def says_at_spare(text: str) -> bool:
    """Whether words say that the spare site was used. “Used spare batteries” does not."""
    clauses = map(str.strip, re.split(r"[,;.:()!]| - | so ", text.casefold()))
    return any(_AT_SPARE.fullmatch(clause) and not _DENIAL.search(clause) for clause in clauses)


def are_at_spares(sheet: Sheet) -> list[bool]:
    """Returns whether each row's name, status or notes say so."""
    cells = zip(*(sheet.at(sheet.place(role)) for role in ("station", "status", "notes")))
    return [bool(SPARE.fullmatch(name)) or any(map(says_at_spare, said)) for name, *said in cells]


def at_spares(sheet: Sheet, pair: Sequence[int], in_degrees: bool, reading: Reading) -> Sheet:
    """Returns the table with those spares in the columns `pair`. Typed coordinates stand."""
    if not (is_field_sheet(sheet) and any(is_said := are_at_spares(sheet))):
        return sheet
    planned, spares = planned_degrees(sheet), planned_degrees(sheet, "spare")
    given = np.array([[number_in(cell) for cell in sheet.at(place)] for place in pair]).T
    gaps = apart(given, planned) if in_degrees else np.full(len(sheet), np.inf)
    is_untyped = np.array(is_said) & ((gaps <= _UNCHANGED) | np.isinf(gaps))
    is_known = np.isfinite(spares).all(axis=1) & in_degrees
    used, unknown = np.flatnonzero(is_untyped & is_known), np.flatnonzero(is_untyped & ~is_known)
    for place, column in zip(pair, spares.T):
        sheet = sheet.with_changes(place, {row: f"{column[row]:.7f}" for row in used})
    if len(used):
        note = tr("These stations are said to be at their spare sites, and were put there: {0}.")
        reading.notes.append(note.format(sheet.listing(used)))
    if len(unknown):
        note = tr(
            "These stations are said to be at their spare sites, but the sheet does not show where "
            "those are: {0}. Their coordinates must be typed in, if they have not been."
        )
        reading.notes.append(note.format(sheet.listing(unknown)))
    return sheet
