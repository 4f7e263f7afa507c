"""Where the panel's runs put their files: beside the project, and never over another."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsProcessingUtils, QgsProject

from ...core.text import tr

ENDINGS = {
    "optimize": {
        "OUTPUT": ".gpkg",
        "COVERAGE": " coverage.tif",
        "ROUTE": " route.gpkg",
        "ROAD_FAULTS": " road faults.gpkg",
        "REPORT": ".html",
        "STUDY_FILE": ".json",
    },
    "route": {"OUTPUT": ".gpkg", "ROAD_FAULTS": " road faults.gpkg", "REPORT": ".html"},
    "simulate": {"REPORT": ".html"},
    "compare": {"REPORT": ".html"},
    "effort": {"REPORT": ".html"},
    "export": {"FIELD_MAP": ".pdf", "GPX": ".gpx", "KML": ".kml", "FIELD_SHEET": ".csv"},
}


def is_saved(project: QgsProject) -> bool:
    """Returns whether the project has been saved as a file."""
    return bool(project.fileName()) and Path(project.fileName()).is_file()


def folder(project: QgsProject) -> Path:
    """Returns the folder for results: beside the project, or temporary if that is unsaved."""
    if not is_saved(project):
        return Path(QgsProcessingUtils.tempFolder())
    file = Path(project.fileName())
    return file.with_name(tr("{0} results").format(file.stem))


def new_files(project: QgsProject, name: str, endings: dict[str, str]) -> dict[str, str]:
    """Returns an unused path for each output, made of `name` and the output's ending.

    If any such file exists, all get a number after the name. The results folder is created.
    """
    home = folder(project)
    name = re.sub(r"[^\w -]+", "", name).strip()[:80]
    home.mkdir(exist_ok=True)
    stem, copy = name, 1
    while any((home / f"{stem}{ending}").exists() for ending in endings.values()):
        copy += 1
        stem = f"{name} ({copy})"
    return {output: str(home / f"{stem}{ending}") for output, ending in endings.items()}
