"""Puts files back as they were if a run fails while writing."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
from pathlib import Path

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix")


def _with_companions(path: Path, is_layer: bool) -> list[Path]:
    if not is_layer:
        return [path]
    parts = _SHAPEFILE_PARTS if path.suffix.lower() == ".shp" else ()
    beside = [path.with_suffix(suffix) for suffix in (".qml", *parts)]
    return [path, *beside, *(Path(f"{path}{end}") for end in ("-wal", "-shm", ".aux.xml"))]


class Backups:
    def __init__(self) -> None:
        self._folders: list[Path] = []
        self._moved: dict[Path, Path | None] = {}

    def set_aside(self, path: Path, is_layer: bool = False) -> None:
        """Moves away whatever writing to `path` would replace."""
        folder = Path(tempfile.mkdtemp(prefix=".scr_design_", dir=path.parent))
        self._folders.append(folder)
        for file in _with_companions(path, is_layer):
            if file not in self._moved:
                backup = folder / file.name if file.is_file() else None
                if backup is not None:
                    os.replace(file, backup)
                self._moved[file] = backup

    def restore(self) -> None:
        for file, backup in self._moved.items():
            if backup is not None:
                os.replace(backup, file)
            else:
                with contextlib.suppress(OSError):
                    file.unlink()
        self.discard()

    def discard(self) -> None:
        for folder in self._folders:
            shutil.rmtree(folder, ignore_errors=True)
