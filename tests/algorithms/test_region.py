"""Every figure is about the region, whatever the mask."""

import brute
import gis
import numpy as np
import pytest
from gis import ANIMALS, ORIGIN, TEMPORARY, run
from qgis.core import QgsProcessingException
from scipy.spatial.distance import cdist

GRID = gis.square_grid(5, 2000, ORIGIN + 2000)
SQUARE = (0, 0, 12, 12)


def pixel_centres():
    """Of `gis.rough_raster`, and which lie in SQUARE."""
    xy = ORIGIN - [14_037, 13_981] + brute.lattice(400, 400, 100, 50)
    return xy, ((xy > ORIGIN) & (xy < ORIGIN + 12_000)).all(axis=1)


def chance_of_detection(xy, rates=1.0):
    return -np.expm1(-(rates * np.exp(-cdist(xy, GRID, "sqeuclidean") / 2e6)).sum(axis=1))


@pytest.mark.study
def test_on_a_gradient_the_cv_is_that_of_fitted_surveys_and_beats_the_grid(tmp_path):
    study = {"REGION": gis.boxes(SQUARE), "SIGMA": 1000, "LAMBDA0": 2, "DENSITY": 100}
    study |= {
        "DENSITY_RASTERS": [gis.surface(tmp_path / "x.tif", lambda x, y: x)],
        "DENSITY_COEFFICIENTS": "1",
    }
    design = run("optimize", COUNT=25, **study)
    assert design["CV"] <= min(
        design["CV_GRID"], run("evaluate", DETECTORS=gis.points(GRID), **study)["CV"]
    )
    fits = [
        run("fit", STUDY=file, **gis.simulated_survey(tmp_path, design["OUTPUT"], SEED=seed))
        for file in [
            run("evaluate", DETECTORS=design["OUTPUT"], STUDY_FILE=TEMPORARY)["STUDY_FILE"]
        ]
        for seed in range(7)
    ]
    assert np.median([fit["DENSITY_SE"] / fit["DENSITY"] for fit in fits]) == pytest.approx(
        design["CV"], rel=0.1
    )

    simulated = run("simulate", DETECTORS=design["OUTPUT"], BUFFER=6000, REPLICATES=600)
    assert simulated["CV_SIMULATED"] == pytest.approx(design["CV"], rel=0.1)
    assert gis.column(simulated["OUTPUT"], "truth") == pytest.approx(100)
    on_mask = simulated["EN"] / simulated["P_BAR"]
    assert np.median(gis.column(simulated["OUTPUT"], "abundance")) == pytest.approx(
        on_mask, rel=0.05
    )


def test_a_fixed_population_is_the_regions_own():
    inputs = {"DETECTORS": gis.points(GRID), "REGION": gis.boxes((2, 2, 10, 10)), "DISTRIBUTION": 1}
    inputs |= {**ANIMALS, "LAMBDA0": 3, "DENSITY": 200}
    result = run("simulate", REPLICATES=1500, **inputs)
    assert result["CV_SIMULATED"] == pytest.approx(result["CV"], rel=0.06)
    assert 0.93 < result["CI_COVERAGE"] < 0.97
    assert run("evaluate", BUFFER=12_000, **inputs)["CV"] == pytest.approx(result["CV"], rel=0.01)


def land_cover(folder):
    labels = np.digitize(gis.rough(5), [-0.3, 1.0])
    raster = gis.rough_raster(folder / "cover.tif", np.array([10.0, 20, 80])[labels])
    return {
        "REGION": gis.boxes(SQUARE),
        "CLASS_RASTER": raster,
        "CLASS_DENSITIES": "10=1; 20=0.4; 80=0",
    }, labels


def test_land_cover_matches_a_sum_over_every_pixel(tmp_path):
    (study, labels), (xy, inside) = land_cover(tmp_path), pixel_centres()
    relative = np.array([1, 0.4, 0])[labels].ravel()
    wanted = 30e-8 * 100**2 * relative / relative[inside].mean() @ chance_of_detection(xy)
    result = run("evaluate", DETECTORS=gis.points(GRID), REPORT=TEMPORARY, **study, **ANIMALS)
    assert result["EN"] == pytest.approx(wanted, rel=0.005)
    assert "in each land cover" in gis.report(result)
    for text, phrase in (
        ("10=1; 20=1", "codes of “cover”: 80"),
        ("", "10, 20, 80"),
        ("10=1;10=2", "twice"),
        ("10+20+80=0", "zero"),
        ("wood=1", "whole codes"),
    ):
        with pytest.raises(QgsProcessingException, match=rf"\[CLASS_DENSITIES\].*{phrase}"):
            run(
                "evaluate",
                DETECTORS=gis.points(GRID),
                **{**study, "CLASS_DENSITIES": text},
                **ANIMALS,
            )


def test_class_codes_as_a_covariate_draw_a_warning(tmp_path):
    study = {
        "DETECTORS": gis.points(GRID),
        "REGION": gis.boxes(SQUARE),
        "DENSITY_COEFFICIENTS": "1",
        **ANIMALS,
    }
    codes, heights = (
        land_cover(tmp_path)[0]["CLASS_RASTER"],
        gis.rough_raster(tmp_path / "m.tif", np.round(99 * gis.rough(1))),
    )
    assert (
        "give it as CLASS_RASTER" in run("evaluate", DENSITY_RASTERS=[codes], **study)["WARNINGS"]
    )
    assert "class codes" not in run("evaluate", DENSITY_RASTERS=[heights], **study)["WARNINGS"]


def test_land_cover_is_estimated_as_precisely_as_predicted(tmp_path):
    bands = gis.surface(
        tmp_path / "c.tif", lambda x, y: np.select([x < 4.3, y < 7.1], [10, 20], 30)
    )
    study = {
        "REGION": gis.boxes((0, 0, 16, 12)),
        "CLASS_RASTER": bands,
        "CLASS_DENSITIES": "10=1;20=0.4;30=2",
    }
    result = run(
        "simulate",
        DETECTORS=gis.points(GRID),
        REPLICATES=800,
        **study,
        **ANIMALS | {"DENSITY": 400},
    )
    assert result["CV_SIMULATED"] == pytest.approx(result["CV"], rel=0.08)
    assert abs(result["BIAS"]) < 0.015


@pytest.mark.parametrize("spacing", [None, 250])
def test_a_detection_covariate_keeps_the_stated_mean_at_points(spacing, tmp_path):
    values, (_, inside) = gis.rough(2).ravel(), pixel_centres()
    effect = np.exp((values - values[inside].mean()) / values[inside].std())
    raster = gis.rough_raster(tmp_path / "trail.tif", values.reshape(400, 400))
    study = {
        "REGION": gis.boxes(SQUARE),
        "DETECTION_RASTERS": [raster],
        "DETECTION_COEFFICIENTS": "1",
    }
    result = run("evaluate", DETECTORS=gis.points(GRID), SPACING=spacing, **study, **ANIMALS)
    at_detectors = effect[cdist(GRID, pixel_centres()[0]).argmin(axis=1)]
    assert gis.column(result["OUTPUT"], "lambda0") == pytest.approx(
        at_detectors / effect[inside].mean(), rel=0.02
    )


def test_classes_of_a_detection_covariate_are_those_of_its_points(tmp_path):
    values = np.random.default_rng(0).normal(size=(400, 400))
    study = {
        "DETECTION_RASTERS": [gis.rough_raster(tmp_path / "t.tif", values)],
        "DETECTION_COEFFICIENTS": "1",
    }
    result = run(
        "optimize",
        REGION=gis.boxes(SQUARE),
        COUNT=12,
        COVARIATE_CLASSES=5,
        EFFORT=0.05,
        **study,
        **ANIMALS,
    )
    assert gis.column(result["OUTPUT"], "t").min() < np.quantile(values, 0.21)


def test_the_nearest_value_is_that_of_the_nearest_pixel(tmp_path):
    values = gis.rough(3)
    values[:, 200:] = values[150:180, 150:171] = np.nan
    (xy, _), known = pixel_centres(), np.isfinite(values).ravel()
    study = {
        "REGION": gis.boxes(SQUARE),
        "MISSING_DATA": 1,
        "DETECTION_COEFFICIENTS": "0.5",
        **ANIMALS,
    }
    study["DETECTION_RASTERS"] = [gis.rough_raster(tmp_path / "t.tif", values)]
    rates = gis.column(run("evaluate", DETECTORS=gis.points(GRID), **study)["OUTPUT"], "lambda0")
    nearest = values.ravel()[known][cdist(GRID, xy[known]).argmin(axis=1)]
    assert np.corrcoef(np.log(rates), nearest)[0, 1] == pytest.approx(1)
    alone = run("evaluate", DETECTORS=gis.points(GRID[-1:]), **study)["OUTPUT"]
    assert gis.column(alone, "lambda0") == pytest.approx(rates[-1:])


def test_habitat_ends_where_its_polygons_and_rasters_do(tmp_path):
    xy, _ = pixel_centres()
    x, y = ((xy - ORIGIN) / 1000).T
    surface = np.where(x < 8.463, 30.0, np.nan).reshape(400, 400)
    is_habitat = (x < 8.463) & ~((x > 0.963) & (x < 3.563) & (y > 0.019) & (y < 9.219))
    study = {
        "DENSITY_SURFACE": gis.rough_raster(tmp_path / "d.tif", surface),
        "REGION": gis.boxes(SQUARE),
    }
    study["NON_HABITAT"] = gis.boxes((0.963, 0.019, 3.563, 9.219))
    result = run("evaluate", DETECTORS=gis.points(GRID), SIGMA=1000, LAMBDA0=1, **study)
    assert result["EN"] == pytest.approx(30e-4 * is_habitat @ chance_of_detection(xy), rel=0.005)


@pytest.mark.parametrize("kind", ["surface", "raw"])
def test_compare_varies_one_thing_and_holds_the_regions_mean(kind, tmp_path):
    study = {"REGION": gis.boxes(SQUARE), "SIGMA": 1000, "LAMBDA0": 1}
    if kind == "surface":
        study["DENSITY_SURFACE"] = gis.surface(tmp_path / "d.tif", lambda x, y: 9 * np.exp(x / 5))
    else:
        study |= {"DENSITY_RASTERS": [gis.surface(tmp_path / "m.tif", lambda x, y: 3000 + 50 * x)]}
        study |= {"DENSITY_COEFFICIENTS": "0.003", "STANDARDISE": False, "DENSITY": 0.002}
    table = run("compare", LAYOUTS=[gis.points(GRID)], SENSITIVITY=TEMPORARY, **study)[
        "SENSITIVITY"
    ]
    cvs = {(row["parameter"][0], row["factor"]): row["cv"] for row in table.getFeatures()}
    for factor in (0.5, 1.0, 1.5):
        alone = run("evaluate", DETECTORS=gis.points(GRID), **study | {"SIGMA": 1000 * factor})
        assert cvs["σ", factor] == pytest.approx(alone["CV"], rel=0.02)
        if kind == "raw":
            assert cvs["D", factor] == pytest.approx(cvs["σ", 1], rel=0.1)
        else:
            assert ("D", factor) not in cvs  # A density raster has no coefficient to vary.
