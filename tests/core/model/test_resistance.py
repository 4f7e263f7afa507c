from dataclasses import replace

import brute
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from scr_design.core.geometry.lattice import Lattice
from scr_design.core.model.distances import distances
from scr_design.core.model.resistance import Resistance

LANDSCAPE = brute.small_landscape(1, density=True)


def with_resistance(cost):
    lattice = Lattice.around_cells(LANDSCAPE.xy, 7.5, 60)
    image = cost(*lattice.points().T).reshape(lattice.shape)
    return replace(LANDSCAPE, resistance=Resistance(lattice, image))


@pytest.mark.parametrize("level", [0.5, 1.0, 3.0])
def test_uniform_resistance_only_scales_distance(level):
    xy = np.random.default_rng(0).uniform(0, 195, (9, 2))
    pairs = distances(with_resistance(lambda x, y: 0 * x + level), xy, 90)
    straight = level * cdist(xy, LANDSCAPE.xy)
    assert pairs.distance == pytest.approx(straight[straight <= 90])


def test_least_cost_distance_goes_round_the_end_of_a_wall():
    landscape = with_resistance(lambda x, y: np.where((np.abs(x - 97.5) < 1) & (y < 121), 500.0, 1))
    site, corner = np.array([45.0, 45]), np.array([97.5, 127.5])
    pairs = distances(landscape, site[None], 400)
    cells = landscape.xy[pairs.cell]
    behind, before = (cells[:, 0] > 100) & (cells[:, 1] < 100), cells[:, 0] < 95
    detour = np.hypot(*(corner - site)) + np.hypot(*(cells[behind] - corner).T)
    assert pairs.distance[behind] == pytest.approx(detour, rel=0.04)
    assert pairs.distance[before] == pytest.approx(np.hypot(*(cells[before] - site).T))


def test_a_cheap_corridor_is_followed_beyond_the_first_window():
    landscape = with_resistance(lambda x, y: np.where(np.abs(y - 45) < 1, 0.02, 1))
    site = np.array([[0.0, 45]])
    near, whole = (distances(landscape, site, radius) for radius in (20, 2000))
    assert near.cell.tolist() == whole.cell[whole.distance <= 20].tolist()
    assert landscape.xy[near.cell, 0].max() == 195
