"""The parameters by which a user names a file's columns. The plugin reads this at QGIS's start."""

COLUMN_PARAMETERS = {
    "animal": "ANIMAL_COLUMN",
    "station": "STATION_COLUMN",
    "date": "DATE_COLUMN",
    "time": "TIME_COLUMN",
    "occasion": "OCCASION_COLUMN",
    "species": "SPECIES_COLUMN",
    "session": "SESSION_COLUMN",
    "x": "X_COLUMN",
    "y": "Y_COLUMN",
    "start": "START_COLUMN",
    "end": "END_COLUMN",
    "switch": "ON_OFF_COLUMN",
    "camera": "CAMERA_COLUMN",
    "sex": "SEX_COLUMN",
    "effort": "EFFORT_COLUMN",
    "outage_start": "OUTAGE_START_COLUMN",
    "outage_end": "OUTAGE_END_COLUMN",
}
"""By the role of the column."""
