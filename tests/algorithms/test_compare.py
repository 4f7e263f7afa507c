import gis
import numpy as np
import pytest
from gis import ANIMALS, ORIGIN, TEMPORARY, run


def test_compare_agrees_with_evaluate_under_each_mistake():
    tight = gis.points(gis.square_grid(5, 700, ORIGIN + 3000), name="tight")
    wide = gis.reprojected(gis.points(gis.square_grid(5, 1800, ORIGIN + 1000)), "EPSG:4326")
    wide.setName("wide")
    inputs = {"REGION": gis.boxes((0, 0, 10, 10)), **ANIMALS}
    outputs = {"SENSITIVITY": TEMPORARY, "REPORT": TEMPORARY}
    result = run("compare", LAYOUTS=[tight, wide], REPLICATES=50, **inputs, **outputs)
    assert result["BEST"] == "wide"
    assert np.isfinite(gis.column(result["OUTPUT"], "cv_simulated")).tolist() == [True, True]
    table = result["SENSITIVITY"].getFeatures()
    cvs = {(row["layout"], row["parameter"], row["factor"]): row["cv"] for row in table}
    for key, change in {("σ", 1.5): {"SIGMA": 1500}, ("λ0", 0.5): {"LAMBDA0": 0.5}}.items():
        alone = run("evaluate", DETECTORS=wide, **{**inputs, **change})
        assert cvs[("wide", *key)] == pytest.approx(alone["CV"], rel=0.01)
