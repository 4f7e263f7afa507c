"""A layer's record of when its detectors work, from an import through every later step."""

import csv
from pathlib import Path

import brute
import gis
import numpy as np
import pytest
from gis import ORIGIN, TEMPORARY, run
from qgis import processing
from qgis.core import QgsProcessingException
from scipy.spatial.distance import cdist

from scr_design.core.choices import Detector

GRID = gis.square_grid(6, 1500, ORIGIN + 2000)
ANIMALS = {"SIGMA": 1000, "LAMBDA0": 0.4, "DENSITY": 100}
USAGE = np.random.default_rng(1).random((36, 6)).round() * (np.arange(36) >= 6)[:, None]


def exact_counts(detector, usage, xy=GRID):
    """E(n) and E(r), summed over a fine lattice with no code of the plugin's."""
    cells = brute.lattice(70, 70, 300.0) + ORIGIN - 4500
    hazards = 0.4 * np.exp(-cdist(xy, cells, "sqeuclidean") / 2e6)[:, None] * usage[:, :, None]
    by_occasion = hazards.sum(axis=0)
    detections = {
        Detector.COUNT: by_occasion,
        Detector.PROXIMITY: -np.expm1(-hazards).sum(axis=0),
        Detector.MULTI_CATCH: -np.expm1(-by_occasion),
    }[detector].sum()
    animals = -np.expm1(-by_occasion.sum(axis=0)).sum()
    return pytest.approx((0.09 * animals, 0.09 * (detections - animals)), rel=2e-3)


def counts(result):
    return result["EN"], result["ER"]


def imported(folder, usage=USAGE, detector=0):
    """The layers of a survey with this usage, by way of its files."""
    texts = [" ".join(f"{value:g}" for value in row) for row in usage]
    truth = {**ANIMALS, "DETECTOR": detector, "OCCASIONS": usage.shape[1], "EFFORT_FIELD": "when"}
    return gis.simulated_survey(folder, gis.points(GRID, when=texts), **truth)


@pytest.mark.parametrize("detector", Detector)
def test_imported_stations_keep_their_effort_in_every_step(detector, tmp_path):
    stations = imported(tmp_path, detector=int(detector))["STATIONS"]
    typed = {**ANIMALS, "DETECTOR": int(detector), "OCCASIONS": 6}
    result = run("evaluate", DETECTORS=stations, **typed)
    assert counts(result) == exact_counts(detector, USAGE)
    never_work = USAGE.sum(axis=1) == 0
    assert (gis.column(result["OUTPUT"], "detections") == 0).tolist() == never_work.tolist()
    assert f"{never_work.sum()} of them never work" in result["WARNINGS"]

    stops = run("route", DETECTORS=result["OUTPUT"], STOPS=TEMPORARY)["STOPS"]
    for layer in (result["OUTPUT"], stops):
        assert counts(run("evaluate", DETECTORS=layer)) == pytest.approx(counts(result))
    assert gis.panel(stops)["CV"] == pytest.approx(result["CV"])
    assert run("compare", LAYOUTS=[stations], **typed)["CV"] == pytest.approx(result["CV"])
    simulated = run("simulate", DETECTORS=stations, REPLICATES=300, **typed)
    assert (simulated["MEAN_N"], simulated["MEAN_R"]) == pytest.approx(counts(result), rel=0.04)
    assert simulated["CV_SIMULATED"] == pytest.approx(result["CV"], rel=0.15)
    ignored = run("evaluate", DETECTORS=stations, IGNORE_EFFORT=True, **typed)
    assert counts(ignored) == exact_counts(detector, np.ones((36, 6)))


def test_a_fits_study_counts_the_occasions_of_traps_that_were_open_for_half(tmp_path):
    usage = np.tile([1.0, 1, 1, 0, 0, 0], (36, 1))
    survey = imported(tmp_path, usage, detector=2)
    fit = run("fit", DETECTOR=2, STUDY_FILE=TEMPORARY, **survey)
    predicted = run("evaluate", DETECTORS=survey["STATIONS"], STUDY=fit["STUDY_FILE"])
    three_nights = run("evaluate", DETECTORS=gis.points(GRID), STUDY=fit["STUDY_FILE"], OCCASIONS=3)
    assert counts(predicted) == pytest.approx(counts(three_nights))
    again = run("evaluate", DETECTORS=survey["STATIONS"], STUDY=fit["STUDY_FILE"], OCCASIONS=3)
    assert "another survey" in again["WARNINGS"]


def test_days_on_one_occasion_give_a_study_as_long_as_the_pilot(tmp_path):
    """As in secr's files for count detectors."""
    days = np.where(np.arange(36) % 2, 8.0, 5.0)[:, None]
    rng, tables = np.random.default_rng(2), {}
    centres = ORIGIN - 2000 + 15_500 * rng.random((240, 2))
    seen = rng.poisson(0.1 * days.T * np.exp(-cdist(centres, GRID, "sqeuclidean") / 2e6))
    tables["DETECTIONS"] = [f"1 {i} 1 {k}" for i, k in np.argwhere(seen) for _ in range(seen[i, k])]
    tables["STATIONS"] = [f"{k} {x} {y} {days[k, 0]:g}" for k, (x, y) in enumerate(GRID)]
    for name, lines in tables.items():
        (tmp_path / f"{name}.txt").write_text("\n".join(lines))
    files = {f"{name}_FILE": str(tmp_path / f"{name}.txt") for name in tables}
    made = run("importsurvey", CRS=gis.UTM, **files, **dict.fromkeys(tables, TEMPORARY))
    survey = {name: made[name] for name in tables}
    assert gis.column(survey["STATIONS"], "usage")[:2].tolist() == ["5", "8"]
    fit = run("fit", STUDY_FILE=TEMPORARY, **survey)
    predicted = run("evaluate", DETECTORS=survey["STATIONS"], STUDY=fit["STUDY_FILE"])
    assert predicted["EN"] == pytest.approx(
        len(set(gis.column(survey["DETECTIONS"], "animal"))), 5e-3
    )
    assert "81% of the survey" in predicted["WARNINGS"]
    full = run("evaluate", DETECTORS=gis.points(GRID), STUDY=fit["STUDY_FILE"])
    assert sum(counts(full)) == pytest.approx(sum(counts(predicted)) * 8 / 6.5, rel=1e-3)


@pytest.mark.parametrize("occasions", [{}, {"OCCASIONS": 12}])
def test_the_record_sets_the_length_of_the_survey_with_a_warning(occasions, tmp_path):
    result = run("evaluate", DETECTORS=imported(tmp_path)["STATIONS"], **ANIMALS, **occasions)
    assert counts(result) == exact_counts(Detector.COUNT, USAGE)
    assert "recorded for 6 occasions, and that was used in place of OCCASIONS" in result["WARNINGS"]


@pytest.mark.parametrize("form", ["total", "spaced", "digits"])
def test_another_layers_field_can_be_named(form):
    cells = {
        "total": USAGE.sum(axis=1),
        "spaced": [" ".join(f"{value:g}" for value in row) for row in USAGE],
        "digits": ["".join(f"{value:g}" for value in row) for row in USAGE],
    }[form]
    inputs = {"DETECTORS": gis.points(GRID, effort=cells), "DETECTOR": 1, "OCCASIONS": 6, **ANIMALS}
    named = run("evaluate", EFFORT_FIELD="effort", **inputs)
    assert counts(named) == exact_counts(Detector.PROXIMITY, USAGE)
    assert "choose it in EFFORT_FIELD" in run("evaluate", **inputs)["WARNINGS"]
    for_traps = run("evaluate", EFFORT_FIELD="effort", **inputs | {"DETECTOR": 2})
    assert ("Only each trap's total" in for_traps["WARNINGS"]) == (form == "total")


@pytest.mark.parametrize("cells", [[-1] * 36, ["many"] * 36, ["1 1", "1 1 0"] * 18, None])
def test_a_field_that_holds_no_effort_is_refused(cells):
    layer = gis.points(GRID, **({"nights": cells} if cells else {}))
    with pytest.raises(QgsProcessingException, match=r"\[EFFORT_FIELD\]"):
        run("evaluate", DETECTORS=layer, EFFORT_FIELD="nights", **ANIMALS)


@pytest.mark.parametrize("detector", Detector)
def test_fixed_detectors_keep_their_effort_and_new_ones_work_throughout(detector, tmp_path):
    stations = imported(tmp_path, detector=int(detector))["STATIONS"]
    typed = {
        **ANIMALS,
        "DETECTOR": int(detector),
        "OCCASIONS": 6,
        "REGION": gis.boxes((2, 2, 10, 10)),
    }
    made = run("optimize", FIXED=stations, COUNT=11, EFFORT=0.02, **typed)
    usage, xy = np.vstack([USAGE, np.ones((11, 6))]), gis.coordinates(made["OUTPUT"])
    assert counts(made) == exact_counts(detector, usage, xy)
    assert run("evaluate", DETECTORS=made["OUTPUT"])["CV"] == pytest.approx(made["CV"])
    longer = run("evaluate", DETECTORS=made["OUTPUT"], OCCASIONS=12)
    assert counts(longer) == exact_counts(detector, usage.repeat(2, axis=1), xy)
    assert "the same share" in longer["WARNINGS"]


def test_a_record_that_was_cut_or_edited_is_noticed(tmp_path):
    stations, typed = imported(tmp_path)["STATIONS"], {**ANIMALS, "OCCASIONS": 6}
    edit = {stations.fields().indexOf("effort"): 0.0}
    stations.dataProvider().changeAttributeValues(
        {feature.id(): edit for feature in stations.getFeatures()}
    )
    assert "disagree" in run("evaluate", DETECTORS=stations, **typed)["WARNINGS"]

    long = np.tile(USAGE, 30)
    made = gis.points(
        GRID, effort=long.sum(axis=1), usage=[" ".join(f"{v:g}" for v in r) for r in long]
    )
    cut = processing.run("native:savefeatures", {"INPUT": made, "OUTPUT": str(tmp_path / "s.shp")})
    result = run("evaluate", DETECTORS=cut["OUTPUT"], **typed | {"OCCASIONS": 180})
    assert counts(result) == exact_counts(Detector.COUNT, long)
    assert "shapefile has cut" in result["WARNINGS"]


def test_the_files_for_r_carry_the_usage(tmp_path):
    stations = imported(tmp_path, detector=1)["STATIONS"]
    files = run("export", DETECTORS=stations, SECR_TRAPS=TEMPORARY, OSCR_TRAPS=TEMPORARY)
    assert np.loadtxt(files["SECR_TRAPS"])[:, 3:].tolist() == USAGE.tolist()
    assert "binary.usage = FALSE" in Path(files["SECR_TRAPS"] + ".R").read_text()
    with open(files["OSCR_TRAPS"], newline="") as file:
        assert np.array(list(csv.reader(file))[1:], float)[:, 3:].tolist() == USAGE.tolist()
    assert "K = 6" in Path(files["OSCR_TRAPS"] + ".R").read_text()
    for other in ({"OCCASIONS": 30}, {"OCCASIONS": 30, "IGNORE_EFFORT": True}):
        files = run("export", DETECTORS=stations, OSCR_TRAPS=TEMPORARY, **other)
        assert "K = 30" in Path(files["OSCR_TRAPS"] + ".R").read_text()
        assert ("all work throughout" in files["WARNINGS"]) == (len(other) == 1)


def test_our_schedule_is_known_by_what_it_holds_and_not_by_its_name():
    typed, texts = {**ANIMALS, "OCCASIONS": 6}, [" ".join(map(str, row)) for row in USAGE]
    without_totals = run("evaluate", DETECTORS=gis.points(GRID, usage=texts), **typed)
    assert counts(without_totals) == exact_counts(Detector.COUNT, USAGE)
    for usage, effort in (("trail", "high"), ("101010", 3)):
        layer = gis.points(GRID, usage=[usage] * 36, effort=[effort] * 36)
        foreign = run("evaluate", DETECTORS=layer, **typed)
        assert counts(foreign) == exact_counts(Detector.COUNT, np.ones((36, 6)))
        assert "choose it in EFFORT_FIELD" in foreign["WARNINGS"]
    named = run("evaluate", DETECTORS=layer, EFFORT_FIELD="usage", **ANIMALS)
    assert counts(named) == exact_counts(Detector.COUNT, np.ones((36, 3)))


def test_layouts_of_different_lengths_are_not_compared_in_silence(tmp_path):
    layouts = [imported(tmp_path)["STATIONS"], gis.points(GRID)]
    for occasions in (3, 6):
        result = run("compare", LAYOUTS=layouts, OCCASIONS=occasions, **ANIMALS)
        assert ("like for like" in result["WARNINGS"]) == (occasions == 3)
