"""Constraints, groups, resistance, route, effort and export, through Processing."""

import csv
import itertools
from pathlib import Path

import gis
import numpy as np
import pytest
from gis import ANIMALS, ORIGIN, TEMPORARY, run
from qgis.core import QgsProcessingException, QgsVectorLayer
from scipy.spatial.distance import cdist, pdist

from scr_design.core.field.effort import power

QUICK = {**ANIMALS, "COUNT": 12, "EFFORT": 0.2}


def region():
    return gis.boxes((0, 0, 20, 20))


@pytest.mark.parametrize("criterion", [0, 1, 3])
def test_all_constraints_hold_together_and_are_reported(criterion, tmp_path):
    lake = gis.boxes((14, 11, 16, 20))
    old = ORIGIN + np.array([[3000, 9000], [3200, 9000]])
    result = run(
        "optimize",
        REGION=region(),
        FIXED=gis.reprojected(gis.points(old, station=["A", "B"]), "EPSG:4326"),
        EXCLUDE=gis.boxes((8, 8, 12, 12)),
        NON_HABITAT=lake,
        ACCESS=gis.lines([(-5, 10), (25, 10)]),
        ACCESS_DISTANCE=4000,
        LIMIT_RASTER=gis.surface(tmp_path / "slope.tif", lambda x, y: y),
        LIMIT_MAX=13,
        MIN_SPACING=1500,
        STRATA=gis.boxes((0, 0, 10, 20), (10, 0, 20, 20)),
        STRATA_MINIMUM=5,
        DENSITY_RASTERS=[gis.surface(tmp_path / "cover.tif", lambda x, y: x)],
        DENSITY_COEFFICIENTS="1",
        COVARIATE_CLASSES=4,
        COST_RASTER=gis.surface(tmp_path / "cost.tif", lambda x, y: 10 + x),
        BUDGET=240,
        CRITERION=criterion,
        REPORT=TEMPORARY,
        **QUICK,
    )
    xy, is_new = gis.kilometres(result["OUTPUT"]), gis.column(result["OUTPUT"], "new") == 1
    x, y = xy[is_new].T
    assert xy[~is_new] == pytest.approx((old - ORIGIN) / 1000)
    assert gis.column(result["OUTPUT"], "id")[:3].tolist() == ["A", "B", "3"]
    assert len(x) == 12
    assert np.all((y >= 6) & (y <= 13.001))
    assert not np.any(
        ((np.abs(x - 10) < 2) & (np.abs(y - 10) < 2)) | ((np.abs(x - 15) < 1) & (y > 11))
    )
    assert np.sort(cdist(xy[is_new], xy))[:, 1].min() >= 1.5
    assert np.histogram(xy[:, 0], [0, 10, 20])[0].min() >= 5
    cells = run("habitatmask", REGION=region(), NON_HABITAT=lake, SIGMA=1000, BUFFER=0)["OUTPUT"]
    quartiles = np.quantile(gis.kilometres(cells)[:, 0], [0.25, 0.5, 0.75]) + 0.1
    assert len(set(np.searchsorted(quartiles, xy[:, 0]))) == 4
    assert result["COST"] == pytest.approx((10 + x).sum(), abs=3)
    assert result["COST"] <= 240
    for phrase in ("No-go areas", "Strata", "Covariate classes", "Cost of the sites", "12 added"):
        assert phrase in gis.report(result)


def test_thinning_keeps_the_names_of_the_best_detectors():
    xy = gis.square_grid(4, 1500)
    names = [f"cam {index}" for index in range(16)]
    result = run("optimize", CANDIDATES=gis.points(xy, station=names), **QUICK)
    kept = [names.index(name) for name in gis.column(result["OUTPUT"], "id")]
    assert gis.coordinates(result["OUTPUT"]) == pytest.approx(xy[kept])


def test_candidates_go_along_lines_and_close_ones_get_a_warning():
    trails = {"REGION": region(), "ACCESS": gis.lines([(-5, 4), (25, 4)], [(7, 0), (7, 20)])}
    result = run("optimize", CANDIDATE_SPACING=300, CRITERION=1, **trails, **QUICK)
    x, y = gis.kilometres(result["OUTPUT"]).T
    assert np.all(np.isclose(x, 7) | np.isclose(y, 4))
    assert "closer than σ/2" in result["WARNINGS"]


def test_excluded_ground_keeps_its_animals_and_non_habitat_does_not():
    half = gis.boxes((10, -9, 30, 30))
    animals = [
        result["EN"] / result["P_BAR"]
        for extra in ({}, {"EXCLUDE": half}, {"NON_HABITAT": half})
        for result in [run("layout", REGION=region(), COUNT=9, **ANIMALS, **extra)]
    ]
    assert animals[1:] == pytest.approx([animals[0], animals[0] / 2])


def test_balance_buys_honest_intervals_on_patchy_density():
    setting = {"REGION": gis.boxes((0, 0, 40, 40)), **ANIMALS}
    free, balanced = (
        run("optimize", COUNT=48, EFFORT=0.3, **setting, **extra)
        for extra in ({"CRITERION": 6}, {"STRATA_COUNT": 12, "STRATA_MINIMUM": 4})
    )
    assert np.bincount(gis.column(balanced["OUTPUT"], "stratum"))[1:].tolist() == [4] * 12
    assert balanced["IMBALANCE"] < free["IMBALANCE"]
    clumped, spread = (
        run("simulate", DETECTORS=d["OUTPUT"], PATCHINESS=1, REPLICATES=200, **setting)
        for d in (free, balanced)
    )
    assert spread["RMSE"] < clumped["RMSE"]
    assert spread["CI_COVERAGE"] > clumped["CI_COVERAGE"]


def test_each_group_is_reported_and_the_hardest_gives_the_outputs():
    setting = {"DETECTORS": gis.points(gis.square_grid(5, 2000)), "SPACING": 400, "BUFFER": 6000}
    groups = ["males", 10, "", 1500, "", "females", "20", 0.5, 800, 2]
    both = run("evaluate", GROUPS=groups, LAMBDA0=1, REPORT=TEMPORARY, **setting)
    females = run("evaluate", DENSITY=20, LAMBDA0=0.5, SIGMA=800, **setting)
    assert both["CV"] == pytest.approx(females["CV"])
    assert "“females”, the hardest group" in gis.report(both)
    simulated = run("simulate", GROUPS=groups, LAMBDA0=1, REPLICATES=5, **setting)
    assert gis.column(simulated["OUTPUT"], "group").tolist() == ["males"] * 5 + ["females"] * 5


def test_resistance_reaches_evaluation_simulation_and_design(tmp_path):
    doubled = gis.surface(tmp_path / "two.tif", lambda x, y: 2)
    setting = {**ANIMALS, "REGION": gis.boxes((4, 4, 16, 16)), "SPACING": 600, "BUFFER": 4000}
    stiff = {**setting, "SIGMA": 2000, "RESISTANCE": doubled}
    design = run("optimize", COUNT=25, EFFORT=0.3, CANDIDATE_SPACING=700, **stiff)
    plain = run("evaluate", DETECTORS=design["OUTPUT"], **setting)
    assert (design["EN"], design["CV"]) == pytest.approx((plain["EN"], plain["CV"]), rel=1e-3)
    assert design["CV"] < 1.01 * run("optimize", COUNT=25, EFFORT=0.3, **setting)["CV"]
    simulated = run("simulate", DETECTORS=design["OUTPUT"], REPLICATES=200, **stiff)
    assert simulated["MEAN_N"] == pytest.approx(plain["EN"], rel=0.05)


@pytest.mark.parametrize("returns", [True, False])
@pytest.mark.parametrize("has_base", [True, False])
@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_route_is_the_shortest_of_all_orders(count, has_base, returns):
    xy = ORIGIN + np.random.default_rng(count).uniform(0, 9000, (count + 1, 2))
    base, sites = xy[: int(has_base)], xy[1:]

    def length(order):
        path = np.vstack([base, sites[list(order)]])
        return np.hypot(*np.diff(np.vstack([path, path[: int(returns)]]), axis=0).T).sum()

    start = {"BASE": gis.points(base)} if has_base else {}
    result = run("route", DETECTORS=gis.points(sites), RETURN=returns, STOPS=TEMPORARY, **start)
    assert result["LENGTH"] == pytest.approx(min(map(length, itertools.permutations(range(count)))))
    assert length(gis.column(result["STOPS"], "id") - 1) == pytest.approx(result["LENGTH"])
    assert next(result["OUTPUT"].getFeatures()).geometry().length() == pytest.approx(
        result["LENGTH"]
    )


def test_route_round_a_grid_is_near_perfect_and_its_cost_adds_up():
    detectors = gis.points(gis.square_grid(12, 1000), detections=[0.5] * 144)
    costs = {
        "COST_PER_KM": 2,
        "COST_PER_DETECTOR": 100,
        "COST_PER_VISIT": 5,
        "COST_PER_DETECTION": 10,
    }
    result = run("route", DETECTORS=detectors, VISITS=3, REPORT=TEMPORARY, **costs)
    assert result["LENGTH"] == pytest.approx(144_000, rel=0.01)
    assert result["COST"] == pytest.approx(6 * result["LENGTH"] / 1000 + 14_400 + 15 * 144 + 720)


def test_effort_finds_the_cheapest_pair_that_reaches_the_target():
    lists = {"COUNTS": "10;25;5000", "OCCASION_COUNTS": "1;4", "COST_PER_DETECTOR": 3}
    result = run("effort", REGION=region(), TARGET_CV=0.2, REPORT=TEMPORARY, **lists, **ANIMALS)
    count, occasions, cv, cost = (
        gis.column(result["OUTPUT"], name) for name in ("detectors", "occasions", "cv", "cost")
    )
    assert cost == pytest.approx(count * (3 + 1 + occasions))
    assert cv[0] > cv[1] > cv[3] and cv[0] > cv[2] > cv[3]
    assert result["COST"] == cost[cv <= 0.2].min()
    assert "left out" in result["WARNINGS"]
    full = run("optimize", REGION=region(), COUNT=25, OCCASIONS=4, **ANIMALS)
    assert cv[3] == pytest.approx(full["CV"], rel=0.02)


def test_power_matches_a_simulation_of_poisson_counts():
    first, second = np.random.default_rng(0).poisson([[100], [70]], (2, 40_000))
    seen = np.abs(np.log(second / first)) > 1.96 * np.sqrt(1 / first + 1 / second)
    assert power(0.1, -0.3, 0.05) == pytest.approx(seen.mean(), abs=0.015)
    assert power(0.1, 0, 0.05) == pytest.approx(0.05)


def test_export_writes_files_that_other_programs_read(tmp_path):
    names, xy = ["=cmd()", "Río <b> & #2", "C"], ORIGIN + np.array([[0, 0], [3000, 0], [0, 4000]])
    detectors = gis.reprojected(gis.points(xy, station=names, trail=[1, 0, -1]), "EPSG:4326")
    ends = {"GPX": "gpx", "KML": "kml", "FIELD_SHEET": "csv", "OSCR_TRAPS": "csv"}
    ends |= {"SECR_TRAPS": "txt", "SECR_MASK": "txt"}
    files = {name: str(tmp_path / f"{name}.{end}") for name, end in ends.items()}
    run("export", DETECTORS=detectors, SIGMA=900, OCCASIONS=2, COVARIATE_FIELDS=["trail"], **files)

    for source in (files["GPX"] + "|layername=waypoints", files["KML"]):
        layer = QgsVectorLayer(source)
        assert gis.column(layer, "name").tolist() == names
        assert gis.coordinates(layer, gis.UTM) == pytest.approx(xy, abs=0.05)
    sheet = list(csv.DictReader(Path(files["FIELD_SHEET"]).read_text("utf-8-sig").splitlines()))
    assert [row["station"] for row in sheet] == ["'=cmd()", *names[1:]]
    traps = np.loadtxt(files["SECR_TRAPS"], str, encoding="utf-8")
    assert pdist(traps[:, 1:3].astype(float)) == pytest.approx([3000, 4000, 5000], rel=1e-3)
    assert traps[:, 3:].tolist() == [["/", "1"], ["/", "0"], ["/", "-1"]]
    mask = np.loadtxt(files["SECR_MASK"], skiprows=1)
    assert cdist(mask, traps[:, 1:3].astype(float)).min(axis=1).max() == pytest.approx(
        3600, rel=0.02
    )
    assert Path(files["OSCR_TRAPS"]).read_text("utf-8").splitlines()[3].endswith(",1,1,/,-1")


def test_an_impossible_constraint_is_named_with_the_number_that_fits():
    with pytest.raises(QgsProcessingException, match=r"\[MIN_SPACING\].*(room for|At most) \d+"):
        run("optimize", REGION=region(), MIN_SPACING=9000, **QUICK)
