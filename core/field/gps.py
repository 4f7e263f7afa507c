"""Detectors as files for a GPS and for Google Earth."""

from __future__ import annotations

import itertools
import re
from html import escape

from ..text import tr
from .waypoints import Waypoints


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
