"""Detectors as users give them: where each stands, when it works and what is known of it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Array, floats
from ..errors import InputError, Warn, require_between
from ..field.names import complete, numbered
from ..geometry.crs import crs_text, transformed
from ..geometry.features import features_of, holds_features, parts_of
from ..runtime import limits
from ..study.assumptions import Placement
from ..text import listed, tr
from .attributes import Attributes, distinct

OWN_RATE_FIELD = "own_rate"
"""The field in which our layers keep each detector's λ0, if the study takes that from a field."""


@dataclass(frozen=True, eq=False)
class Detectors:
    """Cameras, snares or traps; or the candidate sites for them.

    Wherever a function takes detectors, it also takes an array of x and y, points with
    `__geo_interface__`, or a result that has detectors.
    """

    xy: Array
    """A row of x and y for each, in metres."""
    names: Sequence[str] | None = None
    """Without them, a field such as `id` gives the names, or else they are numbered."""
    usage: Array | None = None
    """Each detector's effort on each occasion: 1 if it works, 0 if not, or a part or multiple.

    A single number for each detector is its total effort, in occasions. NaN, or no usage at all,
    means that it works throughout, unless the attributes of one of our layers record its effort.
    """
    attributes: Attributes = field(default_factory=Attributes)
    """Other fields, such as station covariates and costs. A dict of columns will do."""
    crs: str = ""
    """Of `xy`, if it may differ from the study's."""
    placement: Placement | None = None
    """The rules under which they were placed, against which later edits are checked."""
    chosen_from: Array | None = None
    """The candidate sites of their design, which stand for the region if there is none."""

    def __post_init__(self) -> None:
        parameter = getattr(self.attributes, "parameter", "") or "DETECTORS"
        xy = _numbers(self.xy, parameter)
        if (xy.ndim > 1 and xy.shape[-1] != 2) or xy.size % 2 or not np.isfinite(xy).all():
            raise InputError(parameter, tr("Give a row of two numbers, x and y, for each point."))
        object.__setattr__(self, "xy", xy.reshape(-1, 2))
        object.__setattr__(self, "attributes", Attributes.of(self.attributes, parameter))
        object.__setattr__(self, "crs", crs_text(self.crs))
        if self.names is not None:
            object.__setattr__(self, "names", [str(name) for name in self.names])
        if self.usage is not None:
            usage = _numbers(self.usage, "USAGE")
            if usage.ndim not in (1, 2) or not usage.size or np.any((usage < 0) | np.isinf(usage)):
                message = tr("Give each detector's effort on each occasion, as 0 or more.")
                raise InputError("USAGE", message)
            object.__setattr__(self, "usage", usage)
        table = self.attributes if self.attributes.columns else None
        for name, rows in (("NAMES", self.names), ("USAGE", self.usage), ("ATTRIBUTES", table)):
            if rows is not None and len(rows) != len(self):
                message = tr("It has {0} rows for {1} detectors. Give a row for each detector.")
                raise InputError(name, message.format(len(rows), len(self)))

    def __len__(self) -> int:
        return len(self.xy)

    def __repr__(self) -> str:
        fields = ", ".join(self.attributes.columns)
        return f"Detectors({len(self)} points{fields and '; ' + fields})"

    @property
    def parameter(self) -> str:
        """The parameter that they came with, which messages name."""
        return self.attributes.parameter

    def take(self, which: Any) -> Detectors:
        """Returns the detectors that `which` picks: indices, a slice or a mask of booleans."""
        rows = np.arange(len(self))[which]
        return replace(
            self,
            xy=self.xy[rows],
            names=None if self.names is None else [self.names[row] for row in rows],
            usage=None if self.usage is None else self.usage[rows],
            attributes=self.attributes.take(rows),
        )

    @property
    def is_new(self) -> Array:
        """Which of them their design placed, as against those that were already in place."""
        if not self.attributes.has("new"):
            return np.ones(len(self), bool)
        return ~np.isin(self.attributes.texts("new"), ["0", "False"])

    def given_names(self) -> list[str]:
        """Returns the names that they came with, which are empty where a point has none."""
        if self.names is not None:
            return list(self.names)
        return self.attributes.row_names() or [""] * len(self)

    def listing(self, which: Array) -> str:
        """Names the points where `which` is true, for a message."""
        names = self.given_names()
        return listed(
            [names[row] or self.attributes.row_label(row, names) for row in np.flatnonzero(which)]
        )

    def unique_names(self, warn: Warn, id_field: str = "") -> list[str]:
        """Returns a name of its own for each. Names are kept, and `warn` is told of any made up.

        `id_field` names the field to take them from, if it is not a usual one.
        """
        given = self.attributes.texts(id_field, "ID_FIELD") if id_field else self.given_names()
        naming = complete(given, self.placement.highest_id if self.placement and any(given) else 0)
        if id_field and naming.repeated:
            message = tr("“{0}” has repeated values. Choose a field that is unique.")
            raise InputError("ID_FIELD", message.format(id_field))
        if naming.given and any(given):
            message = tr(
                "Detectors without a name were given these: {0}. Type them into the layer."
            )
            warn(message.format(listed(naming.given)))
        if not any(given) and (likely_field := self._field_that_may_hold_names()):
            message = tr(
                "The detectors were numbered from 1. If “{0}” holds their names, rename that "
                "field to id."
            )
            warn(message.format(likely_field))
        if naming.repeated:
            message = tr("Some detectors share a name, so the later ones are now {0}. Rename them.")
            warn(message.format(listed(naming.repeated)))
        return naming.names

    def _field_that_may_hold_names(self) -> str:
        for name in self.attributes.columns if len(self) > 1 else ():
            texts = self.attributes.texts(name)
            is_measure = any(re.fullmatch(r"-?\d*\.\d+|-?\d{6,}", text) for text in texts)
            is_row_number = name == "fid" or texts == numbered(len(texts))
            if distinct(texts) == len(texts) and not (is_measure or is_row_number):
                return name
        return ""


def _numbers(values: Any, parameter: str) -> Array:
    try:
        return floats(values)
    except (TypeError, ValueError):
        message = tr("It must be an array of numbers, with a row for each detector.")
        raise InputError(parameter, message) from None


def as_points(source: Any, parameter: str, crs: str = "") -> Detectors:
    """Returns any form of points that `Detectors` lists as `Detectors` in the plane `crs`."""
    source = getattr(source, "detectors", source)
    if holds_features(source):
        features = features_of(source, parameter)
        parts, rows = parts_of(features, "Point", crs, parameter)
        xy, table = floats([point[0] for (point,) in parts]), Attributes.of_rows(rows, parameter)
        return Detectors(xy, None, None, table, crs or features[0].crs)
    if not isinstance(source, Detectors):
        return Detectors(source, attributes=Attributes(parameter=parameter))
    return replace(
        source,
        xy=transformed(source.xy, source.crs, crs, parameter),
        attributes=replace(source.attributes, parameter=parameter),
        crs=crs or source.crs,
    )


def as_detectors(source: Any, parameter: str, crs: str = "") -> Detectors:
    """As `as_points`, for a layout: there must be at least one detector, and not too many."""
    detectors = as_points(source, parameter, crs)
    require_between(parameter, len(detectors), 1, limits.DETECTORS)
    return detectors
