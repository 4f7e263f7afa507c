"""Detectors as the text of files for a GPS, a field team, secr and oSCR."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

from ..arrays import Array
from ..choices import Detector
from ..spreadsheets import csv_text
from ..text import tr

_SECR_DETECTORS = {
    Detector.COUNT: "count",
    Detector.PROXIMITY: "proximity",
    Detector.MULTI_CATCH: "multi",
}


@dataclass(frozen=True, eq=False)
class Waypoints:
    names: Sequence[str]
    xy: Array
    """Metres, in `crs`."""
    crs: str
    degrees: Array
    """Longitude and latitude."""
    route: Array
    """Their indices in visiting order."""
    covariates: dict[str, Sequence[str]] = field(default_factory=dict)


def _xml_text(text: str) -> str:
    return escape(re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text))


def gpx(points: Waypoints) -> str:
    def point(tag: str, index: int) -> str:
        (east, north), name = points.degrees[index], _xml_text(points.names[index])
        return f'<{tag} lat="{north:.7f}" lon="{east:.7f}"><name>{name}</name></{tag}>\n'

    lines = [point("wpt", index) for index in range(len(points.names))]
    lines += [f"<rte><name>{_xml_text(tr('Detectors'))}</name>\n"]
    lines += [*(point("rtept", index) for index in points.route), "</rte>\n"]
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<gpx version="1.1" creator="SCR Design" xmlns="http://www.topografix.com/GPX/1/1">\n'
        f"{''.join(lines)}</gpx>\n"
    )


def kml(points: Waypoints) -> str:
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
    """Filled in, it is a stations file that importsurvey reads."""
    blanks = ["start", "end", "device", "observer", "notes"]
    header = ["station", "latitude", "longitude", "x", "y", "crs", *points.covariates, *blanks]
    rows = [
        [name, round(north, 7), round(east, 7), round(x, 2), round(y, 2), points.crs, *values]
        + [""] * len(blanks)
        for name, (east, north), (x, y), *values in zip(
            points.names, points.degrees.tolist(), points.xy.tolist(), *points.covariates.values()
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
    kind = _in_r(_SECR_DETECTORS[detector])
    names = f", covnames = {_r_names(points.covariates)}" if points.covariates else ""
    return _r_script("secr", f"traps <- read.traps({_in_r(file)}, detector = {kind}{names})")


def secr_mask_script(file: str, cell_size: float) -> str:
    """Without the spacing, secr would measure the distance between every two cells."""
    cells = f"read.table({_in_r(file)}, header = TRUE)"
    return _r_script("secr", f"mask <- read.mask(data = {cells}, spacing = {cell_size:.10g})")


def oscr_traps_script(points: Waypoints, file: str, occasions: int, detector: Detector) -> str:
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


def secr_traps(points: Waypoints, script: str) -> str:
    """For `read.traps`, with the script that reads it as a comment. Covariates follow a slash."""
    slash = ["/"] if points.covariates else []
    lines = [
        f"# Metres in {points.crs}",
        *(f"# {line}" for line in script.splitlines()[2:]),
        " ".join(["# Detector x y", *slash, *map(_word, points.covariates)]),
    ]
    for name, (x, y), *values in zip(_words(points.names), points.xy, *points.covariates.values()):
        lines.append(" ".join([name, f"{x:.2f}", f"{y:.2f}", *slash, *map(_word, values)]))
    return "\n".join(lines) + "\n"


def secr_mask(xy: Array, covariates: dict[str, Array]) -> str:
    """For `read.mask`, with its header."""
    lines = [" ".join(["x", "y", *_words(list(covariates))])]
    for (x, y), *values in zip(xy.tolist(), *covariates.values()):
        lines.append(" ".join([f"{x:.3f}", f"{y:.3f}", *(f"{value:.8g}" for value in values)]))
    return "\n".join(lines) + "\n"


def oscr_traps(points: Waypoints, occasions: int) -> str:
    """oSCR's trap deployment table: a 1 for each occasion, and covariates after a slash."""
    header = ["trap", "X", "Y", *(f"X{occasion + 1}" for occasion in range(occasions))]
    rows: list[list[Any]] = [header + (["sep", *points.covariates] if points.covariates else [])]
    for name, (x, y), *values in zip(points.names, points.xy.tolist(), *points.covariates.values()):
        rows.append(
            [name, round(x, 2), round(y, 2), *[1] * occasions, *(["/", *values] if values else [])]
        )
    return csv_text(rows)
