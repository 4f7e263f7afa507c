"""Finds a table's separator and header, and works out what each column may be."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Callable

from ..errors import InputError
from ..text import tr
from .comments import (
    NUMBERED,
    is_comment,
    is_like_data,
    without_commented_rows,
    without_comments,
    without_remarks,
)
from .dates import is_date
from .delimited import NO_COMMENT, WHITE_SPACE, Row, Splitting
from .roles import NONE, OUTAGES, keyed_place, place_of
from .sheet import Sheet, all_tidy, tidy
from .vocabulary import (
    DATE_PARTS,
    METRES_IN,
    ODD_STATION_NAMES,
    OUTAGE,
    OUTAGE_STARTS,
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
_TOP_ROWS = 8
_PAIRS = ("x", "y"), ("longitude", "latitude"), ("start", "end")
_TWO_ROLES = ("session", "year"), ("station", "camera"), ("station", "deployment")


@dataclass(frozen=True)
class Wanted:
    """Describes the kind of table that is sought, such as detections or stations.

    A role is what a column is for, such as "animal" or "x". `vocabulary` gives the usual headings
    for each role.
    """

    vocabulary: Vocabulary
    recognise: Callable[[list[str]], Sequence[str]] = lambda cells: ()
    """Takes the first row of a file without a header, and returns its column names or none."""
    names: dict[str, list[str]] = field(default_factory=dict)
    """For each role, the headings that the user gave for it in any of the files."""
    elsewhere: Collection[str] = ()
    """The squashed headings of the survey's other files."""
    given: Mapping[str, str] = field(default_factory=dict)
    """The roles that the user gave to columns of this file, by heading or number."""

    def roles(
        self, header: Sequence[str]
    ) -> tuple[dict[str, list[int]], dict[str, int], dict[int, str]]:
        """Matches a header's columns to roles.

        Returns, for each role, the indices of the columns whose headings suggest it, likeliest
        first; for each role that the user named, the index of that column; and the role of each
        column that is to have no other.
        """
        guesses = _guesses(header, self.vocabulary)
        keyed = {keyed_place(key, header): role for key, role in self.given.items()}
        given = {place: role for place, role in keyed.items() if place is not None}
        named: dict[str, int] = {}
        for role in self.names.keys() & self.vocabulary.keys() - set(given.values()):
            for place in (place_of(name, header) for name in self.names[role]):
                if place is None or place in given:
                    continue
                if role in OUTAGES:
                    given[place] = role
                elif not self._is_needed(place, role, header, guesses):
                    named.setdefault(role, place)
        for place, role in given.items():
            if role in self.vocabulary:
                named.setdefault(role, place)
        if guesses.get("month") and "occasion" in guesses:  # The day of the month is no occasion.
            guesses["occasion"] = [
                column for column in guesses["occasion"] if column not in guesses["day"]
            ]
        for role, places in guesses.items():
            # A session is often the year, and a station often the camera.
            barred = {
                place
                for other, place in named.items()
                if other not in (role, "session") and role not in ("camera", "deployment")
            }
            barred |= {place for place, other in given.items() if (other, role) not in _TWO_ROLES}
            chosen = [place for place in given if given[place] == role]
            guesses[role] = chosen or [place for place in places if place not in barred]
        return guesses, named, given

    def _is_needed(
        self, place: int, role: str, header: Sequence[str], guesses: dict[str, list[int]]
    ) -> bool:
        """Returns whether a name must have been meant for another file than this one.

        That is so if it would take this one's only animals, or half of a pair such as x and y.
        """
        sole = {other for other in guesses if guesses[other] == [place]} - {*self.names}
        if "animal" in guesses:
            return "animal" in sole and squashed(header[place]) in self.elsewhere
        return any(
            sole & {*pair} and role not in pair and all(map(guesses.get, pair)) for pair in _PAIRS
        )


def _without_unit(name: str) -> str:
    words = words_of(name)
    return "".join(words[:-1]) if words and words[-1] in METRES_IN else squashed(name)


def _guesses(header: Sequence[str], vocabulary: Vocabulary) -> dict[str, list[int]]:
    plain, bare = (list(map(key, header)) for key in (squashed, unwrapped))
    in_units = list(map(_without_unit, header))
    # Parts of a date that share a prefix, as in capture_year and capture_month.
    prefixes = (heading[:-4] for heading in plain if heading.endswith("year"))
    prefix = min((stem for stem in prefixes if f"{stem}month" in plain), key=len, default="")
    parts = [heading[len(prefix) :] if heading.startswith(prefix) else "" for heading in plain]

    def found(role: str, names: list[str]) -> list[int]:
        return [
            place
            for usual in vocabulary[role]
            for place, heading in enumerate(names)
            if heading == usual
        ]

    guesses = {
        role: found(
            role, parts if role in DATE_PARTS else in_units if role in ("x", "y") else plain
        )
        or found(role, plain)
        or found(role, bare)
        for role in vocabulary
    }
    if "station" in guesses and not guesses["station"]:
        guesses["station"] = [
            place for place, heading in enumerate(plain) if heading in ODD_STATION_NAMES
        ]
    if "x" in guesses:  # R calls the easting X.1 if its row numbers have taken X.
        guesses["x"] = list(dict.fromkeys(guesses["x"] + found("x", bare)))
    for place, heading in enumerate(plain if "outage_start" in guesses else ()):
        if outage := OUTAGE.fullmatch(heading):
            guesses[OUTAGES[outage["edge"] not in OUTAGE_STARTS]].append(place)
    return guesses


def find_sheet(parameter: str, file: str, splittings: Iterable[Splitting], wanted: Wanted) -> Sheet:
    """Returns the `wanted` table from a file, trying each of the ways to split it.

    `splittings` are the file's separators, or a workbook's sheets, and the one that looks most like
    such a table is taken. Its header is the row with the most known names; titles above it are
    passed over. `parameter` and `file` name the input in any InputError.
    """
    options = []
    for separator, rows in splittings:
        filled = (row for row in rows() if any(map(tidy, row[1])))
        if first_rows := list(itertools.islice(filled, _ROWS_SEARCHED + 10)):
            options.append((separator, first_rows, rows))
    if not options:
        raise InputError(parameter, tr("“{0}” is empty. Choose another file.").format(file))
    # A column's number would fit any row, and a column that is not used still marks the header.
    headed = {key: role for key, role in wanted.given.items() if not key.lstrip("#").isdecimal()}
    by_heading = replace(wanted, given={k: r for k, r in headed.items() if r in wanted.vocabulary})
    ranked, delimited = [], set()
    for order, (separator, first_rows, _) in enumerate(options):
        for row_index, (line, cells) in enumerate(first_rows[:_ROWS_SEARCHED]):
            widths = sorted(len(row) for _, row in first_rows[row_index + 1 : row_index + 10]) or [
                len(cells)
            ]
            # A title or comment may name a column, but is rarely as wide as the rows beneath.
            width = min(sum(map(bool, cells)) + (not cells[0]), widths[len(widths) // 2])
            is_spaced = separator == WHITE_SPACE
            if not is_spaced and 2 < len(cells) == widths[len(widths) // 2]:
                delimited.add(line)
            guesses, named, _ = by_heading.roles([cell[:80] for cell in cells[:300]])
            known = {*named.values(), *(places[0] for places in guesses.values() if places)}
            roles = len(known) * (width > 1 and not (is_spaced and line in delimited))
            fits = roles > 1 and len(cells) <= width + 1  # A title may have as many known words.
            ranked.append((roles, roles > 1 and not is_spaced, width, fits, -order, -row_index))
    roles, *_, order, row_index = max(ranked)
    for separator, first_rows, rows in options if roles < 2 else ():
        body = [row for row in first_rows if not is_comment(row[1], WHITE_SPACE)]
        while len(body) > 1 and _is_title(body[0][1], body[-1][1]):
            del body[0]
        if header := list(wanted.recognise([tidy(cell) for cell in body[0][1]])) if body else []:
            start, first = body[0]
            commented = [
                line
                for line, cells in first_rows
                if line < start
                and len(cells) - (cells[0] == "#") == len(first)
                and is_like_data(cells, len(header))
            ]
            below = (row for row in rows() if row[0] >= start)
            data = without_comments(below, len(header), commented)
            sheet = sheet_of(parameter, file, header, data, wanted, separator, is_secr=True)
            return replace(sheet, commented_lines=commented)
    separator, first_rows, rows = options[-order]
    line, header = first_rows[-row_index][0], [tidy(cell) for cell in first_rows[-row_index][1]]
    is_secr = header[0].startswith("#") and (header[0] != "#" or separator == WHITE_SPACE)
    if is_secr:
        header = [name for name in [header[0].lstrip("# ")] if name] + header[1:]
    elif _has_row_names(header, [cells for _, cells in first_rows[1 - row_index :]]):
        header = ["", *header]
    data = (row for row in rows() if row[0] > line)
    return sheet_of(parameter, file, header, data, wanted, separator, is_secr)


def _is_title(cells: list[str], later_cells: list[str]) -> bool:
    """Returns whether a row is only a line of words above a wider table."""
    filled = [cell for cell in cells if tidy(cell)]
    return len(filled) == 1 < len(later_cells) - 1 and any(map(str.isalpha, filled[0]))


def _has_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """Returns whether the rows start with R's row names, which have no heading above them."""
    names = {cells[0] for cells in rows if len(cells) == len(header) + 1 and cells[-1]}
    is_shifted = is_date(header[0]) or squashed(header[0]) in (*STATIONS["x"], *STATIONS["y"])
    return len(names) == len(rows) > 1 and (all(map(str.isdecimal, names)) or is_shifted)


def _with_slash_apart(header: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Makes the slash between usage and covariates a column, and aligns the header with it.

    secr allows "1101/forest 3", and a header that skips the usage.
    """
    if not rows or not all(
        re.search(r"(^|\s)[-\d.]*/(?!\d+/)", " ".join(cells)) for _, cells in rows
    ):
        return header, rows
    rows = [
        (line, " ".join(cell or "NA" for cell in cells).replace("/", " / ", 1).split())
        for line, cells in rows
    ]
    width = max(len(cells) for _, cells in rows)
    slash_place = rows[0][1].index("/")
    before, slash, after = " ".join(header).partition("/")
    if not slash and len(before.split()) == width:
        return header, rows
    names = (
        (after.split() if slash else before.split()[3:])[slash_place + 1 - width :]
        if width > slash_place + 1
        else []
    )
    return (before.split()[:3] + [""] * width)[: width - len(names)] + names, rows


def _batches(
    rows: Iterable[Row], header: list[str], separator: str, is_secr: bool, commented: list[int]
) -> Iterator[list[Row]]:
    """Yields the rows in batches, without blank rows, comments and repeats of the header.

    The lines of comments that may be rows of data are added to `commented`.
    """

    def is_data(line: int, cells: list[str]) -> bool:
        tidied = list(map(tidy, cells))
        may_be_name = not is_secr and len(cells) == len(header) > 1 and NUMBERED.match(cells[0])
        if is_comment(cells, separator) and not (may_be_name and separator == WHITE_SPACE):
            commented.extend([line] * is_like_data(cells, len(header)))
            return False
        return any(tidied) and tidied != header

    rows = (row for row in rows if row[1])
    while batch := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        starts = all_tidy([cells[0] for _, cells in batch])
        batch = [
            row
            for row, start in zip(batch, starts)
            if (start not in ("", header[0]) and start[0] != "#") or is_data(*row)
        ]
        if batch:
            yield batch


def sheet_of(
    parameter: str,
    file: str,
    header: list[str],
    rows: Iterable[Row],
    wanted: Wanted,
    separator: str = "",
    is_secr: bool = False,
) -> Sheet:
    """Returns the table that has this header and these rows. `is_secr` if it has secr's style."""
    commented: list[int] = []
    if is_secr or separator == WHITE_SPACE:
        rows = without_remarks(rows, len(header))
    if separator == WHITE_SPACE and "crs" in wanted.vocabulary:
        header, rows = _with_slash_apart(
            header, [*itertools.chain(*_batches(rows, header, separator, is_secr, commented))]
        )
    batches = _batches(rows, header, separator, is_secr, commented)
    first_batch = next(batches, [])
    width = len(header)
    header = header + [""] * max([0, *(len(cells) - len(header) for _, cells in first_batch)])
    guesses, named, given = wanted.roles(header)
    # A table of detections may be huge, and has no use for its other columns.
    known = {*named.values(), *itertools.chain(*guesses.values())}
    unused = {
        place
        for place, name in enumerate(header)
        if given.get(place) == NONE
        or ((name or place in given) and place not in known and "animal" in guesses)
    }
    columns: list[list[str]] = [[] for _ in header]
    lines: list[int] = []
    dated = []
    last_row = [""]
    shared: dict[str, str] = {}
    marked: dict[int, str] = {}
    for batch in itertools.chain(filter(None, [first_batch]), batches):
        batch_lines, cells = zip(*batch)
        batch_columns = list(itertools.zip_longest(*cells, header, fillvalue=""))
        last_row = cells[-1]
        if "#" in "".join(batch_columns[0]):
            starts = (
                (line, tidy(cell))
                for line, cell in zip(batch_lines, batch_columns[0])
                if not cell.startswith(NO_COMMENT)
            )
            marked |= {line: start for line, start in starts if start.startswith("#")}
        columns += [[""] * len(lines) for _ in batch_columns[len(columns) :]]
        for place, column in enumerate(columns):
            batch_column: Sequence[str] = (
                batch_columns[place][:-1] if place < len(batch_columns) else [""] * len(batch)
            )
            for line, cell in (
                zip(batch_lines, batch_column) if "\n" in "".join(batch_column) else ()
            ):
                if cell.count("\n") > 1 and cell.count(separator) > width:
                    message = tr(
                        "{0}: Row {1} opens a quotation mark that swallows the rows below. Remove "
                        "it."
                    )
                    raise InputError(parameter, message.format(file, line))
            if place not in unused:  # Equal cells share one string, to save memory.
                batch_column = all_tidy(batch_column)
                column += map(
                    shared.setdefault if len(shared) < _MOST_SHARED else shared.get,
                    batch_column,
                    batch_column,
                )
            dated += [place] * (
                not lines and is_date(next(filter(None, map(tidy, batch_column)), "").lstrip("# "))
            )
        lines += batch_lines
    is_total = _TOTAL.fullmatch(next(filter(None, map(tidy, last_row)), "").casefold())
    total_line = lines.pop() if is_total else 0
    if not lines:
        message = tr("“{0}” has a header but no rows. Choose another file.")
        raise InputError(parameter, message.format(file))
    for column in columns:
        del column[len(lines) :]
    header = header + [""] * (len(columns) - len(header))
    dated = [place for place in dated if place not in given or place in known]
    top = [[*map(tidy, cells), *[""] * (len(header) - len(cells))] for _, cells in first_batch]
    about = guesses, named, separator, total_line, dated
    sheet = Sheet(parameter, file, header, columns, lines, *about, given=given, top=top[:_TOP_ROWS])
    return without_commented_rows(replace(sheet, commented_lines=commented), marked, is_secr)
