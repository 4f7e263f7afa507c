"""Reads each animal's sex, from words, letters or the codes that the user declares."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..text import listed, tr
from . import vocabulary
from .identities import names_in
from .reading import Reading
from .records import SEX_LETTERS, UNSEXED
from .sheet import Sheet, each, loose
from .spelling import keyboard_free
from .vocabulary import SEXES, squashed, words_of

_PAIR = re.compile(r"([^\s;,=:]+) *[=:] *([^\s;,=:]+)")


def sex_of(cell: str) -> int:
    """Returns the sex that a cell gives: 0 for a female, 1 for a male, and otherwise UNSEXED."""
    words = {*words_of(cell), *({"♀": "f", "♂": "m"}.get(sign, "") for sign in cell)}
    female, male = (not words.isdisjoint(sex_words) for sex_words in SEXES)
    return UNSEXED if female == male or "?" in cell else int(male)


def _is_understood(cell: str) -> bool:
    return sex_of(cell) != UNSEXED or squashed(cell) in ("", "na", *vocabulary.UNSEXED)


def _code(cell: str) -> str:
    return loose(keyboard_free(cell))


def _declared_codes(text: str) -> dict[str, str]:
    """Returns F, M or nothing for each code in text such as "1=F; 2=M" or "female: 0, male: 1"."""
    text, codes = keyboard_free(text), dict[str, str]()
    is_valid = not _PAIR.sub("", text).strip(" ;,\n")
    for pair in _PAIR.findall(text):
        code, meaning = pair if _is_understood(pair[1]) else pair[::-1]
        letter = SEX_LETTERS[sex_of(meaning)]
        is_valid &= _is_understood(meaning) and codes.setdefault(_code(code), letter) == letter
    if not is_valid:
        message = tr("“{0}” does not give one sex for each code. Write it like 1=F; 2=M.")
        raise InputError("SEX_CODES", message.format(text))
    return codes


def _sex_place(sheet: Sheet, codes: dict[str, str]) -> int | None:
    """Returns the column of the sex, looking also among the unnamed covariates of secr's format."""
    if sheet.has("sex"):
        return sheet.place("sex")
    coded = []
    for place in (column for column, name in enumerate(sheet.header) if not name):
        cells = {cell for cell in set(sheet.at(place)) if squashed(cell) not in vocabulary.UNSEXED}
        cells -= {""}
        if cells and set(map(squashed, cells)) <= {"f", "m", "female", "male"}:
            return place
        coded += [place] * bool(place and cells and set(map(_code, cells)) <= set(codes))
    return coded[0] if len(coded) == 1 else None


def in_letters(sheet: Sheet, reading: Reading) -> Sheet:
    """Returns the table with its sexes as F, M or ?, and notes the cells not understood."""
    codes = _declared_codes(reading.sex_codes)
    place = _sex_place(sheet, codes)
    cells = sheet.at(place, "sex")
    distinct = sorted(set(cells) - {""})
    if codes and not any(_code(cell) in codes for cell in distinct):
        reading.notes.append(
            tr("SEX_CODES was not used: no column of sexes has these codes. Check SEX_COLUMN.")
        )
    if place is None:
        return sheet
    if unknown := [cell for cell in distinct if not (_code(cell) in codes or _is_understood(cell))]:
        note = tr(
            "These sexes were taken as unknown: {0}. Write F and M, or say what they mean in "
            "SEX_CODES, as in 1=F; 2=M."
        )
        reading.notes.append(note.format(listed(unknown)))
    letters = each(
        lambda cell: cell and (codes.get(_code(cell), SEX_LETTERS[sex_of(cell)]) or "?"), cells
    )
    return sheet.with_cells(place, letters, "sex")


def read_sexes(sheet: Sheet, animal: Array, count: int, reading: Reading) -> Array | None:
    """Returns the sex of each of `count` animals, as `sex_of` codes it, or None if no row has one.

    `sheet` is from `in_letters`. `animal` is the index of each row's animal, or −1 for a row to
    ignore. An animal recorded as both sexes is UNSEXED, and is reported.
    """
    if not sheet.has("sex"):
        return None
    row_sexes = np.array(each(sex_of, sheet.column("sex")), int)
    female, male = (np.isin(np.arange(count), animal[row_sexes == sex]) for sex in (0, 1))
    in_doubt = np.isin(animal, np.flatnonzero(female & male)) & (row_sexes != UNSEXED)
    problem = tr("Recorded as both sexes, so taken as unknown")
    reading.report(sheet, np.flatnonzero(in_doubt), problem, names_in(sheet))
    return np.where(female == male, UNSEXED, male)
