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
from .spares import are_at_spares, says_at_spare
from .stations import Stations
from .usage import usage_places
from .vocabulary import squashed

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
_MOVED = _any_of("moved|shifted|relocated")
_FINE = _any_of(
    "ok|okay|fine|good|done|yes|set|deployed|placed|installed|working|active|running|retrieved|"
    "collected|completed?|as planned|added|new|extra"
)
_CARD = "(?:sd card|card|sd|data|photos|pictures|images)s?"
# These two match a whole clause: "no photos of cats" and "habitat data lost" are of other things.
_OWN = "(?:(?:the|its|all|camera|memory|sd) )*"
_AT_ALL = rf"(?: (?:at all|(?:was |were )?(?:recovered|saved|recorded|left)|(?:on|in|from) {_OWN}"
_AT_ALL += "(?:card|camera|it)))*"
_NO_DATA = re.compile(
    rf"(?:.* (?:and|so|with|has|had) |(?:{_LOSS.pattern}|camera) )*"
    rf"(?:no {_OWN}(?:data|cards?){_AT_ALL}|"
    rf"{_OWN}{_CARD} (?:was |were |is |are |also |all )*(?:{_GONE}|corrupt(?:ed)?|unreadable)"
    r"(?: too| (?:by|in|with) .*)?)"
)
_NO_PHOTOS = re.compile(rf"(?:.* )?no (?:photos|pictures|images){_AT_ALL}")
_CARD_TOO = _any_of(
    rf"(?:with|and|including) {_OWN}cards?(?=$|,| (?:{_GONE}|by|in|inside|were))|"
    rf"cards? (?:was |also )?taken|{_CARD} too"
)
_DOUBTFUL = _any_of(
    rf"{_NOT} (?:find|found|locate|located|recover|recovered|retrieve|retrieved)|"
    r"(?:camera|cam|unit|trap|detector|card) (?:was |been |has been )?(?:taken|removed|off|fell)|"
    r"^(?:taken|removed)|confiscated|vanished|knocked|(?:card|memory) (?:was )?full|"
    r"batter(?:y|ies) (?:was |were )?(?:empty|drained|exhausted|ran out)|spare site|"
    r"corrupt(?:ed)?|unreadable"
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
    has_no_photos = any(map(_NO_PHOTOS.fullmatch, clauses))
    is_of_camera = any(map(_OF_THE_CAMERA.fullmatch, clauses)) or not is_note
    is_card_lost = (
        is_of_camera and _LOSS.search(words) and (has_no_photos or _CARD_TOO.search(words))
    )
    if is_card_lost or any(map(_NO_DATA.fullmatch, clauses)):
        return Fate.UNCLEAR if "replaced" in words else Fate.LOST
    if _LATER.search(words) and not is_note:
        return Fate.TO_COME
    is_at_spare = says_at_spare(text)
    if _UNREACHED.search(words):
        return Fate.MOVED if is_at_spare or _MOVED.search(words) else Fate.NOT_REACHED
    is_hedged = "?" in words or _HEDGE.search(_DATA_KEPT.sub("", _LOSS.sub("", words)))
    if _LOSS.search(words):
        is_sure = is_of_camera and (not is_hedged or _DATA_KEPT.search(words))
        return Fate.CUT_SHORT if is_sure else Fate.UNCLEAR
    is_moved = _MOVED.search(words) and not is_hedged and not (is_note and "moved" not in words)
    if is_at_spare or is_moved:
        return Fate.MOVED
    if has_no_photos or _DOUBTFUL.search(words):
        return Fate.UNCLEAR
    if is_note or not text:
        return Fate.UNSAID
    return Fate.WORKING if _FINE.search(words) and not is_hedged else Fate.UNCLEAR


def is_literal(words: str) -> bool:
    """Whether words are the very ones in which their meaning would be reported."""
    return squashed(words) == "notreached"


def _said(sheet: Sheet, row: int, is_from_team: bool, is_at_spare: bool) -> tuple[Fate, str]:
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
        batteries = (at for at, name in enumerate(sheet.header) if squashed(name) == "battery")
        battery = sheet.at(next(batteries, None))[row]
        for words in (tr("card {0}").format(card), card, tr("battery {0}").format(battery)):
            # A flat battery does not say when it gave out, so that is asked.
            if (fate := meaning(words, is_note=True)) in (Fate.LOST, Fate.CUT_SHORT, Fate.UNCLEAR):
                said.append((fate if fate == Fate.LOST else Fate.UNCLEAR, words))
        if is_at_spare:
            said = [(Fate.MOVED, ""), *(pair for pair in said if pair[0] != Fate.NOT_REACHED)]
    gravest = Fate.LOST, Fate.CUT_SHORT, Fate.NOT_REACHED, Fate.TO_COME, Fate.UNCLEAR, Fate.MOVED
    return min(said, key=lambda pair: (*gravest, Fate.WORKING, Fate.UNSAID).index(pair[0]))


def read_fates(sheet: Sheet, reading: Reading, is_from_team: bool = True) -> list[Fate]:
    """Returns each row's fate, and notes in `reading` what its words were taken to mean.

    A lost camera gave data only if it has an end date. Unless the table `is_from_team`, only its
    status is read, and words that are not understood are passed over.
    """
    said = [_said(sheet, row, is_from_team, at) for row, at in enumerate(are_at_spares(sheet))]
    statuses = sheet.at(sheet.place("status"))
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
        elif fate.is_blank and (starts[row] or meaning(statuses[row]) == Fate.WORKING):
            fates[row] = Fate.WORKING
        if is_literal(words):
            continue
        if sense or (fate == Fate.UNCLEAR and is_from_team):
            told.setdefault((words[:60], sense), []).append(row)
    for (words, sense), rows in told.items():
        note = tr("“{0}” (station {1}) was taken to mean {2}.")
        if not sense:
            note = tr(
                "What does “{0}” mean (station {1})? It was passed over. Write ok, lost, broken "
                "or not reached as the status, and the last day with data as the end."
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
