"""An invented mountain range, for the demo and the tutorial.

Coordinates are metres from its centre.
"""

from __future__ import annotations

import numpy as np

from .arrays import Array

HALF_EXTENT = np.array([44_000.0, 36_000.0])


def _oval(points: int) -> tuple[Array, Array]:
    angle = np.append(np.linspace(0, 2 * np.pi, points, endpoint=False), 0)
    return angle, np.column_stack([np.cos(angle), np.sin(angle)])


def boundary() -> Array:
    """Returns the outline of the study region, as a closed ring of points."""
    angle, circle = _oval(240)
    lobes = (
        1 + 0.16 * np.sin(3 * angle + 0.6) + 0.09 * np.cos(5 * angle) + 0.03 * np.sin(11 * angle)
    )
    return circle * lobes[:, None] * [24_000, 15_000]


def lake() -> Array:
    """Returns the outline of a lake, where no animals live, as a closed ring."""
    return _oval(40)[1] * [3200, 1900] + [-9000, -3500]


def mine() -> Array:
    """Returns the outline of a mine, where animals live but the team may not go."""
    return np.array([[9, 3], [15, 4], [16, 9], [10, 8.5], [9, 3]]) * 1000


def ruggedness(xy: Array) -> Array:
    """Returns the ruggedness at each point, from about 0 to 100: two ridges and rolling ground."""
    x, y = xy.T / 1000
    main_ridge = np.exp(-(((y - 0.35 * x - 3 * np.sin(x / 6)) / 5) ** 2) - (x / 30) ** 2)
    spur = np.exp(-(((x - 11) / 4) ** 2) - ((y + 7) / 7) ** 2)
    return 15 + 55 * main_ridge + 35 * spur + 6 * np.sin(x / 1.7) * np.cos(y / 2.1 + x / 5)


def tracks() -> list[Array]:
    """Returns the vertices of two tracks, one along the valley and one over the pass."""
    along = np.linspace(-1, 1, 60)
    valley = np.column_stack([26_000 * along, 7000 * along - 6500 + 2500 * np.sin(5 * along)])
    over_the_pass = np.column_stack([3000 + 4000 * np.sin(3 * along), 16_000 * along])
    return [valley, over_the_pass]
