"""Writes a run's outputs: all of them, or none."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.geometry.lattice import Lattice
from ...core.runtime.folders import require_writable
from ...core.runtime.progress import Progress
from ...core.text import tr
from ...ui import compat
from ..reading.snapshot import Snapshot
from .appearance import Appearance, Placer, apply_appearance
from .images import raster_driver, write_image
from .layertree import RunName
from .replacing import Backups, is_same, require_free, stores_style_inside, style_file
from .table import Table

_PROVIDER_PREFIX = re.compile(r"[A-Za-z]{2,}:")
_TABLE_IN_FILE = re.compile(r"""ogr:dbname='(.*?)'\s+table="(.*?)\"""")


def _overwrites(name: str, path: Path, other: str) -> InputError:
    message = tr("“{0}” is also used for {1}, which would be lost. Choose another file.")
    return InputError(name, message.format(path.name, other))


class Outputs:
    """Writes the outputs of one run, each known by the name of its parameter.

    Use it in a `with` block. Entering checks that every destination can be written, and leaving on
    an error puts back the files that were replaced. `written` has each finished output's path or
    layer id.
    """

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        progress: Progress,
        snapshot: Snapshot,
        run: RunName,
        warn: Callable[[str], None],
    ) -> None:
        self._run, self._loaded, self._warn = run, snapshot.loaded, warn
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._progress, self._taken = progress, list(snapshot.files)
        self._backups = Backups()
        self._destinations: dict[str, str] = {}
        self.written: dict[str, str] = {}

    def __enter__(self) -> Outputs:
        for definition in self._algorithm.destinationParameterDefinitions():
            destination = self._resolve(definition)
            if destination:
                self._destinations[definition.name()] = destination
                self._check(definition, destination)
        return self

    def __exit__(self, error_type: Any, *_: Any) -> None:
        if error_type is None:
            self._backups.discard()
            for path, folder in self._backups.kept.items():
                words = tr("“{0}” was replaced whole. All that it held before is kept in {1}")
                self._warn(words.format(path.name, folder))
            return
        for backup in self._backups.restore():
            self._warn(
                tr("Your earlier file could not be put back. It is kept as {0}").format(backup)
            )

    def wanted(self, name: str) -> bool:
        """Returns whether the user asked for this output."""
        return name in self._destinations

    def destination(self, name: str) -> str:
        """Returns where this output goes, or "" if it is not wanted."""
        return self._destinations.get(name, "")

    def folder_of(self, name: str) -> Path | None:
        """Returns the folder of this output's file, or None if it has no absolute path."""
        in_file = _TABLE_IN_FILE.match(self.destination(name))
        path = Path(in_file[1] if in_file else self.destination(name))
        return path.parent if path.is_absolute() else None

    def protect(self, parameter: str, path: Path) -> None:
        """Raises an InputError if an output would overwrite `path`, an input of `parameter`.

        It is for inputs that come to light only while reading.
        """
        for name, destination in self._destinations.items():
            if is_same(Path(destination), "", path, ""):
                raise _overwrites(name, path, parameter)

    def any_wanted(self) -> bool:
        """Returns whether the user asked for any output at all."""
        return bool(self._destinations)

    def _placer(self, name: str) -> Placer:
        # It must not hold the job, whose input files would stay open.
        run = self._run
        label = self._algorithm.parameterDefinition(name).description()
        is_named = bool(getattr(self._parameters.get(name), "destinationName", ""))

        def place(layer: Any, project: Any) -> None:
            if not is_named:  # as by a model
                run.rename(layer, name, label)
            run.move_to_group(layer, name, project)

        return place

    def _resolve(self, definition: Any) -> str:
        name = definition.name()
        value = self._parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value = value.valueAsString(self._context.expressionContext())[0]
        if not value:
            return ""
        arguments = self._parameters, name, self._context
        if definition.type() == "rasterDestination":
            return str(self._algorithm.parameterAsOutputLayer(*arguments))
        if definition.type() != "sink":
            return str(self._algorithm.parameterAsFileOutput(*arguments))
        if value == "TEMPORARY_OUTPUT":
            return "memory:"
        if _PROVIDER_PREFIX.match(str(value)) or Path(value).suffix:
            return str(value)
        return f"{value}.{definition.defaultFileExtension()}"

    def _check(self, definition: Any, destination: str) -> None:
        name, in_file = definition.name(), _TABLE_IN_FILE.match(destination)
        if _PROVIDER_PREFIX.match(destination) and not in_file:
            return
        path, table = (Path(in_file[1]), in_file[2]) if in_file else (Path(destination), "")
        for other, other_path, other_table in self._taken:
            if is_same(path, table, other_path, other_table):
                raise _overwrites(name, path, other)
        self._taken.append((name, path, table))
        layers = [
            loaded for loaded in self._loaded if is_same(path, table, loaded.path, loaded.table)
        ]
        with self._blaming(name):
            if path.exists() and (path.is_dir() or not os.access(path, os.W_OK)):
                raise OSError(tr("it is read-only, or a folder where a file is wanted"))
            require_writable(path.parent)
            require_free(path, table, layers)
            if definition.type() == "rasterDestination":
                raster_driver(path)
        for layer in layers:
            words = tr(
                "{0} replaces the file of the layer “{1}”. Remove that layer: it will be out of "
                "date."
            )
            self._warn(words.format(name, layer.name))

    @contextlib.contextmanager
    def _blaming(self, name: str) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError, QgsProcessingException) as error:
            message = tr(
                "“{0}” cannot be written ({1}). Choose a folder that exists and that you can write "
                "to, and close the file if it is open elsewhere."
            )
            cause = getattr(error, "strerror", None) or str(error)
            raise InputError(name, message.format(self._destinations[name], cause)) from None

    def text(self, name: str, content: str, encoding: str = "utf-8") -> None:
        """Writes text to this output's file, if it is wanted."""
        self.file(name, content.encode(encoding, "replace"))

    def file(self, name: str, content: bytes) -> None:
        """Writes bytes to this output's file, if it is wanted."""
        if self.wanted(name):
            self._write(name, Path(self._destinations[name]), content)

    def beside(self, name: str, ending: str, content: str) -> None:
        """Writes a second file, whose name is that of this output followed by `ending`."""
        self._write(
            name, Path(self._destinations[name] + ending), content.encode("utf-8", "replace")
        )

    def new_beside(self, name: str, ending: str) -> Path:
        """Returns an unused path, named after this output, which a failed run removes."""
        file = Path(self._destinations[name]).absolute()
        stems = (file.stem + f" ({copy})" * (copy > 1) for copy in itertools.count(1))
        taken = {loaded.path for loaded in self._loaded} | {path for _, path, _ in self._taken}
        paths = (file.with_name(stem + ending) for stem in stems)
        path = next(path for path in paths if not path.exists() and path not in taken)
        with self._blaming(name):
            self._backups.set_aside(path)
        return path

    def _write(self, name: str, path: Path, content: bytes) -> None:
        self._progress.check()
        with self._blaming(name):
            self._backups.set_aside(path)
            path.write_bytes(content)
        self.written[name] = self._destinations[name]

    def _make_way(self, path: Path, is_raster: bool) -> Path | None:
        """Sets aside a layer's old files, and returns the file for its style if it may have one."""
        style = style_file(path, is_raster)
        for file in filter(None, (path, style)):
            self._backups.set_aside(file)
        if style is None and not stores_style_inside(path, is_raster):
            words = tr(
                "“{0}” is saved without its style or study, since “{1}” belongs to another layer. "
                "Give it a name of its own."
            )
            self._warn(words.format(path.name, path.with_suffix(".qml").name))
        return style

    def layer(self, name: str, table: Table, appearance: Appearance) -> None:
        """Writes a table as this output's vector layer, with its appearance, if it is wanted."""
        if not self.wanted(name):
            return
        self._progress.check()
        destination = self._destinations[name]
        style = None
        with self._blaming(name):
            if not _PROVIDER_PREFIX.match(destination):
                style = self._make_way(Path(destination), is_raster=False)
            sink, identifier = self._algorithm.parameterAsSink(
                self._parameters,
                name,
                self._context,
                table.fields(),
                table.geometry_type,
                table.crs,
            )
            try:
                can_undo = not _TABLE_IN_FILE.match(destination)
                for row, feature in enumerate(table.features(destination.lower().endswith(".csv"))):
                    if can_undo and not row % 100:
                        self._progress.check()
                    if sink is None or not sink.addFeature(feature, compat.FAST_INSERT):
                        raise OSError(tr("this format does not take these features"))
            finally:
                del sink  # closes the file
        if table.geometry_type == compat.NO_GEOMETRY and identifier.lower().endswith(".shp"):
            identifier = identifier[:-3] + "dbf"  # That is all that a shapefile has of a table.
        in_memory = self._context.temporaryLayerStore().mapLayer(identifier)
        if in_memory is not None and not table.crs.isValid():
            in_memory.setCrs(table.crs)  # Some versions give it WGS 84.
        apply_appearance(
            identifier, appearance, self._context, self._placer(name), style, is_raster=False
        )
        self.written[name] = identifier

    def raster(
        self,
        name: str,
        lattice: Lattice,
        bands: dict[str, Array],
        crs: QgsCoordinateReferenceSystem,
        appearance: Appearance,
    ) -> None:
        """Writes this output as a raster. `bands` are images on the lattice, by description."""
        self._progress.check()
        path = Path(self._destinations[name])
        with self._blaming(name):
            style = self._make_way(path, is_raster=True)
            write_image(path, lattice, bands, crs)
        apply_appearance(
            str(path), appearance, self._context, self._placer(name), style, is_raster=True
        )
        self.written[name] = self._destinations[name]
