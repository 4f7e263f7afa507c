import gis
import pytest
from gis import ANIMALS, TEMPORARY, run


def test_simulate_reports_what_its_table_holds():
    detectors = gis.points(gis.square_grid(4, 2000))
    result = run("simulate", DETECTORS=detectors, REPLICATES=300, REPORT=TEMPORARY, **ANIMALS)
    status, density = (gis.column(result["OUTPUT"], name) for name in ("status", "density"))
    kept = density[status == "ok"]
    assert len(status) == 300
    assert (result["FAILED"], result["WILD"]) == (
        (status == "failed").sum(),
        (status == "wild").sum(),
    )
    assert result["FAILED"] > 0
    assert result["CV_SIMULATED"] == pytest.approx(kept.std(ddof=1) / kept.mean())
    assert result["BIAS"] == pytest.approx(kept.mean() / 30 - 1)
    assert result["MEAN_N"] == pytest.approx(result["EN"], rel=0.05)


def test_a_true_rate_is_measured_against_the_field_that_it_scales():
    detectors = gis.points(gis.square_grid(4, 2000), rate=[0.5, 1.5] * 8)
    inputs = {"DETECTORS": detectors, "LAMBDA0_FIELD": "rate", "GROUPS": ["a", 50, "", 1000, ""]}
    result = run("simulate", TRUE_LAMBDA0=1, REPLICATES=200, **inputs)
    assert result["MEAN_R"] == pytest.approx(result["ER"], rel=0.1)


def test_all_figures_are_of_one_alternative():
    groups = ["many", 50, 0.6, "", "", "few", 12, 4, "", ""]
    inputs = {"DETECTORS": gis.points(gis.square_grid(4, 2000)), "SIGMA": 1000, "GROUPS": groups}
    for seed in range(4):
        result = run("simulate", REPLICATES=8, SEED=seed, **inputs)
        assert result["MEAN_R"] == pytest.approx(result["ER"], rel=0.45)
