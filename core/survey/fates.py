"""Reads what a team wrote of each site: whether it was reached, and whether its camera was lost."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from ..text import tr
from .moments import read_moments
from .positions import is_field_sheet
from .reading import Reading
from .records import Operation
from .sheet import Sheet
from .stations import Stations
from .usage import usage_places

_WHOLE_STAY = 0.9  # of the usual time in the field


class Fate(Enum):
    """What a row says of its site."""

    UNSAID = auto()
    WORKING = auto()
    MOVED = auto()
    TO_COME = auto()
    NOT_REACHED = auto()
    LOST = auto()
    """With all its data."""
    CUT_SHORT = auto()
    """Lost or broken, with data up to its end date."""
    UNCLEAR = auto()

    @property
    def is_idle(self) -> bool:
        """Whether the site has given no data."""
        return self in (Fate.TO_COME, Fate.NOT_REACHED, Fate.LOST)

    @property
    def is_blank(self) -> bool:
        """Whether nothing that was understood shows a visit."""
        return self in (Fate.UNSAID, Fate.UNCLEAR)


def _any_of(phrases: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{phrases})\b")


_NOT = r"(?:not|never|(?:could|can|did|was) ?n[o ]?t|unable to|failed to)(?: be)?"
_GONE = "stolen|theft|robbed|lost|missing|gone|disappeared|not found|(?:washed|swept) away|"
_GONE += "burnt|burned|destroyed"
_BROKEN = "broken?|damaged|dead|died|flat|failed|failure|faulty|malfunction(?:ed|ing)?|flooded|"
_BROKEN += "vandali[sz]ed|smashed|stopped|not working|did ?n[o ]?t work"
_LOSS, _TAKEN = _any_of(f"{_GONE}|{_BROKEN}"), _any_of(_GONE)
_UNREACHED = _any_of(
    rf"{_NOT} (?:reach(?:ed|able)?|visit(?:ed)?|access(?:ed|ible)?|deploy(?:ed)?|set|placed?|"
    "install(?:ed)?|done|get there)|no (?:access|permit|permission)|unreach(?:ed|able)|"
    "inaccessible|unvisited|(?:access|permission|permit) (?:denied|refused)|skipped|abandoned"
)
_LATER = _any_of("not yet|pending|to do|todo|to come")
_MOVED = _any_of("moved|shifted|relocated|spare")
_FINE = _any_of(
    "ok|okay|fine|good|done|yes|set|deployed|placed|installed|working|active|running|retrieved|"
    "collected|completed?|as planned|added|new|extra"
)
_CARD = "(?:sd card|card|sd|data|photos|pictures|images)s?"
_NO_DATA = _any_of(
    rf"no {_CARD}|(?:with|and|including) (?:its |the )?(?:sd )?cards?|"
    rf"{_CARD} (?:was |were |also )?(?:{_GONE}|taken|corrupt(?:ed)?|unreadable|too)"
)
_DATA_KEPT = _any_of(
    rf"{_CARD} (?:was |were )?(?:ok|fine|saved|recovered|retrieved|intact|until|up to)|with data"
)
_HEDGE = _any_of("not|no|never|nothing|nearly|almost|risk|may|might|maybe|if|replaced|but|last")
# In notes, "lost the trail" and "broken branch" are not about the camera.
_OF_THE_CAMERA = re.compile(
    r"(?:(?:the|camera|cam|unit|trap|detector|battery|batteries|was|were|is|has|been|got|found) )*"
    rf"(?:{_LOSS.pattern})(?:$| (?:by|in|on|at|with|after|before|during|and|camera|\d).*)"
)


def _clauses(text: str) -> list[str]:
    parts = re.split(r"[,;.:()!]| - ", text.casefold())
    return [" ".join(re.findall(r"[^\W_]+|\?", part)) for part in parts]


def meaning(text: str, is_note: bool = False) -> Fate:
    """Returns what the words of a status say; or of a note, which may be about anything.

    A loss gives CUT_SHORT, unless the words say that the data are lost too.
    """
    clauses = _clauses(text)
    words = ", ".join(clauses)
    if _NO_DATA.search(words) and (_LOSS.search(words) or not is_note or words.startswith("no ")):
        return Fate.UNCLEAR if "replaced" in words else Fate.LOST
    if _LATER.search(words) and not is_note:
        return Fate.TO_COME
    if _UNREACHED.search(words):
        return Fate.MOVED if _MOVED.search(words) else Fate.NOT_REACHED
    is_hedged = "?" in words or _HEDGE.search(_DATA_KEPT.sub("", _LOSS.sub("", words)))
    if _LOSS.search(words):
        is_sure = not is_note or any(map(_OF_THE_CAMERA.fullmatch, clauses))
        is_sure &= not is_hedged or bool(_DATA_KEPT.search(words))
        return Fate.CUT_SHORT if is_sure else Fate.UNCLEAR
    if _MOVED.search(words) and not is_hedged and not (is_note and "moved" not in words):
        return Fate.MOVED
    if is_note or not text:
        return Fate.UNSAID
    return Fate.WORKING if _FINE.search(words) and not is_hedged else Fate.UNCLEAR


def _said(sheet: Sheet, row: int, is_from_team: bool) -> tuple[Fate, str]:
    """Returns the gravest thing that a row's cells say, and the words that say it."""
    status, note, card, start, end = (
        sheet.at(sheet.place(role))[row] for role in ("status", "notes", "card", "start", "end")
    )
    said = [(meaning(status), status)]
    if is_from_team:
        noted = meaning(note, is_note=True)
        is_gainsaid = said[0][0] in (Fate.WORKING, Fate.MOVED)
        if noted == Fate.NOT_REACHED and said[0][0] == Fate.MOVED:
            noted = Fate.UNSAID
        elif noted in (Fate.LOST, Fate.CUT_SHORT, Fate.NOT_REACHED) and (
            is_gainsaid or (noted == Fate.NOT_REACHED and start)
        ):
            noted = Fate.UNCLEAR
        said.append((noted, note))
        said += [(meaning(cell), cell) for cell in (start, end) if not re.search(r"\d", cell)]
        if _NO_DATA.search(f"card {_clauses(card)[0]}"):
            said.append((Fate.LOST, tr("card {0}").format(card)))
    gravest = Fate.LOST, Fate.CUT_SHORT, Fate.NOT_REACHED, Fate.TO_COME, Fate.UNCLEAR, Fate.MOVED
    return min(said, key=lambda pair: (*gravest, Fate.WORKING, Fate.UNSAID).index(pair[0]))


def read_fates(sheet: Sheet, reading: Reading, is_from_team: bool = True) -> list[Fate]:
    """Returns each row's fate, and notes in `reading` what its words were taken to mean.

    A lost camera gave data only if it has an end date. Unless the table `is_from_team`, only its
    status is read, and words that are not understood are passed over.
    """
    said = [_said(sheet, row, is_from_team) for row in range(len(sheet))]
    starts, ends = (
        [bool(re.search(r"\d", cell)) for cell in sheet.at(sheet.place(role))]
        for role in ("start", "end")
    )
    fates = [fate for fate, _ in said]
    found_gone = _found_gone(sheet, fates, reading) if is_from_team else []
    meanings = {
        Fate.TO_COME: tr("still to be set"),
        Fate.NOT_REACHED: tr("not reached, so no effort"),
        Fate.LOST: tr("lost with no data, so no effort"),
        Fate.CUT_SHORT: tr(
            "lost, with data up to the end date. If there are none, write “no data”"
        ),
    }
    told: dict[tuple[str, str], list[int]] = {}
    for row, (fate, words) in enumerate(said):
        sense = meanings.get(fate, "")
        if fate == Fate.CUT_SHORT and (not ends[row] or row in found_gone):
            fates[row], sense = Fate.LOST, meanings[Fate.LOST]
            sense += ". " + tr("If there are data, give their last day as the end")
            sense += tr(", and write “data saved”") * ends[row]
        elif fate.is_blank and starts[row]:
            fates[row] = Fate.WORKING
        if sense or (fate == Fate.UNCLEAR and is_from_team):
            told.setdefault((words[:60], sense), []).append(row)
    for (words, sense), rows in told.items():
        note = tr("“{0}” (station {1}) was taken to mean {2}.")
        if not sense:
            note = tr(
                "What does “{0}” mean (station {1})? It was passed over. Write ok, lost, broken "
                "or not reached as the status."
            )
        reading.notes.append(note.format(words, sheet.listing(rows), sense))
    return fates


def _found_gone(sheet: Sheet, fates: Sequence[Fate], reading: Reading) -> list[int]:
    """Returns the rows of vanished cameras whose end is only the day that the team came back."""
    texts = [
        ", ".join(_clauses(f"{status}; {note}"))
        for status, note in zip(*(sheet.at(sheet.place(role)) for role in ("status", "notes")))
    ]
    gone = [
        row
        for row, (fate, text) in enumerate(zip(fates, texts))
        if fate == Fate.CUT_SHORT and _TAKEN.search(text) and not _DATA_KEPT.search(text)
    ]
    if not (gone and sheet.has("start", "end")):
        return []
    order = reading.order_of(sheet, itertools.chain(*sheet.columns))
    start, end = (
        read_moments(sheet, reading, sheet.column(role), sheet.at(None), order).days
        for role in ("start", "end")
    )
    is_sound = np.isfinite(end - start) & [
        fate not in (Fate.CUT_SHORT, Fate.LOST) for fate in fates
    ]
    if not is_sound.any():
        return []
    is_whole = end - start >= _WHOLE_STAY * np.median((end - start)[is_sound])
    is_on_round = np.isin(np.floor(end), np.floor(end[is_sound]))
    return [row for row in gone if is_whole[row] or is_on_round[row]]


def are_blanks_unvisited(fates: Sequence[Fate]) -> bool:
    """Whether the team filled in the sites that work, so that an empty row was not visited."""
    return Fate.WORKING in fates


def without_dates(sheet: Sheet, rows: Sequence[int]) -> Sheet:
    """Returns the table with no start or end in these rows."""
    for role in ("start", "end", "start_time", "end_time"):
        if (place := sheet.place(role)) is not None:
            sheet = sheet.with_changes(place, dict.fromkeys(rows, ""))
    return sheet


def set_idle_apart(
    stations: Stations, has_operation_file: bool, reading: Reading
) -> tuple[Stations, set[int]]:
    """Returns the stations without the dates of rows that gave no data, and those that gave none.

    Any record of effort outranks a status, except on a field sheet, whose usage is only a plan.
    """
    sheet, is_ours = stations.sheet, is_field_sheet(stations.sheet)
    if not is_ours and (has_operation_file or usage_places(sheet) or sheet.has("effort")):
        return stations, set()
    fates = read_fates(sheet, reading, is_ours)
    counts_blanks = is_ours and are_blanks_unvisited(fates) and not has_operation_file
    idle = [row for row, fate in enumerate(fates) if fate.is_idle]
    blank = [row for row, fate in enumerate(fates) if fate.is_blank and counts_blanks]
    working = set(np.delete(stations.of_row, np.array(idle + blank, int)).tolist())
    return replace(stations, sheet=without_dates(sheet, idle)), set(stations.of_row) - working


def without_effort(operation: Operation, stations: set[int]) -> Operation:
    """Returns the operation with no effort at these stations."""
    if operation.periods is not None:
        periods = [
            spans[:0] if at in stations else spans for at, spans in enumerate(operation.periods)
        ]
        return replace(operation, periods=periods)
    usage = np.array(operation.usage)
    usage[list(stations)] = 0
    return replace(operation, usage=usage)
