"""The standard pattern beside a design obeys the design's own rules."""

from dataclasses import replace

import gis
import numpy as np
import pytest
from gis import ANIMALS, ORIGIN, TEMPORARY, run
from scipy.spatial.distance import cdist

from scr_design import core as scr
from scr_design.core.choices import GroupRule
from scr_design.core.geometry.area import Lines, Polygons
from scr_design.core.inputs.attributes import Attributes
from scr_design.core.model.usage import Usage
from scr_design.core.search.plan import DesignProblem, plan_survey
from scr_design.core.tasks.host import PYTHON
from scr_design.core.tasks.problem import pose_problem

SQUARE = Polygons.rectangle(0, 0, 20_000, 20_000)
STUDY = scr.Study(region=SQUARE, sigma=1000, lambda0=0.4, density=5e-7, occasions=5, patchiness=0.5)
OLD = 2100 + 1700.0 * np.indices((3, 4)).reshape(2, -1).T


def test_the_pattern_keeps_the_fixed_detectors_with_their_usage():
    usage = np.ones((12, 5))
    usage[:4, 2:] = 0
    design = scr.design(STUDY, 12, fixed=scr.Detectors(OLD, usage=usage), effort=0.1)
    xy = design._plan.rival.layout.detectors.xy
    assert len(xy) == 24 and np.array_equal(xy[:12], OLD)
    whole = scr.Detectors(xy, usage=np.vstack([usage, np.ones((12, 5))]))
    assert design.pattern_error == pytest.approx(scr.evaluate(STUDY, whole).total_error, rel=2e-3)
    assert design.total_error <= design.pattern_error
    blind = np.vstack([OLD, scr.layout(STUDY, 12, "best").detectors.xy])
    assert design.pattern_error < scr.evaluate(STUDY, replace(whole, xy=blind)).total_error


def test_every_pattern_obeys_all_the_rules_at_once():
    xy = np.random.default_rng(1).uniform(0, 20_000, (500, 2))
    sites = scr.Detectors(xy, attributes=Attributes({"c": xy[:, 0]}))
    corner = Polygons.rectangle(14_000, 11_000, 20_000, 20_000)
    design = scr.design(
        STUDY,
        14,
        fixed=OLD[:3],
        candidates=sites,
        access=Lines([np.array([[0, 0], [20_000, 20_000.0]])]),
        access_distance=5000,
        exclude=Polygons.rectangle(8000, 8000, 12_000, 12_000),
        min_spacing=1400,
        strata=[corner],
        strata_minimum=3,
        cost_field="c",
        budget=14 * 7500,
        effort=0.1,
    )
    rivals = design._posed.problem.deployer.best(GroupRule.WORST, STUDY.analysis, PYTHON.progress)
    assert len(rivals) > 1
    for rival in rivals:
        whole = rival.layout.detectors.xy
        new = whole[3:]
        assert np.array_equal(whole[:3], OLD[:3]) and len(new) == 14
        assert cdist(new, xy).min(axis=1).max() == 0
        assert np.abs(new[:, 0] - new[:, 1]).max() <= 5000 * 2**0.5
        assert np.abs(new - 10_000).max(axis=1).min() >= 2000
        assert np.sort(cdist(new, whole))[:, 1].min() >= 1400
        assert (new >= [14_000, 11_000]).all(axis=1).sum() >= 3
        assert new[:, 0].sum() <= 14 * 7500
    assert design.total_error <= design.pattern_error
    assert "moved to allowed sites" in " ".join(design.verdict.sentences)


@pytest.mark.filterwarnings("ignore:There is no REGION")
def test_no_pattern_is_given_where_none_can_obey():
    row = np.column_stack([5000 + 600 * np.arange(15), np.full(15, 9000)])
    design = scr.design(replace(STUDY, region=None), 8, candidates=row, min_spacing=1190)
    assert design.pattern_error is None and design.grid_cv is None
    assert "No standard pattern fits" in " ".join(design.verdict.sentences)


def test_a_pattern_works_when_the_candidates_do_and_is_scheduled():
    problem = pose_problem(STUDY, 12, {"fixed": OLD, "effort": 0.05}, PYTHON).problem
    table = np.where(np.arange(len(problem.sites)) < 12, 1.0, 0.5)[:, None] * np.ones(5)
    sites, seen = replace(problem.sites, usage=Usage.of(table)), []
    plan = plan_survey(replace(problem, sites=sites, scheduled=lambda s: seen.append(s) or s))
    layout = plan.rival.layout.detectors
    assert layout.usage.effort.tolist() == [5] * 12 + [2.5] * 12
    assert any(scheduled is layout for scheduled in seen)


@pytest.mark.parametrize("with_costs", [True, False])
@pytest.mark.study(quick=1)
def test_a_winning_pattern_becomes_the_design_with_its_fields(with_costs, tmp_path, monkeypatch):
    monkeypatch.setattr(DesignProblem, "_beats", lambda *_: False)
    more = {
        "COST_RASTER": gis.surface(tmp_path / "cost.tif", lambda x, y: 10 + x),
        "STRATA": gis.boxes((0, 0, 10, 20), (10, 0, 20, 20)),
    }
    result = run(
        "optimize",
        REGION=gis.boxes((0, 0, 20, 20)),
        FIXED=gis.points(ORIGIN + OLD[:2], station=["A", "B"]),
        **{**ANIMALS, "COUNT": 10, "EFFORT": 0.05, "REPORT": TEMPORARY},
        **(more if with_costs else {}),
    )
    layer = result["OUTPUT"]
    assert result["TOTAL_ERROR"] == result["ERROR_PATTERN"]
    assert gis.column(layer, "id").tolist() == ["A", "B", *map(str, range(3, 13))]
    assert gis.column(layer, "new").tolist() == [0] * 2 + [1] * 10
    assert "added to the 2 in place" in gis.report(result)
    if with_costs:
        x = gis.kilometres(layer)[:, 0]
        assert gis.column(layer, "cost") == pytest.approx([0, 0, *(10 + x[2:])], abs=0.3)
        assert result["COST"] == pytest.approx(gis.column(layer, "cost").sum())
        assert gis.column(layer, "stratum").tolist() == (1 + (x > 10)).tolist()


@pytest.mark.study
def test_barring_poor_ground_hardly_improves_the_best_pattern(tmp_path):
    ridge = gis.surface(tmp_path / "r.tif", lambda x, y: np.exp(-(((y - x / 2 - 8) / 5) ** 2)))
    study = {"REGION": gis.boxes((0, 0, 30, 30)), "DENSITY_RASTERS": [ridge], **ANIMALS}
    study |= {"DENSITY_COEFFICIENTS": "1", "PATCHINESS": 0.5, "COUNT": 30, "PATTERN": 8}
    barred = run("layout", EXCLUDE=gis.boxes((0, 24, 30, 30), (0, 0, 30, 7)), **study)
    assert run("layout", **study)["TOTAL_ERROR"] <= 1.02 * barred["TOTAL_ERROR"]
