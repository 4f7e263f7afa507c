"""The form that all verdicts share, the parts of the error, and names in messages."""

import math
import re
from types import SimpleNamespace

import numpy as np
import pytest

import scr_design as scr
from scr_design.core.assessment.information import Precision
from scr_design.core.errors import InputError
from scr_design.core.inputs.attributes import Attributes
from scr_design.core.reports.page import Page, Verdict
from scr_design.core.reports.parts import predicted_parts, total_of

REGION = scr.Polygons.rectangle(0, 0, 8000, 8000)
STUDY = scr.Study(REGION, 1000, 0.1, scr.per_100_km2(100), occasions=20)
GRID = 500 + 1400 * np.stack(np.meshgrid(range(6), range(6)), -1).reshape(-1, 2).astype(float)


@pytest.mark.parametrize(
    ("bias", "turnover", "sources"),
    [
        (0, 0, []),
        (-0.2, 0, ["bias"]),
        (0.15, 0.1, ["turnover"]),
        (-0.02, 0.1, ["bias", "turnover"]),
    ],
)
def test_the_parts_make_the_total_error_even_where_biases_oppose(bias, turnover, sources):
    precision = Precision(0.1, spatial_error=0.07, bias=bias, turnover_bias=turnover)
    parts = predicted_parts(precision)
    assert [part.source for part in parts] == ["detections", "ground", *sources]
    assert total_of(parts) == pytest.approx(precision.total_error)
    assert predicted_parts(Precision()) == []


def test_a_report_leads_with_the_answer_bars_to_scale_and_the_next_step():
    page = Page()
    parts = predicted_parts(Precision(0.3, spatial_error=0.4))
    page.verdict(Verdict("", ["<answer>", "step", "detail"], parts=parts))
    page.warnings(["doubt"])
    html = page.finish([])
    order = "&lt;answer&gt;", "<svg", "step<", "<details>", ">detail<", "</details>", ">doubt<"
    assert sorted(order, key=html.index) == list(order)
    starts, widths = np.array(re.findall(r'<rect x="(\S+)" y="\S+" width="(\S+)"', html), float).T
    assert len(set(starts)) == 1 and widths / widths[-1] == pytest.approx([0.6, 0.8, 1])


@pytest.mark.parametrize(
    ("changes", "xy", "advice"),
    [
        ({"patchiness": 0.5}, GRID, "export the sites"),
        ({}, GRID, "Set PATCHINESS to 0.5"),
        ({"occasions": 3}, GRID, "too few detections are the main cause"),
        ({"patchiness": 1, "patch_size": 3000, "density": 2e-5}, GRID[:12] / 2, "unsampled ground"),
        ({}, GRID[:1], "closer together"),
    ],
)
def test_the_next_step_follows_from_what_limits_the_layout(changes, xy, advice):
    answer, step, *_ = scr.evaluate(scr.revise(STUDY, **changes), xy).verdict.sentences
    assert advice in step and ". " not in answer


def test_compare_tells_detectors_from_sites():
    moved = scr.layout(STUDY, 8, blocks=2)
    comparison = scr.compare(STUDY, {"moved": moved, "still": GRID[:9]})
    assert [row[:3] for row in comparison.summary()] == [
        ("Layout", "Detectors", "Sites"),
        ("moved", "8", "16"),
        ("still", "9", "9"),
    ]
    assert "“moved” has 8 detectors at 16 sites in 2 blocks." in comparison.verdict.sentences


def test_a_fit_counts_the_animals_of_the_region_and_asks_where_habitat_ends():
    random = np.random.default_rng(3)
    centres = random.uniform(-4000, 12_000, (1500, 2))
    squares = ((centres[:, None] - GRID) ** 2).sum(axis=2)
    seen = random.random((4, *squares.shape)) < -np.expm1(-0.1 * np.exp(-squares / 2e6))
    occasion, animal, station = np.nonzero(seen)
    names = [f"K{at}" for at in range(len(GRID))]
    survey = SimpleNamespace(
        stations=scr.Detectors(GRID, attributes={"station": names, "usage": ["1 1 1 1"] * 36}),
        detections={"animal": animal, "station": np.take(names, station), "occasion": occasion + 1},
    )
    inside, found = ((centres > 0) & (centres < 8000)).all(axis=1), seen.any(axis=(0, 2))
    fit = scr.fit(survey, region=REGION)
    verdict = fit.verdict
    missed, visitors = (
        int(re.search(words, str(verdict))[1])
        for words in (r"missed about (\d+)", r"about (\d+) of them")
    )
    hazards = 4 * fit.lambda0 * np.exp(-squares[inside] / (2 * fit.sigma**2)).sum(axis=1)
    assert missed == pytest.approx(fit.density * 8000**2 * np.exp(-hazards).mean(), rel=0.05)
    assert visitors == pytest.approx((found & ~inside).sum(), abs=3 * math.sqrt(visitors))
    assert "set BUFFER to 0" in verdict.sentences[1]
    closed = scr.fit(survey, region=REGION, buffer=0)
    assert "beyond the region" not in str(closed.verdict)
    assert f"missed about {closed.outputs['UNDETECTED']:.0f}." in str(closed.verdict)


@pytest.mark.parametrize(
    ("names", "called"),
    [(["Ridge", "Ford", "Col"], "“Ford” has"), (["", "", ""], "feature 2 has")],
)
def test_a_bad_cell_is_found_by_its_detector_s_name(names, called):
    with pytest.raises(InputError, match=called):
        Attributes({"name": names, "cost": [1, "x", 3]}, "DETECTORS").numbers("cost")
