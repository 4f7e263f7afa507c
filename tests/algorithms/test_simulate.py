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
