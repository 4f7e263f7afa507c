from dataclasses import replace

import brute
import numpy as np
import pytest
from roadsides import LAYOUTS, MODEL, ROAD, ground, simulated, sloping, stated

from scr_design.core.assessment.assess import assess
from scr_design.core.assessment.roads import with_roadside
from scr_design.core.geometry.area import Lines
from scr_design.core.geometry.nearness import Nearness
from scr_design.core.model.landscape import Sites
from scr_design.core.model.usage import Usage


@pytest.mark.parametrize(
    ("factor", "case"),
    [
        (0.5, (ground(), MODEL, Sites(LAYOUTS["on the road"]))),
        (2, (ground(), MODEL, Sites(LAYOUTS["on the road"]))),
        (2, sloping(LAYOUTS["beside it"])),
    ],
)
def test_the_stated_bias_is_that_of_simulated_surveys(factor, case):
    found, error = simulated(*case, factor, 100)
    group = stated(*case)
    assert abs(found) > 8 * error
    assert (group.if_doubled if factor == 2 else group.if_halved) == pytest.approx(
        found, abs=3 * error
    )


def test_only_the_detectors_that_work_count():
    even = LAYOUTS["even"]
    by_the_road = ROAD.within(even, 1000)
    assert not stated(ground(), MODEL, Sites(even)).matters
    idle = stated(ground(), MODEL, Sites(even, usage=Usage.of(by_the_road[:, None] * 1.0)))
    assert idle.matters
    assert idle.if_doubled == pytest.approx(
        stated(ground(), MODEL, Sites(even[by_the_road])).if_doubled
    )


def test_each_group_has_its_own_strip_and_warning():
    models = [replace(MODEL, name="females"), replace(MODEL, name="males", sigma=1500)]
    plain = assess(ground(), models, Sites(LAYOUTS["far from it"]))
    assessment = with_roadside(plain, ROAD)
    # The road runs for 24.1 km through a region of 480 km².
    shares = [group.region for group in assessment.roadside.groups]
    assert shares == pytest.approx([2 * 24.1 / 480, 3 * 24.1 / 480], rel=0.01)
    added = assessment.warnings[len(plain.warnings) :]
    assert [warning.split(": ")[:2] for warning in added] == [
        [model.name, "The roadsides count too little"] for model in models
    ]
    assert with_roadside(plain, None) is plain


@pytest.mark.parametrize("side", [300, 1500, 6000])
def test_distances_and_shares_of_cells_match_brute_force(side):
    random = np.random.default_rng(side)
    paths = [*random.uniform(0, 20_000, (4, 3, 2)), np.full((2, 2), 9000.0)]
    lines = Lines([*paths, np.array([[9e5, 0], [9e5, 9e5]])])
    xy = random.uniform(0, 20_000, (60, 2))
    nearness = Nearness(lines, xy, 60)
    marks = Lines(paths).points_every(5)
    distances = nearness.distances(xy)
    assert distances == pytest.approx(brute.cdist(xy, marks).min(axis=1), abs=5)
    probes = xy[:, None] + brute.lattice(40, 40, side / 40, side / 80 - side / 2)
    wanted = lines.within(probes.reshape(-1, 2), 500).reshape(60, -1).mean(axis=1)
    assert nearness.shares_within(500, xy, side, distances) == pytest.approx(wanted, abs=0.04)
