"""Detectors as the text of files for a GPS, a field team, secr and oSCR."""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np

from ..arrays import Array
from ..choices import Detector
from ..spreadsheets import csv_text
from ..text import tr
from .blocks import first_and_last

_SECR_DETECTORS = {
    Detector.COUNT: "count",
    Detector.PROXIMITY: "proximity",
    Detector.MULTI_CATCH: "multi",
}


@dataclass(frozen=True, eq=False)
class Waypoints:
    """Named detectors, with all that the files for the field say of them."""

    names: Sequence[str]
    xy: Array
    """Metres, in `crs`."""
    crs: str
    degrees: Array
    """Longitude and latitude."""
    route: Array
    """Their indices in visiting order."""
    covariates: dict[str, Sequence[str]] = field(default_factory=dict)
    usage: Array | None = None
    """Each one's effort on each occasion, unless they all work throughout."""
    blocks: Array | None = None
    """Each one's block, or 0 if it stays put; unless none is moved."""
    shifts: dict[str, Sequence[str]] = field(default_factory=dict)
    """Each one's `route_day` and any `team`, if a round over real ground gave them."""

    def shift_of(self, index: int) -> str:
        """Returns a detector's team and day in words, or nothing if it has neither."""
        words = {"team": tr("team {0}"), "route_day": tr("day {0}")}
        known = (name for name in words if name in self.shifts and self.shifts[name][index])
        return ", ".join(words[name].format(self.shifts[name][index]) for name in known)

    @property
    def rounds(self) -> dict[int, Array]:
        """`route`, cut into the part for each block. Block 0 has those that stay put."""
        numbers = np.zeros(len(self.route), int) if self.blocks is None else self.blocks[self.route]
        return {number: self.route[numbers == number] for number in np.unique(numbers).tolist()}

    @property
    def block_columns(self) -> dict[str, list[Any]]:
        """Each one's block and its first and last occasion, by heading; or nothing."""
        if self.blocks is None or self.usage is None:
            return {}
        headings = "block", "first_occasion", "last_occasion"
        columns = self.blocks, *first_and_last(self.usage)
        return {
            heading: [int(value) if value > 0 else "" for value in column]
            for heading, column in zip(headings, columns)
        }


def _xml_text(text: str) -> str:
    return escape(re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text))


def gpx(points: Waypoints) -> str:
    """Returns a GPX file with a waypoint for each detector, and a route for each block and day."""

    def point(tag: str, index: int) -> str:
        (east, north), name = points.degrees[index], _xml_text(points.names[index])
        return f'<{tag} lat="{north:.7f}" lon="{east:.7f}"><name>{name}</name></{tag}>\n'

    lines = [point("wpt", index) for index in range(len(points.names))]
    for number, stops in points.rounds.items():
        title = tr("Block {0}").format(number) if number else tr("Detectors")
        for shift, indices in itertools.groupby(stops, points.shift_of):
            lines += [f"<rte><name>{_xml_text(', '.join(filter(None, [title, shift])))}</name>\n"]
            lines += [*(point("rtept", index) for index in indices), "</rte>\n"]
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<gpx version="1.1" creator="SCR Design" xmlns="http://www.topografix.com/GPX/1/1">\n'
        f"{''.join(lines)}</gpx>\n"
    )


def kml(points: Waypoints) -> str:
    """Returns a KML file with a placemark for each detector."""
    lines = [
        f"<Placemark><name>{_xml_text(name)}</name>"
        f"<Point><coordinates>{east:.7f},{north:.7f}</coordinates></Point></Placemark>\n"
        for name, (east, north) in zip(points.names, points.degrees)
    ]
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
        f"<Document><name>{_xml_text(tr('Detectors'))}</name>\n{''.join(lines)}</Document></kml>\n"
    )


def field_sheet(points: Waypoints) -> str:
    """Returns the CSV sheet for the team. Filled in, it is a stations file for an import.

    Blocks come with their planned usage, which an import takes if detections go by occasion.
    """
    blanks = dict.fromkeys(("start", "end", "device", "observer", "notes"), [""] * len(points.xy))
    columns = [
        *({**points.covariates, **points.block_columns, **points.shifts}).items(),
        *blanks.items(),
    ]
    if points.blocks is not None:
        columns = [column for column in columns if column[0] != "usage"]
        columns.append(("usage", [" ".join(cells) for cells in _usage_cells(points, 0)]))
    headings, cells = zip(*columns)
    header = ["station", "latitude", "longitude", "x", "y", "crs", *headings]
    rows = [
        [name, round(north, 7), round(east, 7), round(x, 2), round(y, 2), points.crs, *values]
        for name, (east, north), (x, y), *values in zip(
            points.names, points.degrees.tolist(), points.xy.tolist(), *cells
        )
    ]
    return csv_text([header, *rows])


def _word(text: str) -> str:
    """secr splits lines at white space, and gives # and / meanings of their own."""
    return re.sub(r"""[\s#/'",]+""", "_", text) or "NA"


def _words(names: Sequence[str]) -> list[str]:
    words = [_word(name) for name in names]
    is_unique = len(set(words)) == len(words)
    return words if is_unique else [f"{word}_{index}" for index, word in enumerate(words, 1)]


def _in_r(*texts: str) -> str:
    """As R's strings, with commas between."""
    return ", ".join(json.dumps(text, ensure_ascii=False) for text in texts)


def _r_script(package: str, *lines: str) -> str:
    note = "# Copy these lines into your script: the next export replaces this file."
    return "\n".join([note, "# Run them in this folder.", f"library({package})", *lines, ""])


def _r_names(names: Iterable[str]) -> str:
    return f"make.names(c({_in_r(*map(_word, names))}), unique = TRUE)"


def secr_traps_script(points: Waypoints, file: str, detector: Detector) -> str:
    """Returns the R lines that read the secr trap file named `file`."""
    kind = _in_r(_SECR_DETECTORS[detector])
    names = f", covnames = {_r_names(points.covariates)}" if points.covariates else ""
    usage = "" if points.usage is None else ", binary.usage = FALSE"
    options = f"detector = {kind}{names}{usage}"
    return _r_script("secr", f"traps <- read.traps({_in_r(file)}, {options})")


def secr_mask_script(file: str, cell_size: float) -> str:
    """Returns the R lines that read the mask file named `file`.

    Without the spacing, secr would measure the distance between every two cells.
    """
    cells = f"read.table({_in_r(file)}, header = TRUE)"
    return _r_script("secr", f"mask <- read.mask(data = {cells}, spacing = {cell_size:.10g})")


def oscr_traps_script(points: Waypoints, file: str, occasions: int, detector: Detector) -> str:
    """Returns the R lines that read the oSCR trap table named `file`."""
    reading = 'colClasses = c(trap = "character"), na.strings = c("", "NA"), encoding = "UTF-8"'
    lines, options = [f"tdf <- read.csv({_in_r(file)}, {reading})"], ""
    if points.covariates:
        options = ", trapcov.names = covariates"
        lines += [
            f"covariates <- {_r_names(points.covariates)}",
            f'names(tdf)[-(1:{occasions + 4})] <- paste0(covariates, ".1")  # As oSCR names them',
        ]
    if detector == Detector.COUNT:
        options += ", remove.extracaps = FALSE"
        lines.append('# These detectors count, so fit with encmod = "P".')
    return _r_script(
        "oSCR",
        *lines,
        "# Then, with the session, animal, occasion and trap of each detection in edf:",
        "# data <- data2oscr(edf, sess.col = 1, id.col = 2, occ.col = 3, trap.col = 4,",
        f"#   tdf = list(tdf), K = {occasions}, ntraps = {len(points.names)}{options})",
    )


def _usage_cells(points: Waypoints, occasions: int) -> list[list[str]]:
    """Returns each detector's usage as text or, if it has none, a 1 for each of `occasions`."""
    if points.usage is None:
        return [["1"] * occasions] * len(points.names)
    return [[f"{effort:.6g}" for effort in row] for row in points.usage]


def secr_traps(points: Waypoints, script: str) -> str:
    """Returns a file for `read.traps`, with `script` as a comment. Covariates follow a slash."""
    slash = ["/"] if points.covariates else []
    lines = [
        f"# Metres in {points.crs}",
        *(f"# {line}" for line in script.splitlines()[2:]),
        " ".join(
            [
                "# Detector x y",
                *["usage"] * (points.usage is not None),
                *slash,
                *map(_word, points.covariates),
            ]
        ),
    ]
    rows = zip(
        _words(points.names), points.xy, _usage_cells(points, 0), *points.covariates.values()
    )
    for name, (x, y), usage, *values in rows:
        lines.append(" ".join([name, f"{x:.2f}", f"{y:.2f}", *usage, *slash, *map(_word, values)]))
    return "\n".join(lines) + "\n"


def secr_mask(xy: Array, covariates: dict[str, Array]) -> str:
    """Returns a file for `read.mask`: the cells' centres and covariates, under a header."""
    lines = [" ".join(["x", "y", *_words(list(covariates))])]
    for (x, y), *values in zip(xy.tolist(), *covariates.values()):
        lines.append(" ".join([f"{x:.3f}", f"{y:.3f}", *(f"{value:.8g}" for value in values)]))
    return "\n".join(lines) + "\n"


def oscr_traps(points: Waypoints, occasions: int) -> str:
    """Returns oSCR's trap deployment table: usage on each occasion, a slash and covariates."""
    header = ["trap", "X", "Y", *(f"X{occasion + 1}" for occasion in range(occasions))]
    rows: list[list[Any]] = [header + (["sep", *points.covariates] if points.covariates else [])]
    columns = points.names, points.xy.tolist(), _usage_cells(points, occasions)
    for name, (x, y), usage, *values in zip(*columns, *points.covariates.values()):
        rows.append([name, round(x, 2), round(y, 2), *usage, *(["/", *values] if values else [])])
    return csv_text(rows)
