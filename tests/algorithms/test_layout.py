from pathlib import Path

import gis
import numpy as np
import pytest
from gis import ANIMALS, ORIGIN, TEMPORARY, run
from qgis.core import QgsProcessingException
from scipy.spatial.distance import pdist

from scr_design.core.choices import Pattern


def ell():
    return gis.boxes((0, 0, 40, 14), (0, 14, 14, 36))


@pytest.mark.parametrize("count", [7, 43])
@pytest.mark.parametrize("pattern", Pattern)
def test_every_pattern_gives_exactly_the_count_on_open_ground(pattern, count):
    inputs = {"REGION": ell(), "EXCLUDE": gis.boxes((20, 4, 24, 8)), **ANIMALS}
    result = run("layout", COUNT=count, PATTERN=int(pattern), **inputs)
    xy = (gis.coordinates(result["OUTPUT"]) - ORIGIN) / 1000
    x, y = xy.T
    assert len(np.unique(xy, axis=0)) == count
    assert np.all((xy.min(axis=1) >= 0) & (((x <= 40) & (y <= 14)) | ((x <= 14) & (y <= 36))))
    assert not np.any((np.abs(x - 22) < 2) & (np.abs(y - 6) < 2))
    if pattern in (Pattern.GRID, Pattern.SOLID_CLUSTERS, Pattern.LACEWORK, Pattern.COVERAGE):
        assert pdist(xy).min() == pytest.approx(2)


@pytest.mark.parametrize("pattern", [0, 2, 3, 4, 5])
def test_a_pattern_that_does_not_fit_says_why(pattern):
    inputs = {"REGION": gis.boxes((0, 0, 9, 9)), "COUNT": 60, "DETECTOR_SPACING": 2000, **ANIMALS}
    with pytest.raises(QgsProcessingException, match=r"DETECTOR_SPACING.*Lower"):
        run("layout", PATTERN=pattern, **inputs)


def test_optimal_spacing_matches_secrdesign():
    mice = {"SIGMA": 25, "LAMBDA0": 0.2, "OCCASIONS": 5, "DENSITY": 5, "DENSITY_UNIT": 2}
    region = gis.boxes((0, 0, 1, 1))
    result = run("layout", REGION=region, COUNT=64, PATTERN=1, DETECTOR=1, REPORT=TEMPORARY, **mice)
    assert result["DETECTOR_SPACING"] == pytest.approx(43.4, rel=0.02)
    assert "Precision against spacing" in Path(result["REPORT"]).read_text(encoding="utf-8")


def test_a_balanced_sample_is_more_even_than_a_random_one():
    inputs = {"REGION": ell(), "COUNT": 50, **ANIMALS}
    balanced, random = (run("layout", PATTERN=pattern, **inputs) for pattern in (6, 7))
    assert balanced["IMBALANCE"] < 0.6 * random["IMBALANCE"]


def region():
    return gis.boxes((0, 0, 20, 20))


def test_excluded_ground_keeps_its_animals_and_non_habitat_does_not():
    half = gis.boxes((10, -9, 30, 30))
    animals = [
        result["EN"] / result["P_BAR"]
        for extra in ({}, {"EXCLUDE": half}, {"NON_HABITAT": half})
        for result in [run("layout", REGION=region(), COUNT=9, **ANIMALS, **extra)]
    ]
    assert animals[1:] == pytest.approx([animals[0], animals[0] / 2])
