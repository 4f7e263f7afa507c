"""Published data and reference values, read from a folder beside the checkout if it is there."""

import csv
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from checkout import ROOT

from scr_design.core import scripting
from scr_design.core.choices import Detector, Function
from scr_design.core.model.covariates import Covariates
from scr_design.core.model.landscape import Landscape, Sites
from scr_design.core.model.parameters import Model

DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the reference data are not present")

DETECTORS = {
    "count": Detector.COUNT,
    "proximity": Detector.PROXIMITY,
    "multi": Detector.MULTI_CATCH,
}
TOST_NAMES = [f"1{letter}" for letter in "abcdefghijklmnopqr"] + [f"2{x}" for x in "abcdefghi"]
TOST_DESIGNS = ("minnr", "grid", "optgrid")


@cache
def rows(name):
    with open(DATA / name, newline="") as file:
        return list(csv.DictReader(file))


def columns(table, *names):
    return np.array([[float(row[name]) for name in names] for row in table])


@dataclass
class Tost:
    """One scenario of Durbach et al. (2021)."""

    name: str
    count: int
    landscape: Landscape
    model: Model
    sites: Sites

    def design(self, kind):
        table = [
            r for r in rows("tost/designs.csv") if (r["scenario"], r["design"]) == (self.name, kind)
        ]
        xy = columns(table, "x", "y")
        if not self.model.detection_coefficients:
            return Sites(xy)
        # Grid detectors lie between the sites, so their westness is read back from their λ0.
        scale = self.landscape.heights(self.model, Sites(xy[:1], np.zeros((1, 1))))
        westness = np.log(columns(table, "lambda0") / scale) / self.model.detection_coefficients[0]
        return Sites(xy, westness)

    def result(self, kind, column):
        table = rows("tost/results.csv")
        return float(
            next(r[column] for r in table if (r["scenario"], r["design"]) == (self.name, kind))
        )


def tost(name):
    scenario = next(row for row in rows("tost/scenarios.csv") if row["scenario"] == name)
    table = rows("tost/sites.csv")

    def effect(covariate):
        coefficient = float(scenario[f"b_{covariate}"])
        if not coefficient:
            return None, ()
        return Covariates((covariate,), columns(table, covariate)), (coefficient,)

    (ruggedness, on_density), (westness, on_detection) = effect("ruggedness"), effect("westness")
    cells = columns(rows(f"tost/{scenario['mask']}"), "x", "y")
    model = Model(
        sigma=float(scenario["sigma"]),
        lambda0=float(scenario["lambda0"]),
        density=2e-8,
        occasions=int(scenario["occasions"]),
        detector=DETECTORS[scenario["detector"]],
        density_coefficients=on_density,
        detection_coefficients=on_detection,
    )
    sites = Sites(columns(table, "x", "y"), westness.values if westness else None)
    landscape = Landscape(cells, 2000.0, None, ruggedness, westness)
    return Tost(name, int(scenario["detectors"]), landscape, model, sites)


# Dorazio and Karanth (2017), Table 1: posterior mean and 95% interval, in km and days.
TIGER_TABLE = {
    "full": {
        "sigma": (1.70, 1.60, 1.82),
        "xi": (-1.68, -1.98, -1.39),
        "alpha0": (-3.10, -3.28, -2.94),
        "beta0": (-2.19, -2.40, -1.98),
        "undetected": (41, 26, 57),
    },
    "restricted": {
        "sigma": (1.70, 1.59, 1.82),
        "alpha0": (-3.58, -3.74, -3.41),
        "beta0": (-2.19, -2.41, -1.99),
        "undetected": (41, 27, 57),
    },
}
# secr 5.5.0: density per ha, its standard error, λ0 or g0, and σ.
STOATS = {
    "HHN": (0.02456, 0.00744, 0.04617, 253.9),
    "HN": (0.02456, 0.00744, 0.04531, 254.8),
    "HEX": (0.02447, 0.00748, 0.11595, 161.1),
}


def _imported(crs=None, **files):
    from gis import TEMPORARY, run

    layers = {"STATIONS": TEMPORARY, "DETECTIONS": TEMPORARY}
    result = run("importsurvey", CRS=crs, **layers, **{k: str(DATA / v) for k, v in files.items()})
    return {name: result[name] for name in layers}


def tiger_inputs(model):
    inputs = _imported(
        "EPSG:32643",
        DETECTIONS_FILE="tigers/Capt_date_time_noHrep.csv",
        STATIONS_FILE="tigers/trap_2015_coord.csv",
        OPERATION_FILE="tigers/trap_op_ind.csv",
    )
    inputs |= {"REGION": str(DATA / "tigers/NHstatespace-utm.shp"), "BUFFER": 0, "SPACING": 500}
    if model == "full":
        inputs |= {"DAY_NIGHT": True, "SUN_TIMES": str(DATA / "tigers/sunriseANDsunsetData.txt")}
    return inputs


def stoat_inputs(function):
    inputs = _imported(DETECTIONS_FILE="stoats/stoatcapt.txt", STATIONS_FILE="stoats/stoattrap.txt")
    inputs |= {"DETECTOR": 1, "DETECTION_FUNCTION": int(Function[function]), "DENSITY_UNIT": 2}
    return inputs | {"BUFFER": 1000, "SPACING": 50}


# Width and height in km, detectors, λ0, animals per km², patchiness and patch size in km.
PATCHY_CASES = {
    "square": (50, 50, 100, 1.0, 0.5, 0.5, 10),
    "small": (30, 20, 40, 0.6, 0.3, 0.5, 10),
    "strip": (100, 12, 60, 1.5, 0.4, 0.8, 15),
}
# CV, the root of the spatial term, and total error, in %.
PATCHY_FIGURES = {
    "square": {
        "released": (8.56, 15.59, 17.79),
        "clusters": (10.94, 5.27, 12.14),
        "trial": (10.52, 5.36, 11.81),
    },
    "small": {
        "released": (23.25, 23.53, 33.08),
        "clusters": (26.30, 14.47, 30.01),
        "trial": (25.85, 13.59, 29.21),
    },
    "strip": {
        "released": (10.21, 35.17, 36.63),
        "clusters": (11.91, 6.43, 13.53),
        "trial": (11.86, 5.05, 12.89),
    },
}
# Width and height in km, detectors, λ0, animals per km², and the best simulated RMSE in %.
SMALL_SURVEYS = (
    (15, 12, 30, 0.6, 0.3, 30.5),
    (20, 15, 40, 0.3, 0.4, 35.1),
    (12, 10, 20, 1.5, 0.15, 33.0),
    (25, 25, 60, 0.4, 0.2, 31.1),
    (15, 12, 40, 0.15, 1.0, 38.7),
)


DIALOG = {"SIGMA_UNCERTAINTY": 0.25, "LAMBDA0_UNCERTAINTY": 0.4, "DENSITY_UNCERTAINTY": 0.4}


def rectangle_inputs(width, height, lambda0, density):
    from gis import boxes

    region = boxes((0, 0, width, height))
    return {"REGION": region, "SIGMA": 1000, "LAMBDA0": lambda0, "DENSITY": 100 * density}


def patchy_inputs(case):
    """The study of one of PATCHY_CASES, and its number of detectors."""
    width, height, count, lambda0, density, patchiness, size = PATCHY_CASES[case]
    patches = {"PATCHINESS": patchiness, "PATCH_SIZE": 1000 * size}
    return rectangle_inputs(width, height, lambda0, density) | patches, count


def patchy_layout(case, name):
    from gis import ORIGIN, points

    table = [r for r in rows("patchy_layouts.csv") if (r["case"], r["layout"]) == (case, name)]
    return points(ORIGIN + columns(table, "x", "y"), name=name)


def secr_survey(name):
    """The inputs of fit for the bears, deer mice or ovenbirds, on secr's mask."""
    import gis

    files = {
        f"{table.upper()}_FILE": str(DATA / name / f"{table}.csv")
        for table in ("detections", "stations")
    }
    layers = dict.fromkeys(("STATIONS", "DETECTIONS"), gis.TEMPORARY)
    survey = gis.run("importsurvey", ALL_SESSIONS=name == "ovenbirds", **files, **layers)
    mask = gis.points(np.loadtxt(DATA / name / "mask.csv", delimiter=",", skiprows=1), None)
    kinds = {"DETECTOR": 1, "DETECTION_FUNCTION": 1} if name == "bears" else {"DETECTOR": 2}
    return {layer: survey[layer] for layer in layers} | {"MASK": mask, "DENSITY_UNIT": 2, **kinds}


# secr 5.5.0: log density per ha and its SE; log λ0; log σ; and the other coefficients.
SECR_FITS = [
    ("bears", {}, -4.6741, 0.098, -1.8347, 6.5513, {}),
    ("bears", {"LEARNT_RESPONSE": True}, -4.5458, 0.122, -3.1123, 6.9984, {"learnt": 2.0396}),
    (
        "bears",
        {"SEX": True},
        -4.6077,
        0.102,
        -1.9606,
        6.4315,
        {"male_log_lambda0": 0.3335, "male_log_sigma": 0.1965, "male_log_odds": -0.7037},
    ),
    (
        "bears",
        {"SEX": True, "LEARNT_RESPONSE": True},
        -4.4773,
        0.131,
        -3.2890,
        6.9361,
        {
            "learnt": 1.9633,
            "male_log_lambda0": 0.4856,
            "male_log_sigma": 0.0453,
            "male_log_odds": -0.6968,
        },
    ),
    ("deermice", {}, 2.6436, 0.144, -1.8686, 2.8302, {}),
    (
        "deermice",
        {"SEX": True},
        2.6823,
        0.144,
        -0.8107,
        2.2951,
        {"male_log_lambda0": -1.5896, "male_log_sigma": 0.7642, "male_log_odds": 0.0863},
    ),
    (
        "deermice",
        {"SEX": True, "LEARNT_RESPONSE": True},
        2.6841,
        0.150,
        -2.0100,
        2.5920,
        {
            "learnt": 2.2694,
            "male_log_lambda0": -0.9594,
            "male_log_sigma": 0.6441,
            "male_log_odds": 0.0409,
        },
    ),
    ("ovenbirds", {}, -0.0790, 0.137, -3.6009, 4.3595, {}),
    ("ovenbirds", {"SESSION_DENSITY": 2}, 0.0467, None, -3.6020, 4.3595, {"trend": -0.0640}),
    (
        "ovenbirds",
        {"SESSION_DENSITY": 1},
        -0.0682,
        None,
        None,
        None,
        {
            "session_2006": 0.0452,
            "session_2007": 0.2122,
            "session_2008": -0.1015,
            "session_2009": -0.2733,
        },
    ),
]


def secr_differences(name, terms, density, error, lambda0, sigma, others):
    """Ours less secr's for each coefficient, and the ratio of the SEs of log density."""
    import gis

    result = gis.run("fit", **secr_survey(name), **terms)
    rows = gis.estimates(result["OUTPUT"])
    ours = {key: row["estimate"] for key, row in rows.items()}
    ours |= {
        "beta0": ours["beta0"] - np.log(100),
        "sigma": np.log(result["SIGMA_FEMALE"] or result["SIGMA"]),
    }
    wanted = {"beta0": density, "alpha0": lambda0, "sigma": sigma, **others}
    gaps = {key: ours[key] - value for key, value in wanted.items() if value is not None}
    return gaps, rows["beta0"]["se"] / error if error else 1.0


# Width and height in km, detectors, λ0, and animals per km².
FIELD_CASES = {
    "valley": (24, 18, 40, 1.0, 0.6),
    "plain": (40, 30, 60, 1.5, 0.5),
    "ring": (50, 36, 80, 1.2, 0.4),
}
# With the usual variation and a plain fit: bias, CV and total error, in %.
FIELD_FIGURES = {
    "valley": {"released": (-37.5, 9.6, 38.8), "clusters": (-18.8, 17.3, 28.9)},
    "plain": {"released": (-39.7, 7.6, 40.5), "clusters": (-13.7, 16.6, 23.4)},
    "ring": {"released": (-37.9, 8.6, 39.0), "clusters": (-13.8, 17.8, 24.2)},
}
# With animals that are alike: the hours of a round, and total error in %.
FIELD_TIMES = {
    "valley": {"released": (33.8, 14.5), "shorter": (29.9, 14.6), "shortest": (21.0, 15.4)},
    "plain": {"released": (73.7, 11.4), "shorter": (59.8, 11.4), "shortest": (43.2, 12.0)},
    "ring": {"released": (97.8, 12.7), "shorter": (55.1, 12.9), "shortest": (38.4, 13.3)},
}
# Efford's simulations of 64 proximity detectors: σ, its CV, and the bias of a plain fit.
EFFORD_SIGMAS = ((20.8, 0.283, -0.150), (21.3, 0.363, -0.234))


def field_study(case, **changes):
    """The study of one of FIELD_CASES, with the usual variation; and its number of detectors."""
    width, height, count, lambda0, density = FIELD_CASES[case]
    region = scripting.Polygons.rectangle(0, 0, 1000 * width, 1000 * height)
    study = scripting.Study(region, 1000, lambda0, scripting.per_km2(density), patchiness=0.5)
    return scripting.revise(
        study, **{"sigma_variation": 0.3, "site_preference": 1} | changes
    ), count


def field_layout(case, name):
    table = [r for r in rows("field_layouts.csv") if (r["case"], r["layout"]) == (case, name)]
    return columns(table, "x", "y")


def field_travel(case):
    """The options under which FIELD_TIMES hold."""
    table = [row for row in rows("field_roads.csv") if row["case"] == case]
    numbers = sorted({row["road"] for row in table})
    paths = [columns([row for row in table if row["road"] == n], "x", "y") for n in numbers]
    return {"roads": scripting.Lines(paths), "base": paths[0][0], "walk_speed": 3, "site_hours": 0}


def efford_study(sigma, variation):
    """The study and the detectors of one of EFFORD_SIGMAS."""
    study = scripting.Study(None, sigma, 0.1, scripting.per_ha(12.5), 10, "proximity")
    return scripting.revise(study, sigma_variation=variation), 40.0 * np.argwhere(np.ones((8, 8)))
