"""What a task needs from the program that runs it, and what it tells that program."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable, TypeVar, cast

from ..arrays import Array
from ..errors import InputError, warn_caller
from ..geometry.crs import DEGREES, metres_per_unit, plane_for, transformed
from ..geometry.raster import Raster
from ..inputs.rasters import GdalRaster
from ..runtime.progress import SILENT, Progress
from ..study.assumptions import RasterFile, Study
from ..study.description import describe
from ..text import tr

Task = TypeVar("Task", bound=Callable[..., Any])


@dataclass
class RunLog:
    """What one run has to tell its user."""

    warnings: list[str] = field(default_factory=list)
    study: dict[str, str] = field(default_factory=dict)
    """What was assumed, in words, by parameter."""
    options: dict[str, str] = field(default_factory=dict)
    """The keyword options that were given, likewise."""
    unused: set[str] = field(default_factory=set)
    """The parameters that could have no effect in this run, whether or not they were given."""
    worded: Callable[[str], str] = str
    """Puts a message in its reader's words. The desktop's has labels for parameters' names."""


class Host:
    """Runs one task from Python. The plugin has a subclass, which uses QGIS and its log."""

    def __init__(self, progress: Progress = SILENT) -> None:
        self.progress, self.log = progress, RunLog()

    def warn(self, message: str) -> None:
        """Tells of a doubt about the inputs, at once. The result lists it too."""
        if message not in self.log.warnings:
            self.log.warnings.append(message)
            warn_caller(message)

    def caution(self, *messages: str) -> None:
        """Adds doubts about the outcome to those that the result lists."""
        self.log.warnings[:] = dict.fromkeys([*self.log.warnings, *messages])

    def note(self, message: str) -> None:
        """Tells of something that needs no attention. Python keeps quiet about it."""

    def unused(self, reason: str = "", **options: Any) -> None:
        """Records that these options can have no effect, and warns of each that is not None."""
        reason = reason or tr("it has no effect with these settings.")
        for name, value in options.items():
            self.log.unused.add(name.upper())
            if value is not None:
                self.warn(tr("{0} was not used: {1}").format(name.upper(), reason))

    def show_study(self, study: Study, hidden: Sequence[str] = ()) -> None:
        """Is given the study as it will be used. The parameters in `hidden` play no part."""
        described = describe(study).items()
        self.log.study = {name: words for name, words in described if name not in hidden}

    def open_raster(self, parameter: str, file: RasterFile, crs: str) -> Raster:
        """Returns the raster, to be looked up at points of the plane `crs`."""
        return GdalRaster(parameter, file, crs)

    def degrees(self, xy: Array, crs: str) -> Array:
        """Returns the longitude and latitude of points of the plane `crs`."""
        return transformed(xy, crs, DEGREES, "CRS")

    def check_plane(self, xy: Array, crs: str) -> None:
        """Makes sure that `crs` is in true metres at these points, as all the science assumes."""
        if crs and metres_per_unit(crs) not in (1, None):
            message = tr(
                "The coordinates are not in metres. Give the study a metric crs, such as its UTM "
                "zone. Files and shapes that know their CRS are then reprojected."
            )
            raise InputError("CRS", message)
        if plane_for(xy, crs, "CRS") != crs:
            message = tr(
                "The CRS is more than 1% off true scale here, so distances and areas are wrong. "
                "Give the study a crs such as its UTM zone."
            )
            self.warn(message)


PYTHON = Host()
"""The default `host` of every task. It stands for a new `Host` in each call."""


def task(**released_names: str) -> Callable[[Task], Task]:
    """Makes a public function of one that has a `host`.

    The function gets a host for itself if none is given, and its options are logged for its
    report. None stands for an option's default. `released_names` maps a keyword that earlier
    releases took to its present name.
    """

    def decorate(function: Task) -> Task:
        parameters = inspect.signature(function).parameters
        defaults = {name: p.default for name, p in parameters.items() if p.default is not p.empty}

        @functools.wraps(function)
        def run(*arguments: Any, host: Host = PYTHON, **options: Any) -> Any:
            host = Host() if host is PYTHON else host
            options = {released_names.get(name, name): value for name, value in options.items()}
            for name, value in [*zip(parameters, arguments), *options.items()]:
                if value is not None and not isinstance(value, Study):
                    host.log.options[name.upper()] = _in_words(value)
            given = [
                defaults.get(name) if value is None else value
                for name, value in zip(parameters, arguments)
            ]
            options |= {name: defaults.get(name) for name in options if options[name] is None}
            return function(*given, *arguments[len(given) :], host=host, **options)

        return cast(Task, run)

    return decorate


def _in_words(value: Any) -> str:
    if isinstance(value, (str, Path, int, float)) or hasattr(value, "name"):
        return str(getattr(value, "name", value))
    if hasattr(value, "__len__"):
        return tr("{0:,} given").format(len(value))
    return tr("given")
