"""One station in each cell, against brute force."""

import itertools
import math

import brute
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from scr_design.core.choices import Criterion, Search
from scr_design.core.errors import InputError
from scr_design.core.geometry.area import Polygons
from scr_design.core.geometry.cells import PolygonCells, SquareCells, site_spacing, sites_for_each
from scr_design.core.geometry.mask import candidate_lattice
from scr_design.core.model.landscape import Sites
from scr_design.core.model.parameters import Model
from scr_design.core.search import optimize as search
from scr_design.core.search.constraints import CellRule, Quota, Requirements
from scr_design.core.search.genetic import Genetics
from scr_design.core.search.optimize import Settings, optimize

LANDSCAPE = brute.small_landscape(1, density=True)
MODEL = Model(20, 0.25, 8e-4, 4, density_coefficients=(0.6,))


def rule(xy, width, height):
    labels = (xy[:, 0] // width * 10 + xy[:, 1] // height).astype(int)
    return CellRule("STATION_CELLS", tuple(map(str, range(100))), labels)


def is_valid(needs, design):
    new, cell = design[needs.fixed :], needs.cells.labels
    others = new[:, None] != design
    return (
        len(new) == needs.count
        and not (others & (cell[new][:, None] == cell[design])).any()
        and cdist(needs.xy[new], needs.xy[design])[others].min() >= needs.min_spacing
        and needs.cost[new].sum() <= needs.budget
        and all(quota.members(design).min() >= quota.least for quota in needs.quotas)
    )


def values(criterion, xy, designs):
    animals, rates = LANDSCAPE.animals(MODEL), brute.hazards(LANDSCAPE, MODEL, Sites(xy))
    return [brute.criterion(criterion, MODEL, animals, rates[list(d)]) for d in designs]


@pytest.mark.parametrize("seed", range(24))
def test_the_best_valid_design_is_found_or_there_is_none(seed):
    random = np.random.default_rng(seed)
    xy, fixed = random.uniform(20, 175, (12, 2)), int(random.integers(3))
    halves = Quota("STRATA", ("west", "east"), (xy[:, 0] > 90).astype(int), seed % 3)
    costs, budget = random.uniform(1, 9, 12), random.choice([16, 22, math.inf])
    spacing = random.choice([0, 30, 50])
    needs = Requirements(xy, 4, fixed, spacing, (halves,), costs, budget, rule(xy, 65, 65))
    criterion = Criterion(1 + seed % 6)
    problem = LANDSCAPE, [MODEL], Sites(xy), needs, Settings(criterion, spacing_rule=False)
    valid = [d for d in brute.all_designs(12, 4, fixed) if is_valid(needs, d)]
    if not valid:
        with pytest.raises(InputError, match=r"\d"):
            optimize(*problem)
        return
    chosen = optimize(*problem).chosen
    assert is_valid(needs, chosen)
    assert values(criterion, xy, [chosen])[0] == pytest.approx(max(values(criterion, xy, valid)))


@pytest.mark.parametrize("kind", Search)
@pytest.mark.parametrize("count", [4, 6])
def test_both_searches_find_the_best_cells_and_the_best_site_in_each(kind, count, monkeypatch):
    monkeypatch.setattr(search, "can_enumerate", lambda problem: False)
    corners = np.repeat(np.indices((3, 2)).reshape(2, -1).T, 4, axis=0)
    xy = (corners + np.random.default_rng(count).random((24, 2))) * [60, 90]
    needs = Requirements(xy, count, cells=rule(xy, 60, 90))
    settings = Settings(Criterion.MIN_N_R, kind, False, genetics=Genetics(100, 20))
    chosen = optimize(LANDSCAPE, [MODEL], Sites(xy), needs, settings).chosen
    by_cell = itertools.combinations(np.arange(24).reshape(6, 4), count)
    every = [design for cells in by_cell for design in itertools.product(*cells)]
    found, *others = values(Criterion.MIN_N_R, xy, [chosen, *every])
    assert is_valid(needs, chosen)
    assert found == pytest.approx(max(others), rel=1e-3)


@pytest.mark.parametrize("kind", Search)
@pytest.mark.parametrize("criterion", Criterion)
def test_every_criterion_and_search_fills_all_cells(criterion, kind):
    xy = brute.lattice(16, 16, 12, 6)
    needs = Requirements(xy, 15, 1, 20, cells=rule(xy, 48, 48))
    settings = Settings(criterion, kind, effort=0.05, genetics=Genetics(20, 3))
    assert is_valid(needs, optimize(LANDSCAPE, [MODEL], Sites(xy), needs, settings).chosen)


def test_squares_are_shifted_to_spare_slivers():
    # From the south-western corner, the last row and column would be slivers.
    cells = SquareCells.over(Polygons.rectangle(0, 0, 5200, 3200), 1000)
    inside = np.diff(cells.boxes.clip(0, [5200, 3200]), axis=1).prod(axis=2)
    assert inside.sum() == pytest.approx(5200 * 3200)
    assert (inside < 0.3e6).sum() == 0 and (inside < 0.5e6).sum() <= 4
    assert len(SquareCells.over(Polygons.rectangle(70, 30, 5070, 3030), 1000).names) == 15
    assert len(SquareCells.over(Polygons.rectangle(0, 0, 500, 300), 1e7).names) == 1


def test_even_a_sliver_is_offered_several_sites_and_none_is_on_an_edge():
    ground, edges = Polygons.rectangle(0, 0, 3000, 1000), [0, 1125, 1160, 2160, 3160, 4160]
    boxes = {str(a): Polygons.rectangle(a, 0, b, 1000) for a, b in zip(edges, edges[1:])}
    cells = PolygonCells(boxes).on(ground, np.empty((0, 2)))
    assert len(cells.names) == 4 and site_spacing(cells, 5000) == 250
    x = sites_for_each(cells, candidate_lattice(ground, 250), ground)[:, 0]
    assert np.histogram(x, edges[:5])[0].min() >= 3
    assert np.abs(x[:, None] - edges).min() > 1
