"""layout, simulate and compare, through Processing."""

from pathlib import Path

import gis
import numpy as np
import pytest
from gis import ANIMALS, ORIGIN, TEMPORARY, run
from qgis.core import QgsProcessingException
from scipy.spatial.distance import pdist

from scr_design.core.choices import Pattern
from scr_design.core.geometry.strata import equal_strata


def ell():
    return gis.boxes((0, 0, 40, 14), (0, 14, 14, 36))


@pytest.mark.parametrize("count", [7, 43])
@pytest.mark.parametrize("pattern", Pattern)
def test_every_pattern_gives_exactly_the_count_on_open_ground(pattern, count):
    inputs = {"REGION": ell(), "EXCLUDE": gis.boxes((20, 4, 24, 8)), **ANIMALS}
    result = run("layout", COUNT=count, PATTERN=int(pattern), **inputs)
    xy = (gis.coordinates(result["OUTPUT"]) - ORIGIN) / 1000
    x, y = xy.T
    assert len(np.unique(xy, axis=0)) == count
    assert np.all((xy.min(axis=1) >= 0) & (((x <= 40) & (y <= 14)) | ((x <= 14) & (y <= 36))))
    assert not np.any((np.abs(x - 22) < 2) & (np.abs(y - 6) < 2))
    if pattern in (Pattern.GRID, Pattern.SOLID_CLUSTERS, Pattern.LACEWORK, Pattern.COVERAGE):
        assert pdist(xy).min() == pytest.approx(2)


@pytest.mark.parametrize("pattern", [0, 2, 3, 4, 5])
def test_a_pattern_that_does_not_fit_says_why(pattern):
    inputs = {"REGION": gis.boxes((0, 0, 9, 9)), "COUNT": 60, "DETECTOR_SPACING": 2000, **ANIMALS}
    with pytest.raises(QgsProcessingException, match=r"DETECTOR_SPACING.*Lower"):
        run("layout", PATTERN=pattern, **inputs)


def test_optimal_spacing_matches_secrdesign():
    mice = {"SIGMA": 25, "LAMBDA0": 0.2, "OCCASIONS": 5, "DENSITY": 5, "DENSITY_UNIT": 2}
    region = gis.boxes((0, 0, 1, 1))
    result = run("layout", REGION=region, COUNT=64, PATTERN=1, DETECTOR=1, REPORT=TEMPORARY, **mice)
    assert result["DETECTOR_SPACING"] == pytest.approx(43.4, rel=0.02)
    assert "Precision against spacing" in Path(result["REPORT"]).read_text(encoding="utf-8")


def test_a_balanced_sample_is_more_even_than_a_random_one():
    inputs = {"REGION": ell(), "COUNT": 50, **ANIMALS}
    balanced, random = (run("layout", PATTERN=pattern, **inputs) for pattern in (6, 7))
    assert balanced["IMBALANCE"] < 0.6 * random["IMBALANCE"]


@pytest.mark.parametrize("count", [2, 7, 30])
def test_strata_have_equal_areas_even_across_a_gap(count):
    xy = np.vstack([gis.square_grid(45, 100), gis.square_grid(25, 100, ORIGIN + 9000)])
    sizes = np.bincount(equal_strata(xy, count).label(xy), minlength=count)
    assert sizes == pytest.approx(len(xy) / count, rel=0.08)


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


def test_compare_agrees_with_evaluate_under_each_mistake():
    tight = gis.points(gis.square_grid(5, 700, ORIGIN + 3000), name="tight")
    wide = gis.reprojected(gis.points(gis.square_grid(5, 1800, ORIGIN + 1000)), "EPSG:4326")
    wide.setName("wide")
    inputs = {"REGION": gis.boxes((0, 0, 10, 10)), **ANIMALS}
    outputs = {"SENSITIVITY": TEMPORARY, "REPORT": TEMPORARY}
    result = run("compare", LAYOUTS=[tight, wide], REPLICATES=50, **inputs, **outputs)
    assert result["BEST"] == "wide"
    assert np.isfinite(gis.column(result["OUTPUT"], "cv_simulated")).all()
    table = result["SENSITIVITY"].getFeatures()
    cvs = {(row["layout"], row["parameter"], row["factor"]): row["cv"] for row in table}
    for key, change in {("σ", 1.5): {"SIGMA": 1500}, ("λ0", 0.5): {"LAMBDA0": 0.5}}.items():
        alone = run("evaluate", DETECTORS=wide, **{**inputs, **change})
        assert cvs[("wide", *key)] == pytest.approx(alone["CV"], rel=0.01)


def test_optimize_says_plainly_when_a_grid_is_as_good():
    inputs = {"REGION": gis.boxes((0, 0, 30, 30)), "COUNT": 30, "REPORT": TEMPORARY, **ANIMALS}
    level = run("optimize", **inputs)
    assert "grid would be as good" in Path(level["REPORT"]).read_text(encoding="utf-8")
    rich = run("optimize", **{**inputs, "LAMBDA0": 4})
    assert "beats a plain 2σ grid" in Path(rich["REPORT"]).read_text(encoding="utf-8")
