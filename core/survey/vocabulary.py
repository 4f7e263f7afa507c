"""The names that columns usually have, most telling first, as `squashed` writes them."""

import re
import unicodedata

Vocabulary = dict[str, tuple[str, ...]]


def squashed(name: str) -> str:
    """Lower case, without accents, punctuation or a unit in brackets."""
    plain = unicodedata.normalize("NFKD", re.sub(r"\(.*\)|\[.*\]", "", name) or name).casefold()
    return "".join(filter(str.isalnum, plain))


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


STATION_NAMES = _names(
    "station stationid stationname locid locationid locationname detector detectorid trapid trap "
    "trapname trapno trapcode location site siteid sitename placename camera cameraid cam"
)
_DEPLOYMENT = _names("deploymentid deployment")
_SESSION = _names("session sessionid sess season")
_MOMENT: Vocabulary = {
    "datetime": _names("datetimeoriginal datetime timestamp eventstart"),
    "date": _names("date capturedate photodate detectiondate"),
    "time": _names("time capturetime phototime detectiontime timeofday"),
}
_PERIOD: Vocabulary = {
    "start": _names(
        "deploymentstart setupdate startdatetime startdate start dateset datedeployed setup "
        "deployed begin from dateon"
    ),
    "end": _names(
        "deploymentend retrievaldate enddatetime enddate end dateretrieved retrieval retrieved "
        "removed stop to until dateoff"
    ),
    "start_time": _names("starttime setuptime timeon timeset"),
    "end_time": _names("endtime retrievaltime timeoff"),
}

DETECTIONS: Vocabulary = {
    "animal": _names(
        "individual individualid animal animalid individualname indiv indid ind identity tag id"
    ),
    "station": STATION_NAMES,
    "deployment": _DEPLOYMENT,
    **_MOMENT,
    **{part: (part,) for part in ("year", "month", "day", "hour", "minute", "ampm", "count")},
    "occasion": _names("occasion occ samplingoccasion so k night day"),
    "species": _names("species scientificname commonname taxon"),
    "session": _SESSION,
    "level": ("observationlevel",),
}
STATIONS: Vocabulary = {
    "station": (*STATION_NAMES, "id", "name"),
    "deployment": _DEPLOYMENT,
    "x": _names("x xcoord xcoordinate utmx xutm easting east utme eastings"),
    "y": _names("y ycoord ycoordinate utmy yutm northing north utmn northings"),
    "longitude": _names("longitude decimallongitude lon long lng"),
    "latitude": _names("latitude decimallatitude lat"),
    **_PERIOD,
    "usage": ("usage",),
    "crs": ("crs",),
    "session": _SESSION,
}
OPERATION: Vocabulary = {
    "station": (*STATION_NAMES, "id", "name"),
    **_PERIOD,
    **_MOMENT,
    "switch": _names("indicator onoff status state active operating operational on"),
    "session": _SESSION,
}
SUN: Vocabulary = {
    "date": ("date",),
    "year": ("year", "yr"),
    "month": ("month", "mon"),
    "day": ("day",),
    "sunrise": ("sunrise", "rise"),
    "sunset": ("sunset", "set"),
}
STEPS: Vocabulary = {
    "start": ("start", "from", "time", "datetime", "date"),
    "value": ("value", "z"),
}

UNIDENTIFIED = re.compile(r"(unknown|unid|notid|undet|unmarked|unclear).*|unk\d*|none|noid|")
"""For `fullmatch` on a squashed name."""
OUTAGE = re.compile(
    r"(?:problem|outage|malfunction|failure|inactive)(\d*)(from|start|to|end)(?:date)?(\d*)"
)
SWITCHED_ON = _names("1 on true yes y start active open set")
SWITCHED_OFF = _names("0 off false no n stop end inactive closed")
