"""Finds the stations' files in what the user gave, and matches several to the sessions."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..survey import selection
from ..survey.reading import Reading
from ..survey.sheet import Sheet, loose
from ..survey.spelling import rough_key
from ..survey.stations import name_places
from ..survey.vocabulary import SPARE, STATIONS, is_base, squashed
from ..text import listed, tr
from .pointfiles import GIS_SUFFIXES, PointTable

_TABLE_SUFFIXES = (".csv", ".txt", ".tsv", ".dat", ".xlsx", ".xls", ".ods")


def station_sources(given: Any, others: Sequence[Any]) -> list[tuple[Path | PointTable, bool]]:
    """Returns each file or layer in `given`, and whether a folder or a wildcard found it.

    `others` are the survey's other files, which may lie in the same folder.
    """
    if isinstance(given, PointTable):
        return [(given, False)]
    if isinstance(given, (list, tuple)):
        found = (source for item in given if item for source in station_sources(item, others))
        return list(dict.fromkeys(found))
    text = str(given).strip()
    is_folder = os.path.isdir(text) and not text.lower().endswith(GIS_SUFFIXES)
    if os.path.exists(text) and not is_folder:
        return [(Path(text), False)]
    if not is_folder:
        pieces = re.findall(r'"([^"]+)"', text) if text.startswith('"') else text.split(";")
        if pieces and pieces != [text]:
            return station_sources([piece.strip() for piece in pieces], others)
        if not re.search(r"[*?]", text):
            return [(Path(text), False)]
    pattern = os.path.join(glob.escape(text), "*") if is_folder else text.replace("[", "[[]")
    taken = {Path(other).resolve() for other in others if other}
    paths = [path for path in map(Path, sorted(glob.glob(pattern))) if path.resolve() not in taken]
    if pattern.endswith("*"):
        paths = [path for path in paths if path.suffix.lower() in _TABLE_SUFFIXES + GIS_SUFFIXES]
    if not paths:
        message = tr("No file of stations was found in “{0}”. Choose the files.")
        raise InputError("STATIONS_FILE", message.format(text))
    return [(path, True) for path in paths]


def _names(sheet: Sheet) -> set[str]:
    return {rough_key(cell) for place in name_places(sheet) for cell in set(sheet.at(place))}


def without_other_waypoints(sheet: Sheet, detections: Sheet, reading: Reading) -> Sheet:
    """Returns a layer's points without a base and spare sites, unless detections name them."""
    used, known = _names(detections), _names(sheet)
    names = sheet.at(next(iter(name_places(sheet)), None))

    def is_other(name: str) -> bool:
        spare = SPARE.fullmatch(name)
        is_spare = spare is not None and rough_key(spare[1]) in known
        return (is_spare or is_base(name)) and rough_key(name) not in used

    def shape(name: str) -> str:
        return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", name))

    others = list(map(is_other, names))
    if any(others):
        note = tr("These points of {0} are no stations, and were left out: {1}.")
        reading.notes.append(note.format(sheet.file, listed([*filter(is_other, names)])))
    shapes = {shape(name) for name in names if rough_key(name) in used}
    odd = [name for name in names if shapes and shape(name) not in shapes and not is_other(name)]
    if odd:
        note = tr(
            "These points of {0} have no detections, and names unlike the others: {1}. If they "
            "are no stations, delete them, or density will be too low."
        )
        reading.notes.append(note.format(sheet.file, listed(odd)))
    return sheet.where(not other for other in others)


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return [squashed(loose(word)) for word in re.findall(r"\d+|[^\W\d_]+", spaced)]


def _own_parts(files: Sequence[str]) -> list[str]:
    """Returns each file's name without the words that all begin or end with."""
    words = [re.findall(r"\d+|[A-Z]?[a-z]+|.", Path(file).stem) for file in files]
    for end in (0, -1):
        while all(len(name) > 1 and name[end] == words[0][end] for name in words):
            words = [name[1:] if end == 0 else name[:-1] for name in words]
    return ["".join(name) for name in words]


def _fit(session: str, file: str, part: str) -> tuple[int, int]:
    """Returns how surely a file's name holds a session's. The first figure is 0 if it does not."""
    wanted, words = _words(session), _words(Path(file).stem)
    in_letters = r"\W?".join(
        rf"(?<!\d){word}(?!\d)" if word.isdecimal() else word for word in wanted
    )
    tests = (
        wanted == _words(part),
        f" {' '.join(wanted)} " in f" {' '.join(words)} ",
        len(session) > 2 and re.search(in_letters, " ".join(words)),
        f" {' '.join(_words(part))} " in f" {' '.join(wanted)} ",
    )
    return next((len(tests) - at for at, test in enumerate(tests) if test), 0), len(session)


def as_sessions(sheets: Sequence[Sheet], detections: Sheet | None, reading: Reading) -> Sheet:
    """Returns one table that stands for these files of stations, each of which is a session."""
    sessions = selection.kinds([detections], "session") if detections else []
    names, parts = _own_parts([sheet.file for sheet in sheets]), dict[str, Sheet]()
    unmatched = []
    for sheet, name in zip(sheets, names):
        fits = {session: _fit(session, sheet.file, name) for session in sessions}
        best = max(fits.values(), default=(0, 0))
        matches = [session for session in sessions if fits[session] == best and best[0]]
        if len(matches) != 1 and detections and sessions:  # Its stations may tell.
            stations = _names(sheet)
            parts_of = (selection.part(detections, "session", session) for session in sessions)
            matches = [one for one, rows in zip(sessions, parts_of) if _names(rows) <= stations]
        if not sheet.has("session"):
            unmatched += [sheet.file] * (len(matches) != 1)
            cells = [matches[0] if len(matches) == 1 else name] * len(sheet)
            sheet = sheet.with_column("session", tr("the file's name"), cells)
        for session in selection.kinds([sheet], "session"):
            if session in parts:
                message = tr(
                    "{0} and {1} both seem to be of the session “{2}”. Rename or drop one."
                )
                files = parts[session].file, sheet.file
                raise InputError(sheet.parameter, message.format(*files, session))
            parts[session] = selection.part(sheet, "session", session)
    if unmatched and sessions:
        note = tr(
            "No session of the detections is named in these files' names, so each was taken as a "
            "session without detections: {0}."
        )
        reading.notes.append(note.format(listed(unmatched)))
    reading.all_sessions |= not reading.session
    columns = [
        [cell for part in parts.values() for cell in part.at(part.place("station"))],
        [session for session, part in parts.items() for _ in part.lines],
    ]
    return Sheet(
        sheets[0].parameter,
        tr("{0} and {1} more").format(sheets[0].file, len(sheets) - 1),
        [tr("station"), tr("the file's name")],
        columns,
        [line for part in parts.values() for line in part.lines],
        {role: [] for role in STATIONS} | {"station": [0], "session": [1]},
        {},
        served=sheets[0].served,
        sessions=parts,
    )
