"""Where the panel's runs put their files: beside the project, and never over another."""

from __future__ import annotations

import contextlib
import re
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProcessingUtils, QgsProject

from ...core.text import tr

_UNLABELLED = "OUTPUT", "REPORT", "STUDY_FILE", "FIELD_MAP", "GPX", "KML", "FIELD_SHEET"


def ending(output: Any) -> str:
    """Returns the end of an output's file name, such as " road faults.gpkg"."""
    label = "" if output.name() in _UNLABELLED else " " + output.name().lower().replace("_", " ")
    # Not the user's preferred format, since a shapefile would cut the study short.
    suffix = {"sink": "gpkg", "rasterDestination": "tif"}.get(output.type())
    return f"{label}.{suffix or output.defaultFileExtension()}"


def _path_in(destination: Any) -> str:
    """Returns the path in the value of an output, which may also say where to load it."""
    sink = getattr(destination, "sink", None)
    return str(Path(path)) if (path := sink.staticValue() if sink else destination) else ""


def name_outputs(dialog: Any, new_outputs: Callable[[], dict[str, Any]]) -> None:
    """Fills in a Processing dialog's outputs, and again after each run so that none is replaced."""
    given = new_outputs()
    dialog.setParameters(given)

    def rename(*_: Any) -> None:
        now = dialog.createProcessingParameters()
        with contextlib.suppress(OSError):  # The next run will say why.
            # A name that the user has changed stays.
            new = {
                name: value
                for name, value in new_outputs().items()
                if _path_in(now.get(name)) == _path_in(given.get(name))
            }
            dialog.setParameters(new)
            given.update(new)

    dialog.algorithmFinished.connect(rename)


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
    while any((home / f"{stem}{end}").exists() for end in endings.values()):
        copy += 1
        stem = f"{name} ({copy})"
    return {output: str(home / f"{stem}{end}") for output, end in endings.items()}
