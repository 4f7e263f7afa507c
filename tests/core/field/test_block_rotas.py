"""Which sites make a block, and when each block works."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from scr_design.core.choices import Detector
from scr_design.core.errors import InputError
from scr_design.core.field.blocks import Rota, assign_blocks

GRID = 1000.0 * np.array(list(itertools.product(range(10), range(6))))


def centres_of(xy, labels):
    return np.array([xy[labels == block].mean(axis=0) for block in range(labels.max() + 1)])


@pytest.mark.parametrize(("sites", "blocks"), [(60, 3), (61, 2), (100, 7), (300, 5), (4, 4)])
def test_blocks_are_equal_compact_and_in_a_short_order(sites, blocks):
    xy = np.random.default_rng(sites).random((sites, 2)) * [30_000, 20_000]
    labels = assign_blocks(xy, blocks)
    assert np.ptp(np.bincount(labels, minlength=blocks)) == (sites % blocks > 0)
    centres = centres_of(xy, labels)
    squares = cdist(xy, centres[labels], "sqeuclidean")
    assert squares.trace() <= 1.01 * squares[linear_sum_assignment(squares)].sum()
    gaps = cdist(centres, centres)
    lengths = [gaps[path[:-1], path[1:]].sum() for path in itertools.permutations(range(blocks))]
    assert lengths[0] <= 1.02 * min(lengths)


@pytest.mark.parametrize("blocks", [2, 3, 4])
def test_the_order_of_the_sites_does_not_matter_even_on_a_grid(blocks):
    order = np.random.default_rng(1).permutation(len(GRID))
    assert np.array_equal(assign_blocks(GRID[order], blocks), assign_blocks(GRID, blocks)[order])


def test_separate_clusters_become_the_blocks_and_coincident_sites_are_shared_out():
    xy = np.vstack([GRID + np.array([east, 0]) for east in (40_000, 0, 20_000)])
    assert assign_blocks(xy, 3).tolist() == np.repeat([2, 0, 1], 60).tolist()
    assert np.bincount(assign_blocks(np.zeros((6, 2)), 3)).tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    ("rota", "detector", "expected"),
    [
        (Rota(2, 1), Detector.PROXIMITY, [[1, 1, 1, 0, 0, 0], [0, 0, 0, 0, 1, 1]]),
        (Rota(2, 1), Detector.COUNT, [[1, 1, 0.5, 0, 0, 0], [0, 0, 0, 0.5, 1, 1]]),
        (Rota(2), Detector.COUNT, [[1] * 11 + [0] * 10, [0] * 11 + [1] * 10]),
        (Rota(2, 0.2), Detector.COUNT, [[0.4], [0.4]]),
    ],
)
def test_schedules_worked_by_hand(rota, detector, expected):
    assert rota.schedules(len(expected[0]), detector).tolist() == expected


@pytest.mark.parametrize(
    ("rota", "occasions", "detector", "words"),
    [
        (Rota(3), 1, Detector.PROXIMITY, "BLOCKS: .* need 3 occasions"),
        (Rota(3, 1), 7, Detector.MULTI_CATCH, "BLOCKS: .* need 8 occasions"),
        (Rota(3, 1), 1, Detector.COUNT, "MOVE_OCCASIONS: .* take 2 occasions"),
        (Rota(3, 0.5), 30, Detector.PROXIMITY, "MOVE_OCCASIONS: .* whole number"),
    ],
)
def test_a_season_that_cannot_hold_the_blocks_is_refused(rota, occasions, detector, words):
    with pytest.raises(InputError, match=words):
        rota.schedules(occasions, detector)
