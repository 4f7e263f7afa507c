"""From a design with a limit on days to the field, and back to a fit, in the real QGIS desktop."""

from pathlib import Path

import profiles
import pytest

pytestmark = [pytest.mark.study(quick=0), pytest.mark.desktop]


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    script = Path(__file__).with_name("field_session.py")
    return profiles.desktop_session(script, tmp_path_factory.mktemp("field"))


def test_the_design_keeps_to_its_days_and_its_pack_opens_in_the_designer(seen):
    assert 30 < seen["design"]["HOURS"] <= 40
    assert seen["sheets"] >= 5


def test_the_return_tells_what_was_moved_lost_and_not_reached(seen):
    back = seen["return"]
    assert "Sheet or GPS file: " in seen["no file"]
    assert (back["MOVED"], back["LOST"], back["NOT_REACHED"]) == (2, 1, 3)
    assert back["PLANNED_ERROR"] == pytest.approx(seen["design"]["TOTAL_ERROR"], rel=0.01)
    assert back["TOTAL_ERROR"] > 1.02 * back["PLANNED_ERROR"]
    assert back["VERDICT"].splitlines()[0] in seen["after return"]
    next_plan, design = seen["plans"]
    assert next_plan == design


def test_a_click_names_the_column_that_the_import_did_not_know(seen):
    roles, (problem,) = seen["unread"]
    assert roles == ["none", "station", "datetime"]
    assert "animal" in problem and "“Read as”" in problem
    assert seen["read"] == [["animal", "station", "datetime"], []]
    assert seen["on the map"] == len(seen["stood"])


def test_the_import_has_the_cameras_where_they_stood_and_the_fit_finds_the_truth(seen):
    assert seen["import"]["DETECTION_COUNT"] == seen["photographs"]
    assert seen["stations"] == {
        name: pytest.approx(xy, abs=1) for name, xy in seen["stood"].items()
    }
    assert "habitat ends" in seen["question"]
    assert seen["fit"]["DENSITY"] == pytest.approx(40, abs=3.5 * seen["fit"]["DENSITY_SE"])
    assert seen["fit"]["SIGMA"] == pytest.approx(2000, rel=0.15)
    for step in ("import", "fit"):
        assert seen[step]["VERDICT"].splitlines()[0] in seen[f"after {step}"]
    assert seen["next design"]["STUDY"] == seen["fit"]["STUDY_FILE"]
    assert seen["closed fit"]["BUFFER"] == 0


def test_an_edit_reaches_the_name_the_table_and_the_report(seen):
    gist = f"22 detectors, {seen['edited']:.0%}"
    assert seen["edited name"] == f"Return 1: {gist}"
    assert seen["opened"].endswith(gist)
    assert any(new != pytest.approx(old, rel=0.05) for old, new in seen["worth"])


def test_all_is_whole_after_the_project_is_moved(seen):
    assert len(set(seen["evaluations"])) == 2
    assert seen["after move"] == seen["before move"]
    assert list(seen["after move"]["sheets"].values()) == [seen["sheets"]]
    assert "broken" not in {held for _, held in seen["after move"]["layers"].values()}
    assert seen["elsewhere"] == []
    assert seen["reopened"] == pytest.approx(seen["edited"], rel=1e-3)
    assert seen["import after move"]["DETECTION_COUNT"] == seen["photographs"]
