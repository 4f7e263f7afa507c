"""Replaces users' files so that none is lost, even if it is open or the run fails."""

from __future__ import annotations

import contextlib
import glob
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from qgis.core import QgsApplication, QgsProviderRegistry

from ...core.runtime.folders import new_folder
from ...core.text import tr
from ..reading.snapshot import STUDY_PROPERTY, LoadedFile

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix")
_WITH_PRJ = (".shp", ".asc", ".bil", ".flt", ".sdat")
_DATABASES = (".gpkg", ".sqlite")
OUR_STYLE = "scr_design/styled"
"""A layer property that marks the style files that are ours."""


def is_same(path: Path, table: str, other_path: Path, other_table: str) -> bool:
    """Returns whether two paths and tables are the same data. No table means the whole file."""
    if table and other_table and table.casefold() != other_table.casefold():
        return False
    with contextlib.suppress(OSError):
        return os.path.samefile(path, other_path)  # macOS ignores case, and realpath does not.
    return os.path.normcase(os.path.realpath(path)) == os.path.normcase(
        os.path.realpath(other_path)
    )


def require_free(path: Path, table: str, layers: Sequence[LoadedFile]) -> None:
    """Raises an OSError, which says why, if a file or its table cannot safely be replaced.

    `layers` are the project's layers that show it.
    """
    if path.suffix.lower() in _WITH_PRJ and path.with_suffix(".prj").exists():
        for other in (
            namesake for namesake in _namesakes(path) if namesake.suffix.lower() in _WITH_PRJ
        ):
            raise OSError(tr("it would replace the .prj file of “{0}”").format(other.name))
    for layer in layers:
        if layer.is_edited:
            raise OSError(tr("the layer “{0}” has unsaved edits to it").format(layer.name))
    try:
        for file in () if table else filter(Path.is_file, _with_companions(path)):
            os.replace(file, file)  # Windows refuses while any program has it open.
    except PermissionError:
        if layers:
            words = tr("it is loaded in QGIS; remove the layer “{0}” first")
            raise OSError(words.format(layers[0].name)) from None
        raise OSError(tr("it is open in another program, such as a spreadsheet")) from None


def _namesakes(path: Path) -> list[Path]:
    """Returns the other data files that differ from this one only in their ending."""
    companion_endings = {path.suffix.lower(), ".qml", *_SHAPEFILE_PARTS}
    beside = path.parent.glob(f"{glob.escape(path.stem)}.*")
    return [
        file
        for file in beside
        if file.stem == path.stem and file.suffix.lower() not in companion_endings
    ]


def may_hold_more(path: Path) -> bool:
    """Returns whether a file is a database that may hold more than one layer, or a project."""
    if path.suffix.lower() not in _DATABASES or not (path.is_file() and path.stat().st_size):
        return False
    names = {
        sublayer.name() for sublayer in QgsProviderRegistry.instance().querySublayers(str(path))
    }
    projects = QgsApplication.projectStorageRegistry().projectStorageFromType("geopackage")
    return len(names - {"layer_styles"}) != 1 or bool(projects.listProjects(str(path)))


def stores_style_inside(path: Path, is_raster: bool) -> bool:
    """Returns whether a layer's style is kept in its data file, not in a .qml beside it."""
    return path.suffix.lower() == ".gpkg" and not is_raster


def style_file(path: Path, is_raster: bool) -> Path | None:
    """Returns the .qml file for a layer's style, or None if it holds another layer's.

    That can happen where names differ only in their ending, as park.shp and park.tif do.
    """
    file = path.with_suffix(".qml")
    if not file.is_file() or not _namesakes(path):
        return file
    style = file.read_bytes()
    is_ours = OUR_STYLE.encode() in style or STUDY_PROPERTY.encode() in style
    # It is the only home of a shapefile's study, which matters more than a raster's colours.
    holds_study = not (is_raster or stores_style_inside(path, is_raster))
    return file if is_ours and (holds_study or (b"<rasterrenderer" in style) == is_raster) else None


def _with_companions(path: Path) -> list[Path]:
    parts = _SHAPEFILE_PARTS if path.suffix.lower() == ".shp" else ()
    ends = ("-wal", "-shm", ".aux.xml", ".ovr", ".msk")
    return [path, *map(path.with_suffix, parts), *(Path(f"{path}{end}") for end in ends)]


class Backups:
    """Holds the files that a run replaces, so that they can be put back if it fails."""

    def __init__(self) -> None:
        self._folders: list[Path] = []
        self.kept: dict[Path, Path] = {}
        """For each replaced database, the visible folder that keeps it even after a good run."""
        self._moved: dict[Path, Path | None] = {}

    def set_aside(self, path: Path) -> None:
        """Moves away whatever writing to `path` would replace."""
        if may_hold_more(path):  # People expect a layer to be added, but QGIS starts afresh.
            folder = self.kept[path] = new_folder(path.parent, f"{path.stem}_replaced_")
        else:
            folder = new_folder(path.parent)
            self._folders.append(folder)
        for file in _with_companions(path):
            if file not in self._moved:
                backup = folder / file.name if file.is_file() else None
                if backup is not None:
                    os.replace(file, backup)
                self._moved[file] = backup

    def restore(self) -> list[Path]:
        """Puts the old files back and deletes the new ones.

        Returns the backups that could not be put back, which are kept.
        """
        stranded = []
        for file, backup in self._moved.items():
            try:
                if backup is None:
                    file.unlink()
                else:
                    os.replace(backup, file)
            except OSError:
                stranded += [backup] if backup else []
        needed = {backup.parent for backup in stranded}
        self._folders = [
            folder for folder in (*self._folders, *self.kept.values()) if folder not in needed
        ]
        self.discard()
        return stranded

    def discard(self) -> None:
        """Deletes the backups, except those in `kept`."""
        for folder in self._folders:
            shutil.rmtree(folder, ignore_errors=True)
