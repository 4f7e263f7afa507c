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
_DESCRIPTION = re.compile(
    r"(\d+|an?|one|two|three|four|her|his)? ?"
    r"(cub|kit|kitten|pup|calf|calves|young|juv|juvenile|adult|male|female)s?"
)
_COLOUR = re.compile(r"[a-z]{1,2}|red|green|blue|yellow|white|black|orange|pink|purple|metal")


def one_to_a_row(sheet: Sheet, reading: Reading) -> Sheet:
    """Returns the table with a row for each animal of a cell that lists several, and reports those.

    A name that may be either a list or one animal's is kept, with a note.
    """
    names = names_in(sheet)
    rows_of = Counter(names)
    if all(name.isalnum() for name in rows_of if name):  # Only for speed.
        return sheet
    lists = _lists(rows_of)
    _query_joined([name for name in rows_of if name and name not in lists], lists, reading)
    if not lists:
        return sheet
    counts = np.array(each(lambda name: len(lists.get(name, [name])), names))
    shared = np.flatnonzero(each(lists.__contains__, names))
    for rows_of_kind, problem in (
        (shared[counts[shared] > 1], tr("Several animals in one cell, each given a row")),
        (shared[counts[shared] == 1], tr("An id with words such as “cub”, read as the id alone")),
    ):
        reading.report(sheet, rows_of_kind, problem, names)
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

    def is_shaped(part: str) -> bool:
        return animal_key(part) in known or _shape(part) in shapes

    def animals_in(parts: list[str]) -> list[str]:
        keys = map(animal_key, parts)
        return [p for p, key in zip(parts, keys) if key in known or not _DESCRIPTION.fullmatch(key)]

    def is_list(name: str, parts: list[str]) -> bool:
        text, parts = keyboard_free(name), animals_in(parts)
        is_clip = "," in text and any(map(str.isdecimal, parts))
        if not parts or (not is_rare and (is_clip or _are_colours(parts))):
            return False
        if known.isdisjoint(map(animal_key, parts)):
            return all(map(is_shaped, parts)) and not _are_colours(parts)
        return "|" in text or all(
            is_shaped(part) or is_nobody or _is_name(part)
            for part, is_nobody in zip(parts, unidentified(parts))
        )

    is_rare = are_rare(listing)
    lists: dict[str, list[str]] = {}
    # An animal that is found in one list vouches for the others that it is in.
    while found := [name for name in listing if name not in lists and is_list(name, listing[name])]:
        lists |= {name: animals_in(listing[name]) for name in found}
        parts_found = [part for name in found for part in lists[name]]
        known |= {
            animal_key(part)
            for part, is_nobody in zip(parts_found, unidentified(parts_found))
            if not is_nobody
        }
    for separator in (_SLASH, _SPACE):  # These are also found within names, so need more proof.
        joined = {name: parts for name in alone if len(parts := _parts(name, separator)) > 1}
        every_part = [part for parts in joined.values() for part in parts]
        has_numbers = any(map(str.isdecimal, every_part))
        are_known = known.issuperset(map(animal_key, every_part))
        if not are_rare(joined) or (separator is _SPACE and (has_numbers or not are_known)):
            continue
        lists |= {
            name: parts
            for name, parts in joined.items()
            if (
                are_known
                or (all(map(is_shaped, parts)) and not (has_numbers or _are_colours(parts)))
            )
            and set(map(flank_in, parts)) != {1, 2}  # L4/R7 is the two flanks of one animal.
        }
    return lists


def _are_colours(parts: list[str]) -> bool:
    return len(parts) > 1 and all(_COLOUR.fullmatch(part.casefold()) for part in parts)


def _is_name(part: str) -> bool:
    """Returns whether words beside a known id look like another, and not like a remark on it."""
    is_marked = part[0].isupper() or any(map(str.isdecimal, part))
    return is_marked and " " not in part and not flank_in(part)


def _query_joined(names: list[str], lists: dict[str, list[str]], reading: Reading) -> None:
    names = [name for name, is_nobody in zip(names, unidentified(names)) if not is_nobody]
    known = {
        *map(animal_key, names),
        *(animal_key(part) for parts in lists.values() for part in parts),
    }

    def may_be_list(name: str) -> bool:
        halves = _parts(name, _SLASH)
        has_sign = len(_parts(name, _LIST)) > 1 and not _NUMBER.fullmatch(name)
        return has_sign or (len(halves) > 1 and not known.isdisjoint(map(animal_key, halves)))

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
    if doubtful := [name for name in names if may_be_list(name) and not is_joined(name)]:
        note = tr(
            "These ids may list several animals, but were each kept as one: {0}. If they do, give "
            "each animal its own row."
        )
        reading.notes.append(note.format(listed(doubtful)))
