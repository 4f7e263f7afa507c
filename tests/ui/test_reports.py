"""What a report must say to stand in a proposal."""

import datetime

import gis
import numpy as np
import pytest
from gis import ORIGIN, TEMPORARY, run

from scr_design.core.choices import Pattern


def test_a_mouse_s_report_has_the_date_methods_and_hectares():
    mouse = {"HOME_RANGE": 0.003, "LAMBDA0": 0.2, "DENSITY": 12, "DENSITY_UNIT": 2, "OCCASIONS": 5}
    result = run(
        "layout", REGION=gis.boxes((0, 0, 0.3, 0.25)), DETECTOR=2, REPORT=TEMPORARY, **mouse
    )
    text = gis.report(result)
    assert str(datetime.date.today()) in text and "SCR Design " in text
    assert "Methods" in text and "Efford" in text
    prose, _ = text.split("Settings used")  # One setting has km² in its label.
    assert "7.5 ha" in prose and "km²" not in prose


@pytest.mark.parametrize(("pattern", "is_used"), [(Pattern.GRID, False), (Pattern.COVERAGE, True)])
def test_a_report_lists_only_the_settings_that_were_used(pattern, is_used):
    inputs = {"REGION": gis.boxes((0, 0, 20, 20)), "COUNT": 12, "REPORT": TEMPORARY, **gis.ANIMALS}
    result = run("layout", PATTERN=int(pattern), CLUSTERS=3, SEED=5, **inputs)
    _, settings = gis.report(result).split("Settings used")
    assert ("CLUSTERS" in settings, "SEED" in settings) == (is_used, is_used)


def test_a_home_range_and_a_photo_rate_give_what_they_say():
    inputs = {
        "DETECTORS": gis.points(gis.square_grid(5, 3000, ORIGIN)),
        "DENSITY": 5,
        "OCCASIONS": 40,
    }
    result = run("evaluate", HOME_RANGE=75, DETECTION_RATE=2.5, **inputs)
    assert result["EN"] + result["ER"] == pytest.approx(25 * 40 * 0.025, rel=1e-3)
    sigma = np.sqrt(75e6 / np.pi / (-2 * np.log(0.05)))
    again = run("evaluate", SIGMA=float(sigma), DETECTION_RATE=2.5, **inputs)
    assert again["CV"] == pytest.approx(result["CV"], rel=2e-3)


def test_effort_without_costs_speaks_of_visits():
    inputs = {
        "REGION": gis.boxes((0, 0, 12, 12)),
        "COUNTS": "12",
        "OCCASION_COUNTS": "9",
        **gis.ANIMALS,
    }
    assert "120 visits" in (verdict := run("effort", **inputs)["VERDICT"]) and "cost" not in verdict
    assert "That survey costs" in run("effort", COST_PER_DETECTOR=100, **inputs)["VERDICT"]
