"""Random combinations of features, on rough rasters and default cells."""

import gis
import numpy as np
import pytest
from gis import ORIGIN, TEMPORARY, run

FIGURES = ("CV", "EN", "ER", "P_BAR", "ESA", "TOTAL_ERROR", "ERROR_HIGH")


def random_study(seed, folder):
    """The model's parameters, and those that say where detectors may go."""
    random = np.random.default_rng(seed)

    def often(chance):
        return random.random() < chance

    def file(name, values, has_gaps):
        if has_gaps:  # It stops short in the east, and has a hole.
            values[:, 237:] = values[170:193, 180:211] = -9999
        return gis.rough_raster(folder / f"{name}.tif", values, no_data=-9999)

    study = {"SIGMA": 1000, "LAMBDA0": 0.3, "OCCASIONS": 5, "DENSITY": 60}
    study |= {
        "DETECTOR": int(random.integers(3)),
        "DETECTION_FUNCTION": int(random.choice([0, 0, 6, 5])),
    }
    study |= {"SHAPE": 1.7} if study["DETECTION_FUNCTION"] == 5 else {}
    sites, region, ground = (
        {},
        gis.blob(seed),
        random.choice(["region", "closed", "mask", "sites"], p=[0.5, 0.15, 0.2, 0.15]),
    )
    if ground == "mask":
        study["MASK"] = run("habitatmask", REGION=region, SIGMA=1000, BUFFER=2000)["OUTPUT"]
    elif ground == "sites":
        sites["CANDIDATES"] = gis.points(ORIGIN + random.uniform(0, 12_000, (150, 2)))
    else:
        study["REGION"] = gis.reprojected(region, "EPSG:4326") if often(0.3) else region
        study |= {"BUFFER": 0} if ground == "closed" else {}
    if often(0.3):
        study["NON_HABITAT"] = gis.boxes((2.2, 6.1, 4.3, 7.9))
    has_gaps, is_raw, kind = (
        often(0.4),
        often(0.3),
        random.choice(["none", "covariate", "classes", "both", "surface"]),
    )
    if kind in ("covariate", "both"):
        study["DENSITY_RASTERS"] = [file("elevation", 900 + 200 * gis.rough(seed), has_gaps)]
        study["DENSITY_COEFFICIENTS"] = "elevation=0.003" if is_raw else "0.6"
        study["DENSITY"] = 4 if is_raw else 60
    if kind in ("classes", "both"):
        codes = np.array([10.0, 20, 80])[np.digitize(gis.rough(seed + 100), [0, 1.2])]
        study |= {
            "CLASS_RASTER": file("cover", codes, has_gaps),
            "CLASS_DENSITIES": "10=1; 20=0.4; 80=0",
        }
    if kind == "surface":
        study["DENSITY_SURFACE"] = file("density", 50 * np.exp(0.6 * gis.rough(seed)), has_gaps)
        study["DENSITY"] = 0
    if often(0.5):
        study["DETECTION_RASTERS"] = [file("trail", 5 + gis.rough(seed + 200), has_gaps)]
        study |= {"DETECTION_COEFFICIENTS": "0.4", "LAMBDA0": 0.04 if is_raw else 0.3}
    if is_raw:
        study["STANDARDISE"] = False
    if has_gaps and often(0.6):
        study["MISSING_DATA"] = 1
    if often(0.25):
        study["RESISTANCE"] = file(
            "cost", random.choice([1, 1.4]) * np.exp(0.3 * gis.rough(seed + 300)), False
        )
    if often(0.3):
        study["GROUPS"] = ["near", "", "", "", 1, "far", "", study["LAMBDA0"] / 2, 1300, 2]
    study |= {"PATCHINESS": 0.7, "SIGMA_UNCERTAINTY": 0.2} if often(0.3) else {}
    return study, sites


def check_agreement(seed, folder):
    """Returns how far CV moves with finer cells and with a wider buffer."""
    (study, sites), file = random_study(seed, folder), str(folder / "study.json")
    made = run("optimize", COUNT=24, EFFORT=0.02, STUDY_FILE=file, **study, **sites)
    layer, wanted = made["OUTPUT"], pytest.approx([made[name] for name in FIGURES], rel=2e-3)
    bare = gis.points(gis.coordinates(layer), layer.crs().authid())

    simulated = run("simulate", DETECTORS=layer, REPLICATES=20)
    compared = next(run("compare", LAYOUTS=[layer])["OUTPUT"].getFeatures())
    assert [compared[name.lower()] for name in FIGURES] == wanted
    for result in (
        simulated,
        run("evaluate", DETECTORS=layer),
        run("evaluate", DETECTORS=layer, **study),
        run("evaluate", DETECTORS=bare, STUDY=file, STUDY_FILE=str(folder / "again.json")),
    ):
        assert [result[name] for name in FIGURES] == wanted
        assert "differs from" not in result["WARNINGS"] and "unchanged" not in result["WARNINGS"]
    assert gis.panel(layer)["CV"] == pytest.approx(made["CV"], rel=2e-3)
    spread = gis.column(simulated["OUTPUT"], "n").std() / 20**0.5  # Patches widen it.
    assert simulated["MEAN_N"] == pytest.approx(made["EN"], abs=4 * spread)
    assert run("evaluate", DETECTORS=bare, STUDY=str(folder / "again.json"))["CV"] == result["CV"]

    if "MASK" in study:
        return []
    side = 1000 / 3 / (1.4 if "RESISTANCE" in study else 1)
    changes = [{"SPACING": side}, {"SPACING": 450}]
    changes += [{"BUFFER": 9000}] if "REGION" in study and "BUFFER" not in study else []
    return [run("evaluate", DETECTORS=layer, **study, **c)["CV"] / made["CV"] - 1 for c in changes]


@pytest.mark.parametrize("seed", [1, 2, 4])
@pytest.mark.study(quick=1)
def test_every_algorithm_agrees_and_the_mask_is_only_numerical(seed, tmp_path):
    assert np.abs(check_agreement(seed, tmp_path)).max() < 0.02


def test_a_study_file_gives_the_same_design_again(tmp_path):
    study, sites = random_study(3, tmp_path)
    first = run("optimize", COUNT=12, EFFORT=0.02, STUDY_FILE=TEMPORARY, **study, **sites)
    again = run("optimize", COUNT=12, EFFORT=0.02, STUDY=first["STUDY_FILE"], **sites)
    assert gis.coordinates(again["OUTPUT"]) == pytest.approx(gis.coordinates(first["OUTPUT"]))
    assert again["OUTPUT"].crs() == first["OUTPUT"].crs()
