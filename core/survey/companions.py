"""Gives each of the animals that share a cell, as in 4|7, a row of its own."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from ..text import listed, tr
from .identities import flank_in, names_in, unidentified
from .reading import Reading
from .sheet import Sheet, each
from .spelling import animal_key, keyboard_free

_LIST = re.compile(r"(?:\s*(?:[|;,+&、]|\s(?:and|with|und|et|y|e)\s)\s*)+", re.IGNORECASE)
_SLASH = re.compile(r"\s*[/\\]\s*")
_NUMBER = re.compile(r"\d+,0\d*")  # 7,0 or 1,024
_SPACE = re.compile(" ")
_ANY_GAP = re.compile(r"\s+or\s+|[\W_]+")
_DESCRIPTION = re.compile(r"(cub|kit|kitten|pup|calf|young|juv|juvenile|adult|male|female)s?\d*")


def one_to_a_row(sheet: Sheet, reading: Reading) -> Sheet:
    """Returns the table with a row for each animal of a cell that lists several, and reports those.

    A name that may be either a list or one animal's is kept, with a note.
    """
    names = names_in(sheet)
    rows_of = Counter(names)
    if all(name.isalnum() for name in rows_of if name):  # Only for speed.
        return sheet
    lists = _lists(rows_of)
    _query_joined([name for name in rows_of if name not in lists], reading)
    if not lists:
        return sheet
    counts = np.array(each(lambda name: len(lists.get(name, [name])), names))
    shared = np.flatnonzero(counts > 1)
    reading.report(sheet, shared, tr("Several animals in one cell, each given a row"), names)
    sheet, starts = sheet.take(np.repeat(np.arange(len(names)), counts)), np.cumsum(counts) - counts
    personal = [place for role in ("sex", "count") if (place := sheet.place(role)) is not None]
    for row in shared:
        rows = slice(starts[row], starts[row] + counts[row])
        names_in(sheet)[rows] = lists[names[row]]
        for cells in map(sheet.at, personal):  # One sex for the whole row may be that of either.
            parts = _parts(cells[rows.start], _LIST)
            parts = parts if len(parts) > 1 else _parts(cells[rows.start], _SLASH)
            cells[rows] = parts if len(parts) == counts[row] else [""] * counts[row]
    return sheet


def _parts(name: str, separator: re.Pattern[str]) -> list[str]:
    parts = (part.strip(" []'\"") for part in separator.split(keyboard_free(name)))
    return [part for part in parts if part]


def _shape(name: str) -> str:
    letter = "A" if name[0].isupper() else "a"
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", letter, animal_key(name)))


def _lists(rows_of: Counter[str]) -> dict[str, list[str]]:
    """Returns the animals of each name that is a list. `rows_of` counts each name's rows."""
    names = [name for name in rows_of if name and "?" not in keyboard_free(name)]
    listing = {name: parts for name in names if len(parts := _parts(name, _LIST)) > 1}
    listing = {name: parts for name, parts in listing.items() if not _NUMBER.fullmatch(name)}
    alone = [name for name in names if name not in listing]
    alone = [name for name, is_nobody in zip(alone, unidentified(alone)) if not is_nobody]
    known, shapes = set(map(animal_key, alone)), set(map(_shape, alone))

    def are_rare(joined: Collection[str]) -> bool:
        """Toe clips and colour rings have such signs in most names."""
        return 2 * sum(rows_of[name] for name in joined) <= sum(rows_of.values())

    def is_list(name: str, parts: list[str]) -> bool:
        new = [part for part in parts if animal_key(part) not in known]
        if len(new) == len(parts):
            return False
        return "|" in keyboard_free(name) or (
            (is_rare or not any(map(str.isdecimal, parts)))
            and not any(unidentified(new))
            and all(_shape(part) in shapes for part in new)
            and not any(_DESCRIPTION.fullmatch(animal_key(part)) for part in new)
        )

    is_rare = are_rare(listing)
    lists: dict[str, list[str]] = {}
    # An animal that is found in one list vouches for the others that it is in.
    while found := [name for name in listing if name not in lists and is_list(name, listing[name])]:
        lists |= {name: listing[name] for name in found}
        parts_found = [part for name in found for part in listing[name]]
        known |= {
            animal_key(part)
            for part, is_nobody in zip(parts_found, unidentified(parts_found))
            if not is_nobody
        }
    for separator in (_SLASH, _SPACE):  # These are also found within names, so need more proof.
        joined = {name: parts for name in alone if len(parts := _parts(name, separator)) > 1}
        every_part = [part for parts in joined.values() for part in parts]
        if (
            are_rare(joined)
            and known.issuperset(map(animal_key, every_part))
            and not (separator is _SPACE and any(map(str.isdecimal, every_part)))
        ):  # L4/R7 is the two flanks of one animal.
            lists |= {
                name: parts for name, parts in joined.items() if set(map(flank_in, parts)) != {1, 2}
            }
    return lists


def _query_joined(names: list[str], reading: Reading) -> None:
    known = set(map(animal_key, filter(None, names)))

    def is_joined(name: str) -> bool:
        return any(
            animal_key(name[: gap.start()]) in known and animal_key(name[gap.end() :]) in known
            for gap in _ANY_GAP.finditer(name)
        )

    if joined := list(filter(is_joined, names)):
        note = tr(
            "These ids are two other ids joined, and were each kept as one more animal: {0}. If "
            "they are two animals, write them as in A|B; if one, give it one id."
        )
        reading.notes.append(note.format(listed(joined)))
