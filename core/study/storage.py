"""A study as versioned, readable JSON. docs/formats.md describes it.

Raise VERSION when a reader of the old format would misread the new, and keep reading the old.
"""

from __future__ import annotations

import contextlib
import dataclasses
import json
import math
import os
import re
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..choices import DensityUnit, NamedChoice
from ..errors import InputError
from ..geometry.area import Lines, Polygons, Surroundings, closed_ring
from ..geometry.rasterfile import file_in
from ..model.parameters import AnimalClass
from ..text import tr
from .assumptions import (
    ANALYSIS_PARAMETERS,
    Alternative,
    Baseline,
    Covariance,
    Covariate,
    CoverClass,
    Placement,
    RasterFile,
    StationCovariate,
    Study,
    require_study,
)
from .description import TURNOVER, VARIATION

VERSION = 3
"""Version 1 held a run's parameters. Only the plugin can read it, since it needs QGIS."""
_KEYS_OF_VERSION_3 = {name.lower() for name in (*VARIATION, *TURNOVER, *ANALYSIS_PARAMETERS)}

_RECORDS = {
    kind.__name__: kind
    for kind in (
        AnimalClass,
        Covariance,
        Baseline,
        Placement,
        Alternative,
        Covariate,
        CoverClass,
        RasterFile,
        StationCovariate,
        Surroundings,
    )
}
_CHOICES = {kind.__name__: kind for kind in NamedChoice.__subclasses__()}
_LONG = ("covariance", "region", "non_habitat", "mask", "surroundings", "crs", "layer_crs")


def study_text(study: Study, folder: Path | None = None, indent: int | None = 1) -> str:
    """Returns the study as JSON; on one line if `indent` is None.

    `folder` is where the text will be kept, so that its rasters can be found if all are moved.
    """

    def plain(value: Any) -> Any:
        if isinstance(value, RasterFile) and folder is not None and os.path.isfile(value.source):
            with contextlib.suppress(ValueError):  # There is no way to another drive.
                path = Path(os.path.relpath(value.source, folder)).as_posix()
                value = dataclasses.replace(value, relative_path=path)
        if isinstance(value, Polygons):
            return {"area": value.area, "rings": plain(value.paths)}
        if isinstance(value, Lines):
            return plain(value.paths)
        if dataclasses.is_dataclass(value):
            fields = dataclasses.fields(value)
            items = {field.name: plain(getattr(value, field.name)) for field in fields}
            needed = {field.name for field in fields if field.default is dataclasses.MISSING}
            switches = {field.name for field in fields if field.default is False}
            if items.get("density") is not None and not isinstance(value, CoverClass):
                items["density"] = _shortest(items["density"], study.density_unit.square_metres)
            return {
                name: item
                for name, item in items.items()
                if name in needed or (item if name in switches else item not in (None, "", []))
            }
        if isinstance(value, (np.ndarray, np.generic)):
            return value.tolist()
        if isinstance(value, (list, tuple)):
            return [plain(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return str(value)
        return value.name if isinstance(value, NamedChoice) else value

    items = plain(study)
    # A study that has nothing new stays open to earlier releases.
    items = {"version": VERSION if items.keys() & _KEYS_OF_VERSION_3 else 2, **items}
    if indent is None:
        return json.dumps(items, ensure_ascii=False)
    lines = [
        f'"{name}": '
        + json.dumps(items[name], ensure_ascii=False, indent=None if name in _LONG else indent)
        for name in sorted(items, key=_LONG.__contains__)
    ]
    return "{\n " + ",\n".join(lines).replace("\n", "\n ") + "\n}\n"


def _shortest(density: float, square_metres: float) -> float:
    """In the user's unit, and as they typed it if that reads back the same."""
    typed = float(f"{density * square_metres:.12g}")
    return typed if typed / square_metres == density else density * square_metres


def stored_items(text: str, parameter: str) -> dict[str, Any]:
    """Parses a stored study's JSON, and refuses a version that this release does not know."""
    try:
        items = json.loads(text)
        is_newer = items["version"] > VERSION
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        where = tr(" at line {0}").format(error.lineno) if hasattr(error, "lineno") else ""
        message = tr("Its study is damaged{0}, or it holds none. Use one that SCR Design wrote.")
        raise InputError(parameter, message.format(where)) from None
    if is_newer:
        raise InputError(parameter, tr("Its study is from a newer SCR Design. Update the plugin."))
    return dict(items)


def study_from(items: dict[str, Any], parameter: str) -> Study:
    """Returns the study that `stored_items` found, or blames `parameter` for a wrong value.

    An unknown key is refused, since a misspelt one would otherwise be ignored.
    """
    keys: list[str] = []

    def record(kind: Any, stored: Any) -> Any:
        kinds, values = {field.name: str(field.type) for field in dataclasses.fields(kind)}, {}
        for key, item in stored.items():
            keys.append(key)
            values[key] = typed(kinds[key], item)
            keys.pop()
        if values.get("density") is not None and kind is not CoverClass:
            unit = DensityUnit[items.get("density_unit", Study.density_unit.name).upper()]
            values["density"] /= unit.square_metres
        return kind(**values)

    def typed(kind: str, item: Any) -> Any:
        if kind.endswith(" | None"):
            return None if item is None else typed(kind.removesuffix(" | None"), item)
        if inner := re.fullmatch(r"tuple\[(.*), (\.\.\.|float)\]", kind):
            return tuple(typed(inner[1], part) for part in _checked(item, list))
        if kind == "Polygons":
            rings = [closed_ring(_points(ring)) for ring in item["rings"]]
            return Polygons(_checked(rings or None, list), float(item.get("area", math.nan)))
        if kind == "Lines":
            return Lines([_points(path) for path in _checked(item or None, list)])
        if kind in _RECORDS:
            return record(_RECORDS[kind], item)
        if kind in _CHOICES:
            return _CHOICES[kind][item.upper()]
        if kind == "Array":
            return _points(item)
        if kind == "float":
            return float(item if keys[-1] == "no_data" else _finite(item))
        if kind == "int" and _finite(item).is_integer():
            return int(item)
        return _checked(item, {"str": str, "bool": bool}[kind])

    try:
        study = record(Study, {key: item for key, item in items.items() if key != "version"})
        keys.extend(_faults(study))
        if not keys:
            return typing.cast(Study, study)
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    message = tr(
        "“{0}” in its study is unknown, or has a wrong value. Correct it, or write it again."
    )
    raise InputError(parameter, message.format(" › ".join(keys)))


def _faults(study: Study) -> Iterator[str]:
    """What only a hand edit can cause, and no later check would name."""
    for covariate in (*study.density_covariates, *study.detection_covariates):
        centre, scale = covariate.centre, covariate.scale
        if (scale is None) != (centre is None) or (scale is not None and scale <= 0):
            yield "scale"
    if len(study.correlations) not in (0, 3) or any(abs(r) > 1 for r in study.correlations):
        yield "correlations"
    if any(min(kind.share, kind.sigma_ratio, kind.lambda0_ratio) <= 0 for kind in study.classes):
        yield "classes"
    if study.grain is not None and study.grain <= 0:
        yield "grain"
    if any(cover.density < 0 or not cover.codes for cover in study.cover_classes):
        yield "cover_classes"


def _checked(item: Any, kind: Any) -> Any:
    if not isinstance(item, kind) or isinstance(item, bool) != (kind is bool):
        raise TypeError
    return item


def _finite(item: Any) -> float:
    if not math.isfinite(_checked(item, (int, float))):
        raise ValueError
    return float(item)


def _points(item: Any) -> np.ndarray:
    xy = np.array(item, float)
    if xy.shape[1:] != (2,) or not np.isfinite(xy).all():
        raise ValueError
    return xy


def read_study_text(path: Path) -> str:
    """Returns the text of a study file, in whichever encoding an editor saved it."""
    try:
        data = path.read_bytes()
    except OSError as error:
        message = tr("“{0}” cannot be read ({1}). Choose a study file.")
        raise InputError("STUDY", message.format(path.name, error.strerror)) from None
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def located(raster: RasterFile, source: str, folders: list[Path]) -> str | None:
    """Returns the raster's `source` with its file's present path, or None if it is not found.

    The file is sought where it was, and where it would be had it moved to one of `folders`.
    """
    path = file_in(source)
    name = path.replace("\\", "/").rpartition("/")[2]
    moved = (
        folder / ending for ending in (raster.relative_path or path, name) for folder in folders
    )
    for place in (Path(path), *moved):
        with contextlib.suppress(OSError):
            if name and place.is_absolute() and place.exists():
                return source.replace(path, str(place), 1)
    return None


def save(study: Study, path: str | Path) -> None:
    """Writes `study` to `path`, as the study file that the plugin takes as STUDY."""
    require_study(study)
    Path(path).write_text(study_text(study, Path(path).resolve().parent), "utf-8")


def load(path: str | Path) -> Study:
    """Returns the study in a study file. Rasters that moved with the file are found."""
    path = Path(path).resolve()
    study = study_from(stored_items(read_study_text(path), "STUDY"), "STUDY")

    def found(file: RasterFile) -> RasterFile:
        source = located(file, file.source, [path.parent]) or file.source
        return dataclasses.replace(file, source=source)

    return study.with_rasters(found)
