from pathlib import Path

import brute
import gis
import pytest
from gis import ANIMALS, ORIGIN, TEMPORARY, run

QUICK = {**ANIMALS, "COUNT": 16, "EFFORT": 0.2}


def test_evaluate_repeats_the_figures_of_optimize():
    region = gis.boxes((0, 0, 15, 15))
    made = run("optimize", REGION=region, **QUICK)
    again = run("evaluate", DETECTORS=made["OUTPUT"], REGION=region, **ANIMALS)
    for name in ("EN", "ER", "EM", "EN2", "P_BAR", "P_BAR_M", "ESA", "CV_RULE", "CV"):
        assert again[name] == pytest.approx(made[name], rel=1e-6)


def test_evaluate_gives_the_published_counts_on_a_mask():
    """Figures from secrdesign 2.10.2."""
    result = run(
        "evaluate",
        DETECTORS=gis.points(ORIGIN + brute.lattice(6, 6, 20)),
        MASK=gis.points(ORIGIN + brute.lattice(60, 60, 5, -97.5)),
        **{"SIGMA": 25, "LAMBDA0": 0.2, "OCCASIONS": 5, "DENSITY": 5, "DENSITY_UNIT": 2},
    )
    figures = result["EN"], result["ER"], result["EM"]
    assert figures == pytest.approx((16.573183, 54.111165, 48.824448), rel=1e-6)


def test_density_raster_and_lambda0_field_replace_the_constants(tmp_path):
    xy = gis.square_grid(4, 2000, ORIGIN + 4000)
    plain = run("evaluate", DETECTORS=gis.points(xy), **ANIMALS)
    replaced = run(
        "evaluate",
        DETECTORS=gis.points(xy, rate=[1.0] * 16),
        SIGMA=1000,
        LAMBDA0_FIELD="rate",
        DENSITY_SURFACE=gis.surface(tmp_path / "density.tif", lambda x, y: 30),
    )
    assert (replaced["EN"], replaced["CV"]) == pytest.approx((plain["EN"], plain["CV"]))


@pytest.mark.parametrize(
    ("xy", "changes", "phrase"),
    [
        (brute.lattice(3, 3, 500), {}, "smaller than a home range"),
        (brute.lattice(4, 4, 5000), {}, "too far apart"),
        (brute.lattice(16, 1, 1000), {}, "nearly in a line"),
        (brute.lattice(4, 4, 2000), {"LAMBDA0": 0.1}, "With fewer than 5"),
        (brute.lattice(3, 3, 2000), {}, "CV is over 20%"),
        (brute.lattice(4, 4, 2000), {"BUFFER": 1500}, "buffer cuts off"),
        (brute.lattice(4, 4, 2000), {"DENSITY_UNIT": 2}, "unit mistake"),
    ],
)
def test_warnings_reach_the_log_and_the_report(xy, changes, phrase):
    feedback, inputs = gis.Log(), {**ANIMALS, **changes, "REPORT": TEMPORARY}
    result = run("evaluate", feedback, DETECTORS=gis.points(ORIGIN + xy), **inputs)
    assert phrase in result["WARNINGS"]
    assert phrase in feedback.text
    assert phrase in Path(result["REPORT"]).read_text(encoding="utf-8")


def test_a_sound_layout_has_no_warning_until_it_misses_a_covariate(tmp_path):
    inputs = {"DETECTORS": gis.points(gis.square_grid(6, 1700)), **ANIMALS, "SIGMA_VARIATION": 0}
    assert run("evaluate", **inputs)["WARNINGS"] == ""
    slope = gis.surface(tmp_path / "slope.tif", lambda x, y: x)
    inputs |= {"DENSITY_RASTERS": [slope], "DENSITY_COEFFICIENTS": "0.1"}
    result = run("evaluate", REGION=gis.boxes((0, 0, 22, 9)), **inputs)
    assert "Poor covariate coverage" in result["WARNINGS"]


def test_each_group_is_reported_and_the_hardest_gives_the_outputs():
    setting = {"DETECTORS": gis.points(gis.square_grid(5, 2000)), "SPACING": 400, "BUFFER": 6000}
    groups = ["males", 10, "", 1500, "", "females", "20", 0.5, 800, 2]
    both = run("evaluate", GROUPS=groups, LAMBDA0=1, REPORT=TEMPORARY, **setting)
    females = run("evaluate", DENSITY=20, LAMBDA0=0.5, SIGMA=800, **setting)
    assert both["CV"] == pytest.approx(females["CV"])
    assert "“females”, the hardest group" in gis.report(both)
    simulated = run("simulate", GROUPS=groups, LAMBDA0=1, REPLICATES=5, **setting)
    assert gis.column(simulated["OUTPUT"], "group").tolist() == ["males"] * 5 + ["females"] * 5
