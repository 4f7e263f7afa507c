"""scrdesign:monitor"""

import gis
import pytest
from gis import ORIGIN, TEMPORARY, column, run
from qgis.core import QgsProcessingException
from trends import EFFORD, EFFORD_SE, GRID

import scr_design as scr

STUDY = {"SIGMA": 1000, "LAMBDA0": 0.1, "OCCASIONS": 5, "DENSITY": 50, "DETECTOR": 1}


def monitored(xy=GRID, **parameters):
    inputs = {"DETECTORS": gis.points(xy + ORIGIN), "REGION": gis.boxes((0, 0, 14, 14))}
    return run("monitor", **inputs | STUDY | parameters)


def test_the_toolbox_gives_pythons_figures_and_a_table_that_holds_them():
    result = monitored(SURVEYS=5, YEARLY_CHANGE=-0.1, REPORT=TEMPORARY)
    assert result["TREND_SE"] == pytest.approx(EFFORD_SE, rel=0.04)
    for name, value in scr.monitor(EFFORD, GRID).outputs.items():
        assert result[name] == pytest.approx(value, rel=0.005), name
    table = result["OUTPUT"]
    asked = (column(table, "surveys") == 5) & (column(table, "years_between") == 1)
    assert column(table, "power_afresh")[asked] == pytest.approx([result["POWER_AFRESH"]])
    assert not result["WARNINGS"] and "6 surveys over 5 years" in result["VERDICT"]
    assert gis.report(result).count("LAMBDA0 ") == 1


def test_varying_detection_makes_the_verdict_turn_to_the_other_analysis():
    result = monitored(DETECTION_VARIATION=0.3, REPORT=TEMPORARY)
    assert result["FALSE_ALARMS"] > 0.15 and result["FALSE_ALARMS_AFRESH"] == pytest.approx(0.05)
    assert f"is {result['POWER_AFRESH']:.0%}" in result["VERDICT"]
    assert "Do not share detection" in result["VERDICT"] and "inflated" in result["WARNINGS"]
    assert "well above 5%" in gis.report(result)


def test_a_layer_brings_its_study_and_its_blocks():
    study = STUDY | {"OCCASIONS": 12, "REGION": gis.boxes((0, 0, 14, 14))}
    layout = run("layout", COUNT=16, BLOCKS=2, **study)
    result = run("monitor", DETECTORS=layout["OUTPUT"], SURVEYS=2, YEARLY_CHANGE=0, REPLICATES=150)
    assert result["TREND_SE"] == pytest.approx((2 / layout["EN"]) ** 0.5)
    assert result["TREND_SE_SIMULATED"] == pytest.approx(result["TREND_SE"], rel=0.25)
    assert result["POWER_SIMULATED_AFRESH"] < 0.12 and result["SURVEYS_NEEDED"] is None


def test_the_group_with_the_least_power_rules():
    groups = ["common", 80, "", "", 1, "<i>rare</i>", 20, "", "", 1]
    result = monitored(GROUPS=groups, REPORT=TEMPORARY)
    assert result["POWER"] == pytest.approx(monitored(DENSITY=20)["POWER"])
    assert result["VERDICT"].startswith("<i>rare</i>: ") and "<i>rare</i>" in gis.report(result)


def test_a_layout_without_recaptures_has_no_power():
    result = monitored(GRID[:4], DETECTOR=2, OCCASIONS=1, REPLICATES=3, REPORT=TEMPORARY)
    assert result["POWER"] == result["POWER_SIMULATED"] == 0
    assert "too few recaptures" in result["VERDICT"]


def test_options_without_effect_are_named():
    warnings = monitored(SEED=4, DISTRIBUTION=1, SIGMA_UNCERTAINTY=0.5)["WARNINGS"]
    for name in ("SEED", "DISTRIBUTION", "SIGMA_UNCERTAINTY"):
        assert warnings.count(f"{name} was not used") == 1


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("SURVEYS", 1),
        ("YEARLY_CHANGE", -10),
        ("YEARS_BETWEEN", 0),
        ("ALPHA", 5),
        ("DETECTION_VARIATION", 20),
    ],
)
def test_bad_values_are_refused(name, value):
    with pytest.raises(QgsProcessingException, match=rf"\[{name}\].*Enter"):
        monitored(**{name: value})
