"""The roles that a user may give to the columns of each file, as COLUMN_ROLES does."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..errors import InputError
from ..text import listed, tr
from .sheet import MOST_LISTED
from .vocabulary import DETECTIONS, OPERATION, STATIONS, squashed, unwrapped

VOCABULARIES = {"detections": DETECTIONS, "stations": STATIONS, "operation": OPERATION}
"""By the kind of file."""
NONE, COVARIATE = "none", "covariate"
OUTAGES = ("outage_start", "outage_end")
_OF_SEVERAL_COLUMNS = (NONE, COVARIATE, "station", "start", "end", "usage", *OUTAGES)


def offered_roles(kind: str) -> dict[str, str]:
    """Returns the label of each role that a column of this `kind` of file may have."""
    place = {"x": tr("x (easting)"), "y": tr("y (northing)")}
    place |= {"longitude": tr("Longitude"), "latitude": tr("Latitude")}
    labels = {
        NONE: tr("Not used"),
        "animal": tr("Animal"),
        "station": tr("Station"),
        **(place if kind == "stations" else {}),
        "start": tr("Start"),
        "end": tr("End"),
        "effort": tr("Effort in all"),
        "usage": tr("Effort on each occasion"),
        "outage_start": tr("Start of an outage"),
        "outage_end": tr("End of an outage"),
        COVARIATE: tr("Covariate"),
        "datetime": tr("Date and time"),
        "date": tr("Date"),
        "time": tr("Time of day"),
        "occasion": tr("Occasion"),
        "switch": tr("On or off"),
        "session": tr("Session"),
        "species": tr("Species"),
        "sex": tr("Sex"),
        "flank": tr("Flank"),
        "camera": tr("Camera within a station"),
        "deployment": tr("Deployment"),
        "start_time": tr("Time of the start"),
        "end_time": tr("Time of the end"),
        "zone": tr("UTM zone"),
        "status": tr("Status, such as lost"),
        "reason": tr("Reason for an outage"),
        "folder": tr("Folder that names the station"),
        "year": tr("Year"),
        "month": tr("Month"),
        "day": tr("Day of the month"),
        "hour": tr("Hour"),
        "minute": tr("Minute"),
        "ampm": tr("AM or PM"),
        "elapsed": tr("Days since the start"),
        "count": tr("Number of animals"),
        "event": tr("Event or sequence"),
        "level": tr("Level: event or media"),
        "bad_clock": tr("Mark of a wrong clock"),
        "crs": tr("CRS of x and y"),
        "planned": tr("Planned position"),
        "spare": tr("Position of the spare site"),
        "assumed": tr("Mark of an assumed end"),
        "occasion_days": tr("Days in an occasion"),
        "notes": tr("Notes"),
        "card": tr("Memory card"),
        **place,
    }
    known = {NONE, *VOCABULARIES[kind], *[COVARIATE] * (kind == "stations")}
    return {role: label for role, label in labels.items() if role in known}


def roles_by_file(table: Sequence[Any]) -> dict[str, dict[str, str]]:
    """Returns each kind of file's roles by heading, from rows of file, heading and role.

    The rows may also come as one run of cells, as Processing gives them.
    """
    cells = [cell for row in table for cell in (row if isinstance(row, (list, tuple)) else [row])]
    cells = [str("" if cell is None else cell).strip() for cell in cells]
    if len(cells) % 3:
        raise InputError("COLUMN_ROLES", tr("Give three cells in each row: file, heading, role."))
    found: dict[str, dict[str, str]] = {kind: {} for kind in VOCABULARIES}
    for file, heading, role in filter(any, zip(cells[::3], cells[1::3], cells[2::3])):
        if (kind := file.lower()) not in found:
            message = tr("“{0}” is not a kind of file. Write detections, stations or operation.")
            raise InputError("COLUMN_ROLES", message.format(file))
        roles = {squashed(name): name for name in (*offered_roles(kind), COVARIATE)}
        if squashed(role) not in roles:
            message = tr("“{0}” is not a role in the {1} file. Choose one of: {2}.")
            choices = listed(list(offered_roles(kind)), MOST_LISTED)
            raise InputError("COLUMN_ROLES", message.format(role, kind, choices))
        role = roles[squashed(role)]
        if found[kind].get(heading, role) != role:
            raise InputError("COLUMN_ROLES", tr("“{0}” has two roles. Keep one.").format(heading))
        found[kind][heading] = role
        if role not in _OF_SEVERAL_COLUMNS and list(found[kind].values()).count(role) > 1:
            message = tr("Two columns of the {0} file have the role {1}. Keep one.")
            raise InputError("COLUMN_ROLES", message.format(kind, role))
    return found


def place_of(name: str, header: Sequence[str]) -> int | None:
    """Returns the column that has this heading, or failing that nearly so; or None."""
    for key in (str, squashed, unwrapped):
        keys = list(map(key, header))
        if key(name) and key(name) in keys:
            return keys.index(key(name))
    return None


def column_keys(header: Sequence[str]) -> list[str]:
    """Returns what COLUMN_ROLES calls each column: its heading, or else its number from 1."""
    keys = [name if name and header.count(name) == 1 else "" for name in header]
    # A number that is also another column's heading is told from it by a sign.
    return [key or "#" * (str(at) in keys) + str(at) for at, key in enumerate(keys, 1)]


def keyed_place(key: str, header: Sequence[str]) -> int | None:
    """Returns the column that a heading or a number in COLUMN_ROLES means, or None."""
    if key in (keys := column_keys(header)):
        return keys.index(key)
    number = key.lstrip("#")
    if number.isdecimal() and len(number) < 6 and 0 < int(number) <= len(header):
        return int(number) - 1
    return place_of(key, header)
