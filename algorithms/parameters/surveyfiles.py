"""The files of a survey, and how they are written."""

from __future__ import annotations

from ...core.survey.columns import COLUMN_PARAMETERS
from ...core.text import tr
from . import factories as make
from .factories import Definition


def survey_files() -> list[Definition]:
    """Returns the parameters for a survey's files, and for which of their records to import."""
    return [
        make.file(
            "DETECTIONS_FILE",
            tr("Detections file"),
            tr(
                "A row for each detection: the animal, the station, and the date and time or "
                "occasion."
            ),
            required=True,
        ),
        make.file(
            "STATIONS_FILE",
            tr("Stations file"),
            tr("A row for each station: its name and coordinates, and perhaps its start and end."),
            required=True,
        ),
        make.file(
            "OPERATION_FILE",
            tr("Operation file"),
            tr(
                "When each station worked, if the stations file does not say: start and end "
                "columns, a row for each switching on and off, or a column for each day. Or just "
                "the outages."
            ),
        ),
        make.crs(
            "CRS",
            tr("CRS of x and y"),
            tr("Leave it empty for latitude and longitude, or for metres on a local grid."),
        ),
        make.text(
            "SPECIES", tr("Species"), tr("As the file spells it. Needed if there are several.")
        ),
        make.text("SESSION", tr("Session"), tr("Such as a year. Needed if there are several.")),
        make.switch(
            "ALL_SESSIONS",
            tr("Keep every session"),
            tr("Each with its own stations and effort, to be fitted together."),
        ),
        make.number(
            "MERGE_MINUTES",
            tr("Merge repeats within (minutes)"),
            tr(
                "Photographs of one animal at one station that follow each other this closely "
                "count as one visit. 30 or 60 is usual; 0 keeps all but exact duplicates."
            ),
            0.0,
        ),
        *make.advanced(
            make.integer(
                "OCCASIONS",
                tr("Occasions"),
                tr("For numbered occasions without usage. Empty: up to the last with a detection."),
            ),
            make.text(
                "START_DATE",
                tr("Date of day 1"),
                tr("Such as 2015-01-31. It ties numbered days, or days since the start, to dates."),
            ),
            make.choice(
                "FLANK",
                tr("Flank to keep"),
                tr(
                    "Where some animals are known by one flank only, as marked in their ids or in "
                    "a flank column, keep one side so that none counts twice."
                ),
                [tr("Both"), tr("Left"), tr("Right")],
            ),
            make.number(
                "METRES_PER_UNIT",
                tr("Metres in a unit of x and y"),
                tr(
                    "1000 for km. Empty: the unit in the header, such as x_km, or else that of "
                    "the CRS."
                ),
                decimals=4,
            ),
        ),
    ]


def spelling() -> list[Definition]:
    """Returns the parameters for the files' dates, decimal mark, encoding and coordinates."""
    detect = tr("Work it out")
    return make.advanced(
        make.choice(
            "DATE_ORDER",
            tr("Order of dates"),
            tr("Needed only if the files cannot tell, as when every date is like 03/04/2015."),
            [detect, tr("Day, month, year"), tr("Month, day, year"), tr("Year, month, day")],
        ),
        make.choice(
            "DECIMAL_MARK",
            tr("Decimal mark"),
            tr("Needed only if the files cannot tell, as when every number is like 1,250."),
            [detect, tr("Point"), tr("Comma")],
        ),
        make.text(
            "ENCODING",
            tr("Text encoding"),
            tr("For files that are not Unicode, such as cp1251. Empty: Western European."),
        ),
        make.optional(
            make.choice(
                "COORDINATES",
                tr("Coordinates to trust"),
                tr(
                    "Needed only where a station's x and y are not at its latitude and longitude, "
                    "and the file cannot tell which were corrected."
                ),
                [detect, tr("x and y"), tr("Latitude and longitude")],
            )
        ),
    )


def column_names() -> list[Definition]:
    """Returns the parameters that name a file's columns, for when they are not recognised."""
    labels = (
        tr("Column of the animal"),
        tr("Column of the station"),
        tr("Column of the date, or date and time"),
        tr("Column of the time"),
        tr("Column of the occasion"),
        tr("Column of the species"),
        tr("Column of the session"),
        tr("Column of x"),
        tr("Column of y"),
        tr("Column of the start"),
        tr("Column of the end"),
        tr("Column of on or off"),
        tr("Column of the camera within a station"),
        tr("Column of the sex"),
    )
    help_text = tr(
        "Its name in the header. Needed only if the name is an unusual one. If it differs "
        "between the files, give both, as in Site;Trap."
    )
    return make.advanced(
        *(make.text(*pair, help_text) for pair in zip(COLUMN_PARAMETERS.values(), labels))
    )
