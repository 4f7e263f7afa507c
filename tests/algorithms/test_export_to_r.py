from pathlib import Path

import gis
import numpy as np
import pytest
import rlang
from gis import ORIGIN, TEMPORARY, run

MODEL = {"SIGMA": 1000, "LAMBDA0": 0.3, "OCCASIONS": 4}
NAMES = [f"Camp {number}" for number in range(25)]


def evaluated(**study):
    detectors = gis.points(gis.square_grid(5, 1500, ORIGIN + 2000), station=NAMES)
    return run("evaluate", DETECTORS=detectors, REGION=gis.boxes((0, 0, 10, 10)), **MODEL | study)


def rough_surface(folder):
    """Its density per 100 km² is 0 in places."""
    return gis.rough_raster(folder / "known.tif", 60 * (gis.rough(1) + 1).clip(0))


def exported(folder, layer, **options):
    files = {"SECR_TRAPS": "traps.txt", "SECR_MASK": "mask.txt", "OSCR_TRAPS": "tdf.csv"}
    files = {name: str(folder / file) for name, file in files.items()}
    return run("export", DETECTORS=layer, **files, **options)


def test_a_density_surface_is_in_the_mask_or_is_warned_of(tmp_path):
    known = gis.surface(tmp_path / "known.tif", lambda x, y: 40 + 2 * x + y)
    layer = evaluated(DENSITY_SURFACE=known, BUFFER=3000, SPACING=1000)["OUTPUT"]
    files = exported(tmp_path, layer)
    mask = np.genfromtxt(files["SECR_MASK"], names=True)
    x, y = (mask["x"] - ORIGIN[0]) / 1000, (mask["y"] - ORIGIN[1]) / 1000
    assert mask["surface"] == pytest.approx(40 + 2 * x + y, abs=0.01)
    assert "model = D ~ surface" in Path(files["SECR_MASK"] + ".R").read_text("utf-8")
    assert not files["WARNINGS"]
    cells = run(
        "habitatmask",
        STUDY=evaluated(DENSITY_SURFACE=known, STUDY_FILE=TEMPORARY)["STUDY_FILE"],
    )["OUTPUT"]
    x, y = gis.kilometres(cells).T
    assert gis.column(cells, "surface") == pytest.approx(40 + 2 * x + y, abs=0.5)
    assert "designed with DENSITY_SURFACE" in exported(tmp_path, layer, SIGMA=900)["WARNINGS"]


def test_ground_that_r_is_not_given_is_warned_of(tmp_path):
    cost = gis.surface(tmp_path / "cost.tif", lambda x, y: 1 + (x > 5))
    wet = gis.surface(tmp_path / "wet ground.tif", lambda x, y: np.sin(x) + y)
    ground = {"RESISTANCE": cost, "DETECTION_RASTERS": [wet], "DETECTION_COEFFICIENTS": "0.3"}
    layer = evaluated(DENSITY=30, **ground)["OUTPUT"]
    said = exported(tmp_path, layer)["WARNINGS"]
    assert "RESISTANCE, “cost”" in said and "DETECTION_RASTERS (wet ground)" in said
    said = exported(tmp_path, layer, COVARIATE_FIELDS=["wet_ground"])["WARNINGS"]
    assert "DETECTION_RASTERS" not in said


def test_a_raster_keeps_its_column_beside_one_of_ours_of_the_same_name(tmp_path):
    raster = gis.surface(tmp_path / "relative.tif", lambda x, y: 100 + x)
    cover = gis.surface(tmp_path / "cover.tif", lambda x, y: 10 + 10 * (y > 5))
    ground = {"DENSITY_RASTERS": [raster], "CLASS_RASTER": cover, "CLASS_DENSITIES": "10=1; 20=0.5"}
    cells = run("habitatmask", REGION=gis.boxes((0, 0, 10, 10)), SIGMA=1000, **ground)["OUTPUT"]
    assert gis.column(cells, "relative").min() > 90
    assert gis.column(cells, "relative_4").min() == pytest.approx(0.5)


@pytest.mark.study(quick=0)
@pytest.mark.parametrize("detector", range(3))
def test_secr_expects_our_counts_on_our_mask(detector, tmp_path):
    rlang.require("secr")
    lake = gis.boxes((-9, -9, 1, 20))
    ours = evaluated(DENSITY_SURFACE=rough_surface(tmp_path), NON_HABITAT=lake, DETECTOR=detector)
    exported(tmp_path, ours["OUTPUT"])
    lines = """
        source("traps.txt.R"); source("mask.txt.R"); set.seed(1)
        D <- covariates(mask)$surface / 1e4; truth <- list(lambda0 = 0.3, sigma = 1000)
        tell("n", sum(D * pdot(mask, traps, "HHN", truth, 4)) * attr(mask, "area"))
        animals <- sim.popn(5 * D, mask, model2D = "IHP")
        capthist <- sim.capthist(traps, animals, "HHN", truth, noccasions = 4)
        run_comment("mask.txt.R", "^fit <-")
        tell("ratio", exp(coef(fit)["D.D1", "beta"]) / mean(5 * D))
        tell("spread", sd(covariates(predictDsurface(fit))$D.0 / D, na.rm = TRUE))
    """
    told = {name: float(value) for name, (value,) in rlang.run(tmp_path, lines).items()}
    print(told, ours["EN"])
    assert told["n"] == pytest.approx(ours["EN"], rel=0.02)
    assert told["ratio"] == pytest.approx(1, abs=0.2) and told["spread"] < 1e-6
