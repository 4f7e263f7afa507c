import gis
import numpy as np
import pytest
from gis import ANIMALS, TEMPORARY, run


def region():
    return gis.boxes((0, 0, 20, 20))


def test_effort_finds_the_cheapest_pair_that_reaches_the_target():
    lists = {"COUNTS": "10;25;5000", "OCCASION_COUNTS": "1;4", "COST_PER_DETECTOR": 3}
    result = run("effort", REGION=region(), TARGET_CV=0.2, REPORT=TEMPORARY, **lists, **ANIMALS)
    count, occasions, cv, cost = (
        gis.column(result["OUTPUT"], name) for name in ("detectors", "occasions", "cv", "cost")
    )
    assert cost == pytest.approx(count * (3 + 1 + occasions))
    assert cv[0] > cv[1] > cv[3] and cv[0] > cv[2] > cv[3]
    assert result["COST"] == cost[cv <= 0.2].min()
    assert "left out" in result["WARNINGS"]
    full = run("optimize", REGION=region(), COUNT=25, OCCASIONS=4, **ANIMALS)
    assert cv[3] == pytest.approx(full["CV"], rel=0.02)


def test_turnover_gives_a_best_length_and_a_long_closed_survey_says_what_it_assumes():
    given = {
        "REGION": region(),
        "COUNTS": "40",
        "OCCASION_COUNTS": "15;60;240;720",
        "TARGET_CV": 0.01,
    }
    given |= ANIMALS | {"LAMBDA0": 0.05}
    closed, mortal = run("effort", **given), run("effort", SURVIVAL=0.5, **given)
    errors = [gis.column(result["OUTPUT"], "total_error") for result in (closed, mortal)]
    assert np.all(np.diff(errors[0]) < 0) and errors[1].argmin() == 1
    assert "assumed to be closed" in closed["VERDICT"]
    assert "60 occasions is the best" in mortal["VERDICT"]


def test_the_detections_of_alternatives_are_weighed_and_not_added():
    inputs = {"REGION": region(), "COUNTS": "12", "OCCASION_COUNTS": "1", **ANIMALS}
    inputs |= {"COST_PER_VISIT": 0, "COST_PER_DETECTION": 1}
    result = run("effort", GROUPS=["a", 30, "", "", 3, "b", 90, "", "", 1], GROUP_RULE=1, **inputs)
    each = 2 * np.pi * 0.45
    assert gis.column(result["OUTPUT"], "cost") == pytest.approx([12 * each], rel=0.002)


def test_detectors_in_place_are_counted_apart_and_in_all():
    fixed = gis.points(gis.square_grid(3, 1800) + 2000)
    lists = {"COUNTS": "6", "OCCASION_COUNTS": "2", "TARGET_CV": 1}
    result = run("effort", REGION=region(), FIXED=fixed, **lists, **ANIMALS)
    assert "6 detectors besides the 9 in place (15 in all)" in result["VERDICT"]
    assert (result["BEST_COUNT"], result["COST"]) == (6, 15 * 3)
    assert gis.column(result["OUTPUT"], "all_detectors") == [15]


def test_the_dialog_visits_cameras_monthly_and_doubts_what_cannot_be_done(provider):
    usual = provider.algorithm("effort").parameterDefinition("VISIT_INTERVAL").defaultValueForGui()
    given = {"REGION": region(), "COUNTS": "20", "TARGET_CV": 1, "WALK_SPEED": 3} | ANIMALS
    given |= {"LAMBDA0": 0.02, "OCCASIONS": 60, "OCCASION_COUNTS": "60"}
    monthly, daily = run("effort", VISIT_INTERVAL=usual, **given), run("effort", **given)
    assert (monthly["COST"], daily["COST"]) == (20 * 3, 20 * 61)
    assert "cannot be done" in daily["WARNINGS"] and "cannot be done" not in monthly["WARNINGS"]
    traps = run("effort", VISIT_INTERVAL=usual, DETECTOR=2, **given)
    assert "checked on every occasion" in traps["WARNINGS"]


@pytest.mark.parametrize("survival", [None, 0.6])
def test_its_power_is_that_of_monitor_for_the_group_with_the_least(survival):
    sites = gis.points(gis.square_grid(4, 1500) + 2000)
    given = {"REGION": region(), "SURVIVAL": survival, "OCCASIONS": 30, **ANIMALS, "LAMBDA0": 0.05}
    given["GROUPS"] = ["shy", 200, 0.008, "", 1, "rare", 30, 0.2, "", 1]
    effort = run(
        "effort", CANDIDATES=sites, COUNTS="16", OCCASION_COUNTS="30", TARGET_CV=1, **given
    )
    monitor = run("monitor", DETECTORS=sites, SURVEYS=2, YEARLY_CHANGE=-0.3, **given)
    for name in ("POWER", "POWER_AFRESH"):
        assert effort[name] == pytest.approx(monitor[name], abs=0.005)


def test_a_study_s_lambda0_is_doubted_for_occasions_of_another_length(tmp_path):
    given = {
        "DETECTORS": gis.points(gis.square_grid(3, 1500)),
        "STUDY_FILE": str(tmp_path / "s.json"),
    }
    run("evaluate", OCCASION_DAYS=7, OCCASIONS=8, SURVIVAL=0.5, **ANIMALS, **given)
    given["STUDY"] = given.pop("STUDY_FILE")
    assert "set LAMBDA0 to 2" in run("evaluate", OCCASION_DAYS=14, **given)["WARNINGS"]
    daily = run("evaluate", OCCASIONS=168, LAMBDA0=0.1, **given)["WARNINGS"]
    assert "An occasion lasts 7 days" in daily and "1,176 days" in daily
