"""The sites of a two-phase survey: each a polygon or a point, with an index of abundance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, floats
from ..errors import InputError
from ..geometry.area import Polygons, bounds_of
from ..geometry.features import as_polygons, features_of, holds_features
from ..geometry.outlines import are_within, circle, inner_point
from ..text import tr
from .attributes import Attributes
from .detectors import Detectors


@dataclass(frozen=True, eq=False)
class IndexSites:
    """Wherever these are wanted, features with `__geo_interface__` or a GIS file will do."""

    shapes: Sequence[Any]
    """For each site, its `Polygons` or its x and y, in metres."""
    attributes: Attributes
    """With the index, and any site covariates. A dict of columns will do."""
    crs: str = ""

    @classmethod
    def of(cls, source: Any, crs: str = "") -> IndexSites:
        """Returns `source` as sites in the plane `crs`, or in its own if that is empty."""
        if holds_features(source):
            features, shapes = features_of(source, "SITES"), []
            for feature in features:
                points = [point[0] for (point,) in feature.parts("Point", crs, "SITES")]
                shapes.append(points[0] if points else as_polygons(feature, crs, "SITES"))
            table = Attributes.of_rows([feature.properties for feature in features], "SITES")
            source = cls(shapes, table, crs or next((feature.crs for feature in features), ""))
        if not isinstance(source, IndexSites) or not len(source.shapes):
            raise InputError(
                "SITES", tr("Give a polygon or a point for each site, with its index.")
            )
        return replace(source, attributes=Attributes.of(source.attributes, "SITES"))

    def __len__(self) -> int:
        return len(self.shapes)

    @property
    def outlines(self) -> list[Polygons]:
        """The sites' polygons; none if they are points."""
        return [shape for shape in self.shapes if isinstance(shape, Polygons)]

    @cached_property
    def centres(self) -> Array:
        """A point in each site: its centroid, unless that lies outside it."""
        return floats(
            [inner_point(shape) if isinstance(shape, Polygons) else shape for shape in self.shapes]
        )

    @property
    def names(self) -> list[str]:
        """From a field such as `id` or `site`, or else numbers."""
        return Detectors(self.centres, attributes=self.attributes).unique_names(lambda _: None)

    def index(self, field: str) -> Array:
        """Returns the index at each site, which is NaN where it is unknown."""
        index = self.attributes.numbers(field, "INDEX_FIELD", allow_empty=True)
        if np.any(index < 0) or len(index) != len(self):
            message = tr("Some values are negative. Leave the index empty where it is unknown.")
            raise InputError("INDEX_FIELD", message)
        return index

    def as_circles(self, radius: float) -> IndexSites:
        """Returns sites that are circles of this radius round these points."""
        return replace(self, shapes=[circle(centre, radius) for centre in self.centres])

    def close_pairs(self, distance: float) -> int:
        """Returns how many pairs of sites are no more than `distance` apart."""
        shapes = [
            shape if isinstance(shape, Polygons) else Polygons([floats([shape, shape])], 0.0)
            for shape in self.shapes
        ]
        reach = distance + 1e-6
        low, high = np.array([bounds_of(shape.bounds, reach / 2) for shape in shapes]).swapaxes(
            0, 1
        )
        pairs = 0
        for site, shape in enumerate(shapes):
            may_be_near = ((low[:site] <= high[site]) & (high[:site] >= low[site])).all(axis=1)
            pairs += sum(are_within(shape, shapes[at], reach) for at in np.flatnonzero(may_be_near))
        return pairs
