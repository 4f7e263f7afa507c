import itertools
import re

import numpy as np
import pytest
import reference
from hills import check_round, hills, lakes, winding_roads

from scr_design.core import scripting as scr
from scr_design.core.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STUDY = scr.Study(scr.Polygons.rectangle(0, 0, 14_000, 10_000), 1000, 1.0, scr.per_km2(0.6))
PATCHY = scr.revise(STUDY, patchiness=0.5)
ROAD = scr.Lines([np.array([[0.0, 1000], [14_000, 2000]])])
TRAVEL = {"roads": ROAD, "base": (0, 1000), "walk_speed": 3}
QUICK = {"effort": 0.15}


@pytest.mark.study(quick=0)
@pytest.mark.parametrize("name", ["shortest", "shorter"])
@pytest.mark.parametrize("case", reference.FIELD_CASES)
@reference.needs_data
def test_designs_match_the_reference_at_its_hours(case, name):
    study, count = reference.field_study(case, sigma_variation=0, site_preference=0)
    hours, error = reference.FIELD_TIMES[case][name]
    design = scr.design(study, count, field_hours=hours, **reference.field_travel(case))
    assert design.hours <= hours and 100 * design.total_error <= 1.03 * error


@pytest.mark.study(quick=0)
def test_a_small_design_is_the_best_of_all_that_fit():
    sites = np.random.default_rng(2).uniform([2000, 1500], [8000, 6000], (8, 2))
    every = [
        (scr.route(xy, **TRAVEL).hours, scr.evaluate(STUDY, xy, with_error_range=False).total_error)
        for xy in map(np.array, itertools.combinations(sites, 6))
    ]
    limit = float(np.median(every, axis=0)[0])
    design = scr.design(STUDY, 6, candidates=sites, field_hours=limit, **TRAVEL)
    assert design.hours <= limit
    assert design.total_error <= 1.01 * min(error for hours, error in every if hours <= limit)


def test_the_least_that_is_named_can_be_had():
    with pytest.raises(InputError, match="of which 6 are spent") as refusal:
        scr.design(PATCHY, 12, field_hours=6.2, min_spacing=1000, **TRAVEL, **QUICK)
    least = float(re.search(r"quickest takes ([\d.]+)", refusal.value.message)[1])
    assert refusal.value.parameter == "FIELD_HOURS" and least < 9.5
    design = scr.design(PATCHY, 12, field_hours=least, min_spacing=1000, **TRAVEL, **QUICK)
    assert design.hours <= least


def test_without_a_limit_the_quicker_of_equals_is_taken_and_the_report_shows_what_time_buys():
    study = scr.revise(STUDY, region=scr.Polygons.rectangle(0, 0, 14_000, 20_000))
    blind, timed = scr.design(study, 15), scr.design(study, 15, **TRAVEL)
    assert timed.hours < 0.9 * scr.route(blind, **TRAVEL).hours
    assert timed.total_error <= 1.015 * blind.total_error
    pytest.importorskip("matplotlib")
    assert {"error_by_field_days", "route_map"} <= set(timed.plots())


CONSTRAINTS = {
    "blocks": {"blocks": 2},
    "nights at the base": {"overnight": "base", "teams": 2},
    "strata and spacing": {"strata_count": 4, "min_spacing": 1200},
    "fixed": {"fixed": [[12_000, 9000], [13_000, 8000]]},
    "cells": {"station_cell_size": 2000},
    "counts": {"criterion": "min_n_r"},
    "genetic": {"search": "genetic", "generations": 20, "population": 40, "effort": None},
    "no base": {"base": None},
    "on foot": {"roads": None},
    "on foot from anywhere": {"roads": None, "base": None},
}


@pytest.mark.study(quick=1)
@pytest.mark.parametrize("name", CONSTRAINTS)
def test_a_limit_holds_with_every_other_constraint_and_in_the_route_step(name):
    options = TRAVEL | QUICK | CONSTRAINTS[name]
    free = scr.design(PATCHY, 12, **options)
    work = 0.5 * len(free.xy)
    limit = work + 0.8 * (free.hours - work)
    design = scr.design(PATCHY, 12, field_hours=limit, **options)
    assert work + 0.6 * (free.hours - work) < design.hours <= limit
    assert design.total_error < 1.3 * free.total_error
    assert design._posed.problem.needs.are_met_by(design._plan.chosen) or design.is_pattern
    travel = {key: options[key] for key in (*TRAVEL, "overnight", "teams") if key in options}
    assert scr.route(design, **travel).hours == design.hours
    if design.pattern_error is not None:
        assert scr.route(design._plan.rival.layout.detectors.xy, **travel).hours <= limit


@pytest.mark.study(quick=0)
@pytest.mark.parametrize("seed", range(3))
def test_a_limit_holds_over_rough_ground_for_animals_that_differ(seed):
    size, study = (14_000, 10_000), scr.revise(PATCHY, sigma_variation=0.3, site_preference=1)
    water, roads = lakes(seed, *size, 5, 700), winding_roads(seed, *size, 24_000)
    ground, base = hills(seed, *size), roads.paths[0][0]
    travel = {"roads": roads, "base": base, "barriers": water, "walk_speed": 3}
    design = scr.design(study, 20, field_hours=19, **travel, **ground.options())
    assert 17.5 < design.hours <= 19 and not water.contains(design.xy).any()
    check_round(design.route, design.xy, base, roads, water)
    assert scr.route(design, **travel, **ground.options()).hours == pytest.approx(
        design.hours, 0.005
    )


def test_ground_that_is_cut_off_gets_no_detector_and_a_fixed_one_there_is_named():
    river = scr.Polygons.rectangle(6000, 4000, 15_000, 11_000)
    river = scr.Polygons([*river.paths, *scr.Polygons.rectangle(6100, 4100, 14_900, 10_900).paths])
    fixed = scr.Detectors([[10_000, 8000]], ["across"])
    design = scr.design(PATCHY, 12, barriers=river, fixed=fixed, **TRAVEL, **QUICK)
    assert not (design.xy[1:] > [6000, 4000]).all(axis=1).any()
    warnings = " ".join(design.warnings)
    assert "are cut off" in warnings and "hours: across" in warnings


def test_sites_beyond_a_day_from_the_base_are_left_out():
    design = scr.design(PATCHY, 8, base=(0, 0), walk_speed=2, overnight="base", **QUICK)
    assert np.hypot(*design.xy.T).max() <= 7500 and not design.route.round.overlong
    assert "within a working day" in " ".join(design.warnings)


def test_each_block_has_its_own_route_from_the_base():
    laid = scr.layout(STUDY, 6, blocks=3, **TRAVEL)
    numbers = laid.blocks.number
    apart = [scr.route(laid.xy[numbers == block], **TRAVEL).hours for block in (1, 2, 3)]
    assert laid.hours == pytest.approx(sum(apart), rel=0.01)
    check_round(laid.route, laid.xy, TRAVEL["base"], ROAD)
    straight = scr.route(laid, cost_per_detector=100)
    assert [leg["block"] for leg in straight.legs] == [1, 2, 3] and straight.cost == 600


def test_effort_pays_for_the_days_of_every_round():
    costs = {"cost_per_day": 100, "cost_per_visit": 0, "visit_interval": 10, "target_cv": 1}
    result = scr.effort(scr.revise(STUDY, lambda0=0.05), [8, 20], [20], **costs, **TRAVEL)
    for row in result.table:
        assert (
            row["field_days"] == np.ceil(row["hours"] / 8) and row["hours"] > row["detectors"] / 2
        )
        assert row["cost"] == 100 * row["survey_days"] == 300 * row["field_days"]
    assert result.outputs["HOURS"] == result.table[0]["hours"]


def test_a_limit_needs_a_walking_speed():
    with pytest.raises(InputError, match="WALK_SPEED"):
        scr.design(STUDY, 10, field_hours=20)
