"""Detectors as the text of files for a GPS, a field team, secr and oSCR."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

from ..arrays import Array
from ..spreadsheets import csv_text
from ..text import tr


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


def secr_traps(points: Waypoints) -> str:
    """For `read.traps`. Covariates follow a slash."""
    slash = ["/"] if points.covariates else []
    lines = [
        f"# Metres in {points.crs}",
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
