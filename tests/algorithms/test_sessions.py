"""Sessions whose order, dates, effort or detection could pass for a change in density."""

import csv
import datetime

import gis
import numpy as np
import pytest
from brute import cdist
from gis import ORIGIN, TEMPORARY, run

GRID = gis.square_grid(7, 1500, ORIGIN + 750)


def detections(seed, density=100, lambda0=0.2, occasions=8):
    """Rows of animal, occasion from 0 and station, drawn without the plugin."""
    random, low, high = np.random.default_rng(seed), GRID[0] - 4000, GRID[-1] + 4000
    centres = random.uniform(low, high, (random.poisson(density * np.prod(high - low) / 1e8), 2))
    hazard = lambda0 * np.exp(-cdist(centres, GRID, "sqeuclidean") / (2 * 900**2))
    return np.argwhere(random.poisson(hazard[:, None], (len(centres), occasions, len(GRID))))


def fit(folder, sessions, starts=None, **settings):
    def when(name, occasion):
        return starts[name] + datetime.timedelta(int(occasion)) if starts else occasion + 1

    seen = [("session", "animal", "date" if starts else "occasion", "station")]
    stations = [("session", "station", "x", "y", *(("start", "end") if starts else ("usage",)))]
    for name, rows in sessions.items():
        seen += [(name, f"A{animal}", when(name, k), f"S{at}") for animal, k, at in rows]
        worked = (when(name, 0), when(name, 7)) if starts else ("11111111",)
        stations += [(name, f"S{at}", *xy, *worked) for at, xy in enumerate(GRID)]
    files = {name: str(folder / f"{name}.csv") for name in ("DETECTIONS_FILE", "STATIONS_FILE")}
    for path, rows in zip(files.values(), (seen, stations)):
        with open(path, "w", newline="") as file:
            csv.writer(file).writerows(rows)
    layers = dict.fromkeys(("STATIONS", "DETECTIONS"), TEMPORARY)
    survey = run("importsurvey", CRS=gis.UTM, ALL_SESSIONS=True, **files, **layers)
    return run(
        "fit", DETECTOR=1, SPACING=700, **{name: survey[name] for name in layers}, **settings
    )


@pytest.mark.parametrize(
    "names",
    [
        ("Before", "During", "After"),
        ("Spring 2019", "Autumn 2019", "Spring 2020"),
        ("1001", "1005", "1006"),
    ],
)
def test_sessions_whose_names_give_no_times_keep_their_order(names, tmp_path):
    falling = {name: detections(at, 150 - 50 * at) for at, name in enumerate(names)}
    result = fit(tmp_path, falling, SESSION_DENSITY=2)
    assert 0.2 < result["CHANGE_OVERALL"] < 0.5
    assert f"in this order: {', '.join(names)}" in result["WARNINGS"]


@pytest.mark.parametrize(
    ("names", "times"),
    [
        ("98 99 00", "0, 98, 99, where 1 is a session"),
        ("2019.1 2019.2 2020.1", "0, 0.1, 1, where 1 is a year"),
        ("1920 2021", "0, 101, where 1 is a year"),
        ("1 2 3", ""),
        ("2015 2016 2019", ""),
    ],
)
def test_times_read_from_doubtful_names_are_spelt_out(names, times, tmp_path):
    sessions = {name: detections(at) for at, name in enumerate(names.split())}
    warnings = fit(tmp_path, sessions, SESSION_DENSITY=2)["WARNINGS"]
    assert times in warnings
    assert ("The sessions have no dates" in warnings) == bool(times)


@pytest.mark.parametrize("names", ["S1 S2 S3", "1920 2021 2122"])
def test_a_trend_follows_the_dates_with_binary_detectors(names, tmp_path):
    years = dict(zip(names.split(), (2010, 2011, 2020)))
    sessions = {name: detections(year, 150 * 0.9 ** (year - 2010)) for name, year in years.items()}
    starts = {name: datetime.date(year, 6, 1) for name, year in years.items()}
    rate = gis.estimates(fit(tmp_path, sessions, starts, SESSION_DENSITY=2)["OUTPUT"])[
        "change_rate"
    ]
    assert 0.8 < rate["lower"] < 0.9 < rate["upper"] < 1


def test_a_change_in_detection_is_not_left_as_a_change_in_density(tmp_path):
    sessions = {"2019": detections(1, 150, 0.25), "2020": detections(2, 150, 0.1)}
    shared = fit(tmp_path, sessions, SESSION_DENSITY=1)
    assert "Detection may differ between sessions" in shared["WARNINGS"]
    apart = fit(tmp_path, sessions, SESSION_DENSITY=1, STATION_COVARIATES=["session"])
    assert "Detection may differ" not in apart["WARNINGS"]
    assert apart["CHANGE_OVERALL"] == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(
    ("occasions", "warning"), [(0, "No animal was detected in 2020"), (3, "effort of 2020 lies")]
)
def test_effort_without_detections_is_named(occasions, warning, tmp_path):
    sessions = {"2019": detections(1), "2020": detections(2, occasions=occasions)}
    assert warning in fit(tmp_path, sessions)["WARNINGS"]
