import itertools

import gis
import numpy as np
import pytest
from gis import ORIGIN, TEMPORARY, run


@pytest.mark.parametrize("returns", [True, False])
@pytest.mark.parametrize("has_base", [True, False])
@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_route_is_the_shortest_of_all_orders(count, has_base, returns):
    xy = ORIGIN + np.random.default_rng(count).uniform(0, 9000, (count + 1, 2))
    base, sites = xy[: int(has_base)], xy[1:]

    def length(order):
        path = np.vstack([base, sites[list(order)]])
        return np.hypot(*np.diff(np.vstack([path, path[: int(returns)]]), axis=0).T).sum()

    start = {"BASE": gis.points(base)} if has_base else {}
    result = run("route", DETECTORS=gis.points(sites), RETURN=returns, STOPS=TEMPORARY, **start)
    assert result["LENGTH"] == pytest.approx(min(map(length, itertools.permutations(range(count)))))
    assert length(gis.column(result["STOPS"], "id") - 1) == pytest.approx(result["LENGTH"])
    assert next(result["OUTPUT"].getFeatures()).geometry().length() == pytest.approx(
        result["LENGTH"]
    )


def test_route_round_a_grid_is_near_perfect_and_its_cost_adds_up():
    detectors = gis.points(gis.square_grid(12, 1000), detections=[0.5] * 144)
    costs = {
        "COST_PER_KM": 2,
        "COST_PER_DETECTOR": 100,
        "COST_PER_VISIT": 5,
        "COST_PER_DETECTION": 10,
    }
    result = run("route", DETECTORS=detectors, VISITS=3, REPORT=TEMPORARY, **costs)
    assert result["LENGTH"] == pytest.approx(144_000, rel=0.01)
    assert result["COST"] == pytest.approx(6 * result["LENGTH"] / 1000 + 14_400 + 15 * 144 + 720)
