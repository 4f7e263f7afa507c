"""Reads the waypoints of a GPX or KML file."""

from __future__ import annotations

import math
import zipfile
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

from ..choices import DateOrder
from ..errors import InputError
from ..survey.dates import Calendar
from ..survey.numbers import number_in
from ..survey.sheet import tidy
from ..text import tr

_LARGEST_FILE = 200_000_000


class Mark(NamedTuple):
    """A waypoint."""

    name: str
    longitude: float
    latitude: float
    day: float | None
    """The local date on which it was marked, in days since 1970."""
    words: str
    """Its comment and description."""


def is_gps_file(path: Path) -> bool:
    """Whether a file's name or first bytes are those of GPX or KML."""
    if path.suffix.lower() in (".gpx", ".kml", ".kmz"):
        return True
    try:
        with path.open("rb") as file:
            start = file.read(1000).replace(b"\0", b"")
    except OSError:
        return False
    return b"<gpx" in start or b"<kml" in start


def read_marks(path: Path, parameter: str) -> list[Mark]:
    """Returns the file's waypoints. Routes and tracks are passed over."""
    try:
        points = _points(_content(path))
    except (OSError, ValueError, LookupError, expat.ExpatError, zipfile.BadZipFile) as error:
        message = tr("“{0}” cannot be read ({1}). Save it again as GPX or KML.")
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(parameter, message.format(path.name, cause)) from None
    marks = []
    for point in points:
        name = point.get("name", "")
        east, north = map(number_in, (point.get("lon", ""), point.get("lat", "")))
        if "coordinates" in point:
            east, north, *_ = map(number_in, map(str.strip, f"{point['coordinates']},".split(",")))
        if not (abs(east) <= 360 and abs(north) <= 90):
            message = tr("{0}: The waypoint “{1}” has no usable position. Correct or delete it.")
            raise InputError(parameter, message.format(path.name, name))
        day = None
        if time := point.get("time") or point.get("when"):
            # The sun's time stands in for the time zone, which a GPS does not record.
            calendar = Calendar(None if time[-6:-5] in tuple("+-") else round(east / 15))
            if (moment := calendar.moment(time, "", DateOrder.YEAR_FIRST)) is None:
                message = tr("{0}: The waypoint “{1}” has the time “{2}”. Correct or delete it.")
                raise InputError(parameter, message.format(path.name, name, time[:40]))
            day = math.floor(moment.days)
        texts = dict.fromkeys(point.get(tag, "") for tag in ("cmt", "desc", "description"))
        marks.append(Mark(name, east, north, day, "; ".join(filter(None, texts))))
    return marks


def _content(path: Path) -> bytes:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
            with archive.open(names[0] if names else "doc.kml") as file:
                return file.read(_LARGEST_FILE)
    with path.open("rb") as file:
        return file.read(_LARGEST_FILE).lstrip(b" \t\r\n")


def _points(content: bytes) -> list[dict[str, str]]:
    """Returns each waypoint's attributes, and the text of the first of each element in it."""
    points: list[dict[str, str]] = []
    point: dict[str, str] = {}
    texts: list[str] = []
    tags: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        tags.append(tag.rpartition(":")[2])
        texts.clear()
        if tags[-1] in ("wpt", "Placemark"):
            point.clear()
            point.update({key: value.strip() for key, value in attributes.items()})

    def end(_: str) -> None:
        tag = tags.pop()
        if tag == "wpt" or (tag == "Placemark" and "coordinates" in point):
            points.append(dict(point))
        elif tag != "coordinates" or tags[-1:] == ["Point"]:
            point.setdefault(tag, tidy("".join(texts)))
        texts.clear()

    def refuse(*_: object) -> None:
        raise ValueError(tr("it declares entities"))

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = texts.append, refuse
    parser.Parse(content, True)
    return points
