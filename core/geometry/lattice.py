"""Square lattices: mask cells, candidate sites and the pixels of output rasters."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..runtime import limits
from ..text import tr
from .area import Area, bounds_of


@dataclass(frozen=True, eq=False)
class Lattice:
    """Points in rows from south to north. `origin` is the south-western point."""

    origin: Array
    spacing: float
    shape: tuple[int, int]

    @classmethod
    def over(
        cls, bounds: Array, spacing: float, anchor: Array, parameter: str = "SPACING"
    ) -> Lattice:
        """Returns the part within `bounds` of the lattice that passes through `anchor`.

        If that has too many points, it raises an InputError that names `parameter`.
        """
        first = np.ceil((bounds[0] - anchor) / spacing - 1e-6)
        counts = np.maximum(np.floor((bounds[1] - anchor) / spacing + 1e-6) - first + 1, 0)
        things = tr("lattice points across the whole extent")
        fix = tr("Check that SIGMA and the spacing are in metres, or raise the spacing.")
        limits.require_within(parameter, counts.prod(), limits.LATTICE_POINTS, things, fix)
        return cls(anchor + first * spacing, spacing, (int(counts[1]), int(counts[0])))

    @classmethod
    def around_cells(cls, xy: Array, spacing: float, margin: float = 0.0) -> Lattice:
        """Returns the lattice on which these cell centres lie, or nearly, widened by `margin`."""
        return cls.over(bounds_of(xy, margin + 0.5 * spacing), spacing, xy[len(xy) // 2])

    @property
    def bounds(self) -> Array:
        """The outer edges of the cells round the points."""
        corner = self.origin - self.spacing / 2
        return np.array([corner, corner + self.spacing * np.array(self.shape[::-1])])

    def points(self) -> Array:
        """Returns the coordinates of every point, row by row from the south-west."""
        return self.points_at(np.arange(self.shape[0] * self.shape[1]))

    def points_at(self, index: Array) -> Array:
        """Returns the coordinates of the points with these indices into `points()`."""
        row, column = np.divmod(index, max(self.shape[1], 1))
        return self.origin + self.spacing * np.column_stack([column, row])

    def nearest(self, xy: Array) -> tuple[Array, Array]:
        """Returns the row and the column of the lattice point nearest to each of `xy`."""
        column, row = np.rint((xy - self.origin) / self.spacing).astype(np.int64).T
        return row.clip(0, self.shape[0] - 1), column.clip(0, self.shape[1] - 1)

    def paint(self, xy: Array, values: Array) -> Array:
        """Returns an image of the `values` of cells centred at `xy`, with NaN elsewhere."""
        image = np.full(self.shape, np.nan)
        row, column = self.nearest(xy)
        offset = xy - self.points_at(row * self.shape[1] + column)
        if np.abs(offset).max() < 0.25 * self.spacing:
            image[row, column] = values
            return image
        # A mask from another projection is askew, and would leave pinholes.
        nearest = cKDTree(xy).query(self.points(), distance_upper_bound=0.8 * self.spacing)[1]
        return np.append(values, np.nan)[nearest].reshape(self.shape)


def corner_anchor(area: Area, spacing: float) -> Array:
    """Returns the first cell's centre when cells tile an area's bounds from the south-west."""
    return area.bounds[0] + spacing / 2


def share_covered(area: Area, margin: float = 0.0) -> tuple[float, float]:
    """Returns a quick estimate of the share of its bounding box that an area fills, and a size.

    The size is that of the box widened by `margin`, in square metres.
    """
    low, high = area.bounds
    steps = (np.arange(64) + 0.5) / 64
    probes = low + (high - low) * np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2)
    return float(area.contains(probes).mean()), float(np.prod(high - low + 2 * margin))


def points_in(area: Area, spacing: float, anchor: Array, parameter: str = "SPACING") -> Array:
    """Returns the points in `area` of the lattice of this spacing through `anchor`."""
    points = Lattice.over(area.bounds, spacing, anchor, parameter).points()
    return points[area.contains(points)]


def cell_side(xy: Array) -> float | None:
    """Returns the side of a square with the area that each point of a lattice stands for.

    The lattice may be oblong or skewed, as a grid in degrees is once projected. Returns None if the
    points are irregular.
    """
    sample = xy[:: len(xy) // 500 + 1]
    nearest = cKDTree(xy).query(sample, k=list(range(1, min(len(xy), 12) + 1)))[1]
    steps = (xy[nearest] - sample[:, None])[:, 1:]
    if not steps.size:
        return None
    lengths = np.hypot(*steps.transpose(2, 0, 1))
    areas = np.abs(steps[:, :1, 0] * steps[..., 1] - steps[:, :1, 1] * steps[..., 0])
    is_across = areas > 0.3 * lengths * lengths[:, :1]
    # Points in one row are taken to stand for squares.
    first = np.take_along_axis(areas, is_across.argmax(axis=1)[:, None], 1)[:, 0]
    cell_areas = np.where(is_across.any(axis=1), first, lengths[:, 0] ** 2)
    usual = np.abs(cell_areas / np.sort(cell_areas)[len(cell_areas) // 4] - 1) < 0.1
    return float(np.sqrt(np.median(cell_areas[usual]))) if usual.mean() >= 0.4 else None
