from pathlib import Path

import gis
import numpy as np
import pytest
import rlang
from gis import ORIGIN, TEMPORARY, run

MODEL = {"SIGMA": 1000, "LAMBDA0": 0.3, "OCCASIONS": 4}
NAMES = [f"Camp {number}" for number in range(25)]


def stations(**fields):
    return gis.points(gis.square_grid(5, 1500, ORIGIN + 2000), station=NAMES, **fields)


def evaluated(**study):
    return run("evaluate", DETECTORS=stations(), REGION=gis.boxes((0, 0, 10, 10)), **MODEL | study)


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
    assert "model = D ~ log_surface" in Path(files["SECR_MASK"] + ".R").read_text("utf-8")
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
def test_secr_expects_our_counts_on_our_mask_and_fits_its_surface(tmp_path):
    rlang.require("secr")
    lake = gis.boxes((-9, -9, 0, 20))  # Along cells' edges, since secr's cells are whole.
    ground = {"DENSITY_SURFACE": rough_surface(tmp_path), "NON_HABITAT": lake}
    lines, ours = "truth <- list(lambda0 = 0.3, sigma = 1000); set.seed(1)", {}
    for detector in (2, 1, 0):
        ours[detector] = evaluated(DETECTOR=detector, **ground)
        (folder := tmp_path / str(detector)).mkdir()
        exported(folder, ours[detector]["OUTPUT"])
        lines += f"""
            setwd("{folder.as_posix()}"); source("traps.txt.R"); source("mask.txt.R")
            D <- covariates(mask)$surface / 1e4
            tell("{detector}", sum(D * pdot(mask, traps, "HHN", truth, 4)) * attr(mask, "area"))
        """
    lines += """
        animals <- sim.popn(4 * D, mask, model2D = "IHP")
        capthist <- sim.capthist(traps, animals, "HHN", truth, noccasions = 4)
        run_comment("mask.txt.R", "^fit <-")
        tell("ratio", range((covariates(predictDsurface(fit))$D.0 / (4 * D))[D > 1e-6]))
    """
    told = {name: list(map(float, values)) for name, values in rlang.run(tmp_path, lines).items()}
    for detector, result in ours.items():
        assert told[str(detector)] == pytest.approx([result["EN"]], rel=0.003)
    low, high = told["ratio"]
    assert low == pytest.approx(high) and low == pytest.approx(1, abs=0.2)


@pytest.mark.study(quick=0)
def test_secr_fits_the_covariates_of_traps_and_mask_with_usage(tmp_path):
    rlang.require("secr")
    hills = gis.surface(tmp_path / "hill shade.tif", lambda x, y: np.sin(x / 2))
    cover = gis.surface(tmp_path / "cover.tif", lambda x, y: 10 + 10 * (y > 5))
    ground = {"DENSITY_RASTERS": [hills], "DENSITY_COEFFICIENTS": "0.3", "CLASS_RASTER": cover}
    ground |= {"CLASS_DENSITIES": "10=1; 20=0.5", "DENSITY": 30, "SPACING": 1000, "BUFFER": 1000}
    fields = {"lure type": ["T", "F"] * 12 + ["T"], "usage": ["1 0.5 0", "0 1 1"] * 12 + ["1 1 1"]}
    fields["effort"] = [sum(map(float, usage.split())) for usage in fields["usage"]]
    lines = "set.seed(1)"
    for detector in (1, 2):
        (folder := tmp_path / str(detector)).mkdir()
        study = evaluated(DETECTOR=detector, OCCASIONS=3, STUDY_FILE=TEMPORARY, **ground)
        options = {"STUDY": study["STUDY_FILE"], "COVARIATE_FIELDS": ["lure type"]}
        said = exported(folder, stations(**fields), **options)["WARNINGS"]
        assert "“lure_type” for “lure type”" in said and "“hill_shade” for “hill shade”" in said
        assert ("fastproximity = FALSE" in said) == (detector == 1)
        lines += f"""
            setwd("{folder.as_posix()}"); source("traps.txt.R"); source("mask.txt.R")
            animals <- sim.popn(rep(0.01, nrow(mask)), mask, model2D = "IHP")
            truth <- list(lambda0 = 0.5, sigma = 1000)
            drawn <- sim.capthist(traps, animals, "HHN", truth, noccasions = 3)
            captures <- data.frame(1, animalID(drawn), occasion(drawn), trap(drawn))
            fit <- secr.fit(make.capthist(captures, traps), mask = mask, detectfn = "HHN",
              model = list(D ~ hill_shade + class_20, lambda0 ~ lure_type), trace = FALSE,
              details = list(hessian = FALSE, fastproximity = FALSE))
            tell("{detector}", exp(coef(fit)[c("D", "lambda0", "sigma"), "beta"]))
        """
    for values in rlang.run(tmp_path, lines).values():
        assert list(map(float, values)) == pytest.approx([0.01, 0.5, 1000], rel=0.35)
