"""Works out which rows are of which animal."""

from __future__ import annotations

import re

import numpy as np

from ..choices import Flank
from ..errors import InputError
from ..text import listed, tr
from . import vocabulary
from .reading import Reading
from .sheet import Sheet, counts_rows, each, loose, plain_name
from .spelling import STRAY, animal_key, keyboard_free, rough_key
from .vocabulary import FLANKS, UNIDENTIFIED, squashed, words_of

_FEW_ROWS = 5
_NOTABLE_SHARE = 0.15
_SEX_WORD = re.compile(r"(?<![a-z])(?:(?:fe)?male|(unknown|unk))(?![a-z])")


def names_in(sheet: Sheet) -> list[str]:
    """Returns the animal's name in each row, or raises an InputError if there is no such column.

    A column that is there but empty is not passed over for a weaker one, such as a row id.
    """
    if not sheet.places("animal"):
        raise sheet.lacking(tr("the animal's identity"), "ANIMAL_COLUMN")
    return sheet.at(sheet.places("animal")[0], "animal")


def _of_unknown_sex(names: set[str]) -> set[str]:
    """Returns the numbered names that have Unknown where others have the sex, as Lynx_Male_3."""
    forms: dict[str, set[str]] = {}
    sexed = set()
    for name in names:
        if found := _SEX_WORD.search(name.casefold()):
            form = re.sub(r"\d+", "0", _SEX_WORD.sub("", name.casefold()))
            if not found[1]:
                sexed.add(form)
            elif "0" in form and len(re.findall(r"[^\W_]+", form)) > 1 and "?" not in form:
                forms.setdefault(form, set()).add(name)
    return {name for form in sexed for name in forms.get(form, ())}


def unidentified(names: list[str]) -> list[bool]:
    """Returns whether each of a column's names says that the animal was not identified."""
    unsexed = _of_unknown_sex(set(names))
    short = {key for key in map(squashed, set(names)) if 0 < len(key) < 3 and key.isalpha()}
    no_names = {*vocabulary.NO_NAMES, *(short if short <= {*vocabulary.SHORT_NO_NAMES} else ())}

    def is_unidentified(name: str) -> bool:
        words, key = words_of(name), squashed(name)
        parts = [key, *words, *("".join(words[start:]) for start in range(1, len(words)))]
        is_coded = "?" in keyboard_free(name) or key in no_names or re.fullmatch("-1|-99+", name)
        return name not in unsexed and bool(is_coded or any(map(UNIDENTIFIED.fullmatch, parts)))

    return each(is_unidentified, names)


def _require_no_rival(sheet: Sheet) -> None:
    """Raises an InputError if another column looks more like ids than the animal column does.

    That is so where the animal column holds only a word or two, such as the species.
    """
    first, *others = sheet.places("animal")
    words = set(sheet.at(first)) - {""}
    for place in others if 0 < len(words) < 3 and "".join(words).isalpha() else ():
        ids = set(sheet.at(place))
        if (
            len(ids) > len(words)
            and not counts_rows(sheet.at(place))
            and not len(ids) == len(sheet) > _FEW_ROWS
        ):
            raise sheet.undecided(tr("The animal"), first, place, "ANIMAL_COLUMN")


def identified(sheet: Sheet, reading: Reading) -> Sheet:
    """Returns the rows that name an animal, and reports the rest to `reading`.

    Rows with a count of 0 are left out too. A row of several animals is kept as one, and reported.
    """
    names, place = names_in(sheet), sheet.places("animal")[0]
    _require_no_rival(sheet)
    sheet = reading.without(sheet, unidentified(names), tr("Unidentified animal, left out"), names)
    if unsexed := _of_unknown_sex(set(names)):
        note = tr("These ids were read as known animals of unknown sex: {0}.")
        reading.notes.append(note.format(listed(sorted(unsexed), 3)))
    if not len(sheet):
        message = tr(
            "No row names its animal under “{0}”. SCR needs known individuals; if another column "
            "has them, name it in ANIMAL_COLUMN."
        )
        raise sheet.error(message.format(sheet.heading(place)))
    is_guess = squashed(sheet.header[place]) == "id" and "animal" not in sheet.named
    if is_guess and len(set(names_in(sheet))) == len(sheet) > _FEW_ROWS:  # It numbers the rows.
        raise sheet.lacking(tr("the animal's identity (no ID repeats)"), "ANIMAL_COLUMN")
    is_none = each(lambda count: loose(count) == "0", sheet.column("count"))
    sheet = reading.without(sheet, is_none, tr("A count of 0, left out"))
    several = np.array(
        each(lambda count: loose(count) not in ("", "1"), sheet.column("count")), bool
    )
    problem = tr("Several animals or detections in a row, kept as one")
    reading.report(sheet, np.flatnonzero(several), problem, names_in(sheet))
    return sheet


def with_one_spelling(sheet: Sheet, reading: Reading) -> Sheet:
    """Returns the table with each animal's name spelled one way, and reports the rows changed."""
    names, usual = names_in(sheet), dict[str, str]()
    for name in sorted(
        dict.fromkeys(names), key=lambda name: name != keyboard_free(name).strip(STRAY + "-")
    ):
        usual.setdefault(animal_key(name), name)
    chosen = each(lambda name: usual[animal_key(name)], names)
    respelled = (row for row, pair in enumerate(zip(names, chosen)) if pair[0] != pair[1])
    reading.report(sheet, respelled, tr("Another spelling of an animal, merged"), names)
    alike: dict[str, list[str]] = {}
    for name in usual.values():
        alike.setdefault(rough_key(name), []).append(name)
    if pairs := [" ≠ ".join(group) for group in alike.values() if len(group) > 1]:
        note = tr("These ids are nearly alike, and were kept as different animals: {0}.")
        reading.notes.append(note.format(listed(pairs, 6)))
    return sheet.with_cells(sheet.places("animal")[0], each(plain_name, chosen))


def flank_in(text: str) -> int:
    """Returns the `Flank` that the text mentions, which is BOTH if it has both sides or neither."""
    words = set(words_of(text))
    left, right = (not words.isdisjoint(flank_words) for flank_words in FLANKS)
    return left + 2 * right if left != right else Flank.BOTH


def of_one_flank(sheet: Sheet, reading: Reading) -> Sheet:
    """Returns the table without the rows of the other flank, if the user chose a flank.

    An animal known by its left flank and another by its right may be the same one. So if both
    flanks are kept and many animals are known by only one, a note warns of it.
    """
    names, sides = names_in(sheet), each(flank_in, sheet.column("flank"))
    sides = sides if any(sides) else each(flank_in, names)
    if reading.flank != Flank.BOTH:
        if not any(sides):
            raise InputError(
                "FLANK", tr("Neither the ids nor a flank column mark left and right. Clear it.")
            )
        is_other = [side not in (Flank.BOTH, reading.flank) for side in sides]
        return reading.without(sheet, is_other, tr("The other flank, left out"), names)
    names_by_flank = [
        {name for name, side in zip(names, sides) if side == flank} for flank in Flank
    ]
    left, right = (
        len(names_by_flank[flank] - names_by_flank[0] - names_by_flank[3 - flank])
        for flank in (1, 2)
    )
    if left and right and left + right >= _NOTABLE_SHARE * len(set(names)):
        note = tr(
            "Of {0:,} animals, {1:,} seem to be known only by the left flank and {2:,} only by "
            "the right. One animal may then count as two, which makes density too high. Set FLANK "
            "to keep one side."
        )
        reading.notes.append(note.format(len(set(names)), left, right))
    return sheet
