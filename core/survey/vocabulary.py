"""The names that columns usually have, most telling first, and the words that cells hold.

All are as `squashed` writes them.
"""

import re
import unicodedata

from ..text import tr

Vocabulary = dict[str, tuple[str, ...]]

# What R and Wildbook put before a name, and what R puts after one that repeats.
_WRAPPING = re.compile(
    r"^(x[._]+(u\.feff\.)?|ï\W+|ï»¿|(encounter|occurrence|markedindividual)\.)|\.+(x|y|\d+)$"
)


def squashed(name: str) -> str:
    """Returns a name in lower case, without accents, spaces, punctuation or a unit in brackets."""
    plain = unicodedata.normalize("NFKD", re.sub(r"\(.*\)|\[.*\]", "", name) or name).casefold()
    return "".join(filter(str.isalnum, plain))


def unwrapped(name: str) -> str:
    """Returns a heading squashed, and without the prefix or suffix that R or Wildbook added."""
    return squashed(_WRAPPING.sub("", name.casefold()))


def words_of(text: str) -> list[str]:
    """Returns a text's words, squashed. It is split at punctuation, digits and before a capital."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return [squashed(word) for word in re.findall(r"[^\W\d_]+", spaced)]


def is_base(name: str) -> bool:
    """Returns whether a waypoint has the name that Export gives the team's base."""
    return name.casefold() in ("base", tr("Base").casefold())


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


STATION_NAMES = _names(
    "station stationid stationname locid locationid locationname detector detectorid trapid trap "
    "trapname trapno trapcode location site siteid sitename placename camera cameraid cam"
)
_SESSION = _names(
    "session sessionid sess season sessionname sessionno sessionnumber sessions seasonid "
    "surveysession samplingsession sessionyear sessioncode primary primaryperiod primarysession"
)
_PERHAPS_SESSION = _names("survey surveyid surveyname surveyyear year period deploymentgroups")
ODD_STATION_NAMES = tuple(
    stem + end
    for stem in _names("station site trap detector location loc camera cam")
    for end in _names("no nr num number code")
)
"""Less usual headings for the station, taken only from a file that has no better."""
_UNIT: Vocabulary = {
    "deployment": _names("deploymentid deployment"),
    "camera": _names("camera cameraid cam camid cameraname camerano cameranumber device deviceid"),
}
_PLACE: Vocabulary = {
    "x": _names("x xcoord xcoordinate utmx xutm easting east utme eastings"),
    "y": _names("y ycoord ycoordinate utmy yutm northing north utmn northings"),
    "longitude": _names("longitude decimallongitude lon long lng"),
    "latitude": _names("latitude decimallatitude lat"),
}
DATE_PARTS: Vocabulary = {
    "year": ("year", "yr"),
    "month": ("month", "mon"),
    "day": ("day",),
    "hour": ("hour", "hours", "hr"),
    "minute": ("minute", "minutes", "min"),
}
METRES_IN = {
    **dict.fromkeys(_names("m metres meters"), 1.0),
    **dict.fromkeys(_names("km kms kilometres kilometers"), 1000.0),
    **dict.fromkeys(_names("ft feet"), 0.3048),
    **dict.fromkeys(_names("yd yards"), 0.9144),
    **dict.fromkeys(_names("mi miles"), 1609.344),
    "cm": 0.01,
}
DAYS_IN = {
    **dict.fromkeys(_names("minutes mins minutos minuten minuti"), 1 / 1440),
    **dict.fromkeys(_names("hours hour hrs hr h horas heures stunden std ore uren"), 1 / 24),
    **dict.fromkeys(_names("weeks wks wk semanas semaines wochen settimane weken"), 7.0),
    **dict.fromkeys(_names("months meses mois monate mesi maanden"), 365.25 / 12),
}
_MOMENT: Vocabulary = {
    "datetime": _names("datetimeoriginal datetime timestamp eventstart"),
    "date": _names("date capturedate photodate detectiondate"),
    "time": _names(
        "time capturetime phototime detectiontime timeofday timehhmm time24h time24 decimalhour "
        "decimalhours decimaltime timedecimalhours"
    ),
}
_PERIOD: Vocabulary = {
    "start": _names(
        "deploymentstart setupdate startdatetime startdate start dateset datedeployed setup "
        "deployed begin from dateon datefrom fromdate dateout"
    ),
    "end": _names(
        "deploymentend retrievaldate enddatetime enddate end dateretrieved retrieval retrieved "
        "removed stop to until dateoff dateto todate datein"
    ),
    "start_time": _names("starttime setuptime timeon timeset"),
    "end_time": _names("endtime retrievaltime timeoff"),
    "outage_start": (),  # These two are known by OUTAGE.
    "outage_end": (),
}

DETECTIONS: Vocabulary = {
    "animal": _names(
        "individual individualid animal animalid individualname indiv indid ind identity "
        "name0value tag id"
    ),
    "station": STATION_NAMES,
    "deployment": _UNIT["deployment"],
    "folder": _names("relativepath directory folder folderpath foldername filepath path"),
    **_PLACE,
    **_MOMENT,
    **DATE_PARTS,
    "elapsed": _names("dayssincestart elapseddays decimalday decimaldays days t"),
    "ampm": ("ampm",),
    "count": ("count",),
    "occasion": _names("occasion occ samplingoccasion so k night day"),
    "species": _names("species scientificname commonname taxon specificepithet"),
    "session": _SESSION,
    "perhaps_session": _PERHAPS_SESSION,
    "level": ("observationlevel",),
    "event": ("eventid", "sequenceid"),
    "sex": _names("sex gender sexe sexo geschlecht animalsex"),
    "flank": _names("flank side flankside viewpoint"),
}
STATIONS: Vocabulary = {
    "station": (*STATION_NAMES, "id", "name"),
    **_UNIT,
    **_PLACE,
    **_PERIOD,
    "usage": ("usage",),
    "effort": _names("effort trapdays trapnights cameradays daysactive activedays days nights"),
    "crs": ("crs",),
    "zone": (),  # It is known by what it holds.
    "planned": ("plannedposition",),
    "spare": ("spareposition",),
    "assumed": ("endassumed",),
    "occasion_days": ("occasiondays",),
    "status": _names("status fate"),
    "notes": _names("notes note comments comment remarks"),
    "card": _names("card sdcard"),
    "session": _SESSION,
    "perhaps_session": _PERHAPS_SESSION,
    "bad_clock": ("timestampissues",),
}
OPERATION: Vocabulary = {
    "station": STATIONS["station"],
    **_UNIT,
    **_PERIOD,
    **_MOMENT,
    "usage": ("usage",),
    "effort": STATIONS["effort"],
    "reason": _names("problem reason cause fault issue malfunction"),
    "switch": _names("indicator onoff status state active operating operational working on"),
    "session": _SESSION,
}
SUN: Vocabulary = {
    "date": ("date",),
    **DATE_PARTS,
    "sunrise": ("sunrise", "rise"),
    "sunset": ("sunset", "set"),
}
STEPS: Vocabulary = {
    "start": ("start", "from", "time", "datetime", "date"),
    "value": ("value", "z"),
}

UNIDENTIFIED = re.compile(
    r"(unknown|unid|undet|indet|unmark|unclear|unassign|unrecogni|uncertain|unsure|unmatch"
    r"|no[nt](ident|assign|known|determ|recogni|sure)|cannotid|inconnu|desconoc|desconhec"
    r"|unbekannt).*|unkn?\d*|no[nt]?id(ed)?|nomatch|cantid"
)
"""What marks an unidentified animal. Use `fullmatch` on a squashed name, its ending or a word."""
NO_NAMES = ("", *_names("none nid uid tbc tbd pending missing blank poorquality"))
SHORT_NO_NAMES = _names("u x ui nd ni")
"""Codes for an unidentified animal, unless other animals have names as short."""
SEXES = (
    _names("f female females fem femelle femea hembra h femmina w weiblich weibchen af"),
    _names("m male males macho maschio mannlich mannchen am"),
)
UNSEXED = _names("u unk unknown undetermined indeterminate unsexed nd ni x none unsure")
FLANKS = _names("l left lf lhs leftflank"), _names("r right rf rhs rightflank")
_BROKEN = (
    "problem|outage|malfunction|failure|fault|inactive|downtime|down|offline|notworking|broken|"
    "nonfunctional|notoperating|notactive|interruption|gap|off|out"
)
OUTAGE = re.compile(
    rf"(?:cam|camera)?(?:{_BROKEN})s?(?:period)?\d*(?:date)?"
    r"(?P<edge>from|start|begin|since|to|end|until|stop)(?:date)?(?:time)?\d*"
)
"""The heading of an outage's start or end. Use `fullmatch` on a squashed heading."""
OUTAGE_STARTS = _names("from start begin since")
BREAKDOWNS = (
    *(word for word in _BROKEN.split("|") if word not in ("off", "out")),
    *_names("panne ausfall storung falla fallo falha averia guasto"),
)
STARTS = re.compile(
    r"start|begin|setup|deploy|instal|activat|place|inici|inizi|debut|anfang|coloca|aufbau|first"
    r"|open|\b(set|on|from|ini|pose|von|desde)\b"
)
ENDS = re.compile(
    r"retriev|remov|collect|pick|pull|take|deactivat|uninstal|recover|finish|final|retir|retrait"
    r"|abbau|last|close|stop|until|end(e|ed|ing|date|dt|time)?\b|\b(off|to|fin|fim|fine|bis|hasta)\b"
)
"""This and STARTS mark the heading of a date. Use `search` on its words, joined by spaces."""
CLOCK_WORDS = {*_names("time hour hora heure ora zeit uhrzeit")}
OTHER_DATES = re.compile(
    "check|visit|servic|bait|lure|scent|load|creat|modif|updat|edit|enter|burn"
    "|fire|rain|snow|harvest|graz|permit|plan|habitat|veg"
)
"""What marks dates that say nothing of when a camera worked."""
_OF_EFFORT = (
    "(?:n|no|nb|num|number|of|de|total|tot|trap|trapping|cam|camera|ct|active|activos|actifs|op|"
    "operating|operation|operational|operative|working|worked|functional|functioning|effective|"
    "sampling|sampled|survey|search|deployed|deployment|running|run|in|field|out|set|open|on|"
    "monitored|recording|activity|use|used|trampa|camara|muestreo|betriebs|einsatz)*"
)
EFFORT = re.compile(
    rf"{_OF_EFFORT}(?:effort|exposure|esfuerzo|esforco|aufwand|duration|days|nights|dias|noches|noites|"
    rf"jours|nuits|tage|fallennachte|ctn|tn){_OF_EFFORT}"
    rf"(?:effort|days|nights|{'|'.join(DAYS_IN)}|d|m|km)?"
)
"""The heading of a station's whole effort. Use `fullmatch` on a squashed heading."""
LOST_TIME = re.compile(
    "inactiv|inactif|inoperati(ve|ng|onal)|ineffective|no[nt](activ|op|work|func)|outof|lost|down"
    "|broken|fail|malfunc|outage|offline"
)
"""What marks a number of days as not worked. Use `search` on a squashed heading."""
LOGICAL = dict.fromkeys(_names("true t yes y"), "1") | dict.fromkeys(_names("false f no n"), "0")
ZONE_WORDS = re.compile("zon|huso|fuso|fuseau|epsg|crs")
SPARE = re.compile(r"(.+?)[ _-]*spare", re.IGNORECASE)
"""The name of the waypoint that Export gives a site's spare."""
SWITCHED_ON = _names("1 on true yes y start active open set working ok operating operational")
SWITCHED_OFF = (
    *_names("0 off false no n stop end closed failed malfunctioning dead outoforder"),
    *_BROKEN.split("|"),
)
