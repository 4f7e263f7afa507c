"""Detectors as files for a GPS and for Google Earth."""

from __future__ import annotations

import re
from html import escape

import numpy as np

from ..arrays import Array
from ..text import tr
from .outings import DRIVE, WALK
from .waypoints import Waypoints

# Never translated, since a team's return is read by these names.
BASE_NAME, SPARE_SUFFIX = "Base", " spare"


def _xml_text(text: str) -> str:
    return escape(re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text))


def places(points: Waypoints) -> list[tuple[str, Array]]:
    """Returns the name and degrees of each detector, then of each spare site and of the base."""
    found = list(zip(points.names, points.degrees))
    spares = () if points.spare_degrees is None else points.spare_degrees
    found += [
        (name + SPARE_SUFFIX, spare)
        for name, spare in zip(points.names, spares)
        if np.isfinite(spare).all()
    ]
    return found + ([] if points.base_degrees is None else [(BASE_NAME, points.base_degrees)])


def gpx(points: Waypoints) -> str:
    """Returns a GPX file with a waypoint for each place, and a route for each block and day.

    A day over real ground also has its path, as a track.
    """

    def point(tag: str, name: str, degrees: Array) -> str:
        label = f"<name>{_xml_text(name)}</name>" if name else ""
        return f'<{tag} lat="{degrees[1]:.7f}" lon="{degrees[0]:.7f}">{label}</{tag}>\n'

    lines, tracks = [point("wpt", *place) for place in places(points)], []
    base = [] if points.base_degrees is None else [(BASE_NAME, points.base_degrees)]
    for outing, track in zip(points.outings, points.tracks):
        title = tr("Block {0}").format(outing.block) if outing.block else tr("Detectors")
        name = f"<name>{_xml_text(', '.join(filter(None, [title, outing.shift])))}</name>\n"
        leaves, returns = outing.ends_near(points.base)
        stops = [(points.names[index], points.degrees[index]) for index in outing.stops]
        if calls := base * leaves + stops + base * returns:
            lines += ["<rte>", name, *(point("rtept", *call) for call in calls), "</rte>\n"]
        if paths := track.paths(WALK, DRIVE):
            vertices = np.vstack([paths[0][:1], *(path[1:] for path in paths)])
            tracks += ["<trk>", name, "<trkseg>\n", *(point("trkpt", "", at) for at in vertices)]
            tracks += ["</trkseg></trk>\n"]
    lines += tracks  # The schema wants them after the routes.
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<gpx version="1.1" creator="SCR Design" xmlns="http://www.topografix.com/GPX/1/1">\n'
        f"{''.join(lines)}</gpx>\n"
    )


def kml(points: Waypoints) -> str:
    """Returns a KML file with a placemark for each detector, spare site and base."""
    lines = [
        f"<Placemark><name>{_xml_text(name)}</name>"
        f"<Point><coordinates>{east:.7f},{north:.7f}</coordinates></Point></Placemark>\n"
        for name, (east, north) in places(points)
    ]
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
        f"<Document><name>{_xml_text(tr('Detectors'))}</name>\n{''.join(lines)}</Document></kml>\n"
    )
