"""What verdicts and reports say of a biased analysis."""

from dataclasses import replace

import numpy as np
import pytest

import scr_design as scr
from scr_design.core.assessment.information import Precision
from scr_design.core.field.effort import Answer, Option, Question
from scr_design.core.monitoring.power import Powers
from scr_design.core.reports import bias
from scr_design.core.reports.effort import effort_verdict

ALIKE = scr.Study(scr.Polygons.rectangle(0, 0, 12_000, 12_000), 1000, 1.5, scr.per_100_km2(60))
UNLIKE = scr.revise(ALIKE, sigma_variation=0.3, site_preference=1, patchiness=0.5)
SEXES = [("female", 0.5, 1.5, 700), ("male", 0.5, 0.7, 1400)]


@pytest.fixture(scope="module")
def grid():
    return scr.layout(UNLIKE, 36)


def test_the_verdict_gives_the_scatter_the_bias_the_other_analysis_and_the_assumption(grid):
    words, other = str(grid.verdict), grid.assessment.with_variation
    scatter = (grid.total_error**2 - grid.bias**2) ** 0.5
    assert f"will scatter by about {scatter:.0%}" in words
    assert (
        f"The usual analysis takes animals to be alike, and so will read about {-grid.bias:.0%} low"
        in words
    )
    assert (
        f"allows for animals that differ would have a total error of about {other.total_error:.0%}"
        in words
    )
    assert ("FIT_VARIATION" in grid.verdict.sentences[1]) == (other.total_error < grid.total_error)
    assert "is an assumption (the defaults rest on large cats" in words
    assert "Bias" in dict(grid.summary())


def test_an_analysis_that_allows_for_variation_is_set_beside_the_usual_one(grid):
    words = str(scr.evaluate(UNLIKE, grid, analysis=scr.Analysis(variation=True)).verdict)
    assert "These figures are for an analysis that allows for animals that differ" in words
    assert "The usual analysis would read about" in words and "under 1%" not in words


def test_the_report_plots_error_against_spacing_only_if_animals_differ(grid):
    pytest.importorskip("matplotlib")
    total, scatter, size, star = grid.plots()["error_by_spacing"].axes[0].lines
    assert len(total.get_xdata()) >= 5
    assert (
        size.get_ydata()[-1] > size.get_ydata()[1]
        and scatter.get_ydata()[-1] < scatter.get_ydata()[0]
    )
    assert total.get_ydata() ** 2 == pytest.approx(scatter.get_ydata() ** 2 + size.get_ydata() ** 2)
    assert star.get_xydata()[0] == pytest.approx([2, grid.total_error])
    assert "error_by_spacing" not in scr.layout(ALIKE, 36).plots()


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"fit_classes": False}, "the classes and the differences between individual animals"),
        ({"fit_classes": False, "fit_variation": True}, "the classes"),
        ({"fit_variation": True}, ""),
        (
            {"detector": "multi-catch", "fit_variation": True},
            "each animal's preference for particular traps",
        ),
    ],
)
def test_only_true_terms_are_said_to_be_left_out(changes, named, grid):
    study = scr.revise(UNLIKE, animal_classes=SEXES, **changes)
    truths = [(study.models[0], grid.assessment.detectors)]
    assert bias.terms_left_out(study.analysis, grid.landscape, truths) == named


@pytest.mark.parametrize(
    ("error", "cv", "said", "is_advised"),
    [
        (0.3, 0.18, "Only that analysis reaches the aim of 20%.", True),
        (0.3, 0.25, "about 25%", True),
        (0.19, 0.15, "about 15%", True),
        (0.3, 0.4, "no better", False),
        (0.3, float("inf"), "too few data", False),
    ],
)
def test_the_other_analysis_is_advised_only_where_it_is_better(error, cv, said, is_advised):
    words = bias.if_allowed_for(Precision(cv), error)
    assert said in words and bias.is_better(Precision(cv), error) == is_advised


@pytest.mark.parametrize(
    ("cv", "size", "other", "said", "unsaid"),
    [
        (
            0.1,
            -0.25,
            0.15,
            "only an analysis that allows for animals that differ reaches it",
            "Try more",
        ),
        (0.1, -0.25, 0.3, "Much of the error is bias", "Try more"),
        (0.4, -0.1, 0.5, "Try more detectors or more", "Much of the"),
    ],
)
def test_effort_advises_more_effort_only_where_that_would_help(cv, size, other, said, unsaid, grid):
    result = replace(grid.worst, precision=Precision(cv, bias=size))
    option = Option(
        36, 1, result, 72, Powers(0.5, 0.3), grid.assessment.detectors, Precision(other)
    )
    verdict = effort_verdict(Answer(Question([36], [1]), [option], []), UNLIKE, grid.landscape)
    assert said in verdict.sentences[1] and unsaid not in verdict.sentences[1]


def test_power_does_not_take_a_shared_bias_for_noise():
    study = scr.revise(UNLIKE, region=scr.Polygons.rectangle(0, 0, 6000, 6000), patchiness=0)
    (row,) = scr.effort(study, [9], [1], criterion="min_n_r", effort=0.02).table
    assert row["expected_bias"] < -0.05 and row["error_with_variation"] > 0
    first, second = np.random.default_rng(0).poisson([[row["en"]], [0.7 * row["en"]]], (2, 40_000))
    is_seen = np.abs(np.log((second + 0.1) / first)) > 1.96 * np.sqrt(
        1 / first + 1 / (second + 0.1)
    )
    assert row["power"] == pytest.approx(is_seen.mean(), abs=0.03)
