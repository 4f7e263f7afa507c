"""Finds a table's separator and header, and works out what each column may be."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Callable

from ..errors import InputError
from ..text import tr
from .dates import is_date
from .delimited import WHITE_SPACE, Row, Splitting
from .sheet import Sheet, all_tidy, tidy
from .vocabulary import (
    DATE_PARTS,
    METRES_IN,
    ODD_STATION_NAMES,
    STATIONS,
    Vocabulary,
    squashed,
    unwrapped,
    words_of,
)

_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt):?")
_ROWS_SEARCHED = 60
_ROWS_AT_ONCE = 500
_MOST_SHARED = 200_000


@dataclass(frozen=True)
class Wanted:
    """The kind of table that is sought."""

    vocabulary: Vocabulary
    recognise: Callable[[list[str]], Sequence[str]] = lambda cells: ()
    """From the first row of a file without a header, the names of its columns; or none."""
    names: dict[str, list[str]] = field(default_factory=dict)
    """For a role, what the user calls its column in any of the files."""
    elsewhere: Collection[str] = ()
    """The squashed headings of the survey's other files."""

    def roles(self, header: Sequence[str]) -> tuple[dict[str, list[int]], dict[str, int]]:
        """The guesses, and the places that the user named."""
        guesses = _guesses(header, self.vocabulary)
        named: dict[str, int] = {}
        for role in (role for role in self.names if role in self.vocabulary):
            for place in (_place_of(name, header) for name in self.names[role]):
                # A name that was meant for another file must not take this one's only animals.
                is_needed = guesses.get("animal") == [place] and "animal" not in {role, *self.names}
                if place is not None and not (
                    is_needed and squashed(header[place]) in self.elsewhere
                ):
                    named.setdefault(role, place)
        if guesses.get("month") and "occasion" in guesses:  # The day of the month is no occasion.
            guesses["occasion"] = [at for at in guesses["occasion"] if at not in guesses["day"]]
        for role, places in guesses.items():
            # A session is often the year, and a station often the camera.
            taken = (at for own, at in named.items() if own not in (role, "session"))
            barred = () if role in ("camera", "deployment") else set(taken)
            guesses[role] = [place for place in places if place not in barred]
        return guesses, named


def _place_of(name: str, header: Sequence[str]) -> int | None:
    for key in (str, squashed, unwrapped):
        keys = list(map(key, header))
        if key(name) and key(name) in keys:
            return keys.index(key(name))
    return None


def _without_unit(name: str) -> str:
    words = words_of(name)
    return "".join(words[:-1]) if words and words[-1] in METRES_IN else squashed(name)


def _guesses(header: Sequence[str], vocabulary: Vocabulary) -> dict[str, list[int]]:
    plain, bare = (list(map(key, header)) for key in (squashed, unwrapped))
    in_units = list(map(_without_unit, header))
    # Parts of a date that share a prefix, as in capture_year and capture_month.
    prefixes = (own[:-4] for own in plain if own.endswith("year"))
    prefix = min((p for p in prefixes if f"{p}month" in plain), key=len, default="")
    parts = [own[len(prefix) :] if own.startswith(prefix) else "" for own in plain]

    def found(role: str, names: list[str]) -> list[int]:
        return [at for usual in vocabulary[role] for at, own in enumerate(names) if own == usual]

    guesses = {
        role: found(
            role, parts if role in DATE_PARTS else in_units if role in ("x", "y") else plain
        )
        or found(role, plain)
        or found(role, bare)
        for role in vocabulary
    }
    if "station" in guesses and not guesses["station"]:
        guesses["station"] = [at for at, own in enumerate(plain) if own in ODD_STATION_NAMES]
    if "x" in guesses:  # R calls the easting X.1 if its row numbers have taken X.
        guesses["x"] = list(dict.fromkeys(guesses["x"] + found("x", bare)))
    return guesses


def find_sheet(parameter: str, file: str, splittings: Iterable[Splitting], wanted: Wanted) -> Sheet:
    """Of the ways to split a file (separators, or a workbook's sheets), the most like such a table.

    Its header is the row with the most known names. Titles above it are passed over.
    """
    options = []
    for separator, rows in splittings:
        filled = (row for row in rows() if any(map(tidy, row[1])))
        if first := list(itertools.islice(filled, _ROWS_SEARCHED + 10)):
            options.append((separator, first, rows))
    if not options:
        raise InputError(parameter, tr("“{0}” is empty. Choose another file.").format(file))
    ranked, delimited = [], set()
    for order, (separator, first, _) in enumerate(options):
        for at, (line, cells) in enumerate(first[:_ROWS_SEARCHED]):
            widths = sorted(len(row) for _, row in first[at + 1 : at + 10]) or [len(cells)]
            # A title or comment may name a column, but is rarely as wide as the rows beneath.
            width = min(sum(map(bool, cells)) + (not cells[0]), widths[len(widths) // 2])
            is_spaced = separator == WHITE_SPACE
            if not is_spaced and 2 < len(cells) == widths[len(widths) // 2]:
                delimited.add(line)
            guesses, named = wanted.roles([cell[:80] for cell in cells[:300]])
            known = {*named.values(), *(own[0] for own in guesses.values() if own)}
            roles = len(known) * (width > 1 and not (is_spaced and line in delimited))
            ranked.append((roles, roles > 1 and not is_spaced, width, -order, -at))
    roles, _, _, order, at = max(ranked)
    for separator, first, rows in options if roles < 2 else ():
        body = [row for row in first if not _is_comment(row[1], WHITE_SPACE)]
        if header := list(wanted.recognise([tidy(cell) for cell in body[0][1]])) if body else []:
            data = (row for row in rows() if not _is_comment(row[1], WHITE_SPACE))
            return _sheet(parameter, file, header, data, wanted, separator)
    separator, first, rows = options[-order]
    line, header = first[-at][0], [tidy(cell) for cell in first[-at][1]]
    if header[0].startswith("#") and (header[0] != "#" or separator == WHITE_SPACE):
        header = [name for name in [header[0].lstrip("# ")] if name] + header[1:]
    elif _has_row_names(header, [cells for _, cells in first[1 - at :]]):
        header = ["", *header]
    return _sheet(
        parameter, file, header, (row for row in rows() if row[0] > line), wanted, separator
    )


def _is_comment(cells: list[str], separator: str) -> bool:
    """In a CSV file, #12 may well be an animal."""
    is_marked = bool(cells) and cells[0].lstrip().startswith("#")
    return is_marked and (separator == WHITE_SPACE or sum(map(bool, cells)) == 1)


def _has_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """R writes them without a name of their own above them."""
    names = {cells[0] for cells in rows if len(cells) == len(header) + 1 and cells[-1]}
    is_shifted = is_date(header[0]) or squashed(header[0]) in (*STATIONS["x"], *STATIONS["y"])
    return len(names) == len(rows) > 1 and (all(map(str.isdecimal, names)) or is_shifted)


def _with_slash_apart(header: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """secr allows "1101/forest 3", and a header that skips the usage."""
    if not rows or not all(
        re.search(r"(^|\s)[-\d.]*/(?!\d+/)", " ".join(cells)) for _, cells in rows
    ):
        return header, rows
    rows = [
        (line, " ".join(c or "NA" for c in cells).replace("/", " / ", 1).split())
        for line, cells in rows
    ]
    width, at = max(len(cells) for _, cells in rows), rows[0][1].index("/")
    before, slash, after = " ".join(header).partition("/")
    if not slash and len(before.split()) == width:
        return header, rows
    names = (
        (after.split() if slash else before.split()[3:])[at + 1 - width :] if width > at + 1 else []
    )
    return (before.split()[:3] + [""] * width)[: width - len(names)] + names, rows


def _batches(rows: Iterable[Row], header: list[str], separator: str) -> Iterator[list[Row]]:
    """Without blank rows, comments and repeats of the header."""

    def is_data(cells: list[str]) -> bool:
        tidied = list(map(tidy, cells))
        return any(tidied) and tidied != header and not _is_comment(cells, separator)

    rows = (row for row in rows if row[1])
    while batch := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        starts = all_tidy([cells[0] for _, cells in batch])
        batch = [
            row
            for row, start in zip(batch, starts)
            if (start not in ("", header[0]) and start[0] != "#") or is_data(row[1])
        ]
        if batch:
            yield batch


def _sheet(
    parameter: str,
    file: str,
    header: list[str],
    rows: Iterable[Row],
    wanted: Wanted,
    separator: str,
) -> Sheet:
    if separator == WHITE_SPACE and "crs" in wanted.vocabulary:
        header, rows = _with_slash_apart(
            header, [*itertools.chain(*_batches(rows, header, separator))]
        )
    guesses, named = wanted.roles(header)
    # A table of detections may be huge, and has no use for its other columns.
    known = {*named.values(), *itertools.chain(*guesses.values())}
    idle = {
        at for at, name in enumerate(header) if name and at not in known and "animal" in guesses
    }
    columns: list[list[str]] = [[] for _ in header]
    lines: list[int] = []
    dated, last, shared = [], [""], dict[str, str]()
    for batch in _batches(rows, header, separator):
        numbers, cells = zip(*batch)
        parts, last = list(itertools.zip_longest(*cells, header, fillvalue="")), cells[-1]
        columns += [[""] * len(lines) for _ in parts[len(columns) :]]
        for at, column in enumerate(columns):
            part: Sequence[str] = parts[at][:-1] if at < len(parts) else [""] * len(batch)
            for line, cell in zip(numbers, part) if "\n" in "".join(part) else ():
                if cell.count("\n") > 1 and cell.count(separator) > len(header):
                    message = tr(
                        "{0}: Row {1} opens a quotation mark that swallows the rows below. Remove "
                        "it."
                    )
                    raise InputError(parameter, message.format(file, line))
            if at not in idle:  # Equal cells share one string, to save memory.
                part = all_tidy(part)
                column += map(
                    shared.setdefault if len(shared) < _MOST_SHARED else shared.get, part, part
                )
            dated += [at] * (not lines and is_date(next(filter(None, map(tidy, part)), "")))
        lines += numbers
    is_total = _TOTAL.fullmatch(next(filter(None, map(tidy, last)), "").casefold())
    total_line = lines.pop() if is_total else 0
    if not lines:
        message = tr("“{0}” has a header but no rows. Choose another file.")
        raise InputError(parameter, message.format(file))
    for column in columns:
        del column[len(lines) :]
    header = header + [""] * (len(columns) - len(header))
    return Sheet(
        parameter, file, header, columns, lines, guesses, named, separator, total_line, dated
    )
