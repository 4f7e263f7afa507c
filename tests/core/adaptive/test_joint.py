import math

import brute
import numpy as np
import pytest
from scipy import stats

from scr_design.core.adaptive.joint import Captures, Joint
from scr_design.core.choices import Abundance, Detector, Function, IndexType
from scr_design.core.likelihood.histories import Histories
from scr_design.core.likelihood.likelihood import Likelihood
from scr_design.core.likelihood.structure import Structure
from scr_design.core.model.landscape import Landscape

CELLS, TRAPS = brute.lattice(3, 2, 10), np.array([[4.0, 3], [14, 6]])
AREA, INDEX, COVER = np.array([1, 2, 1.5, 1]), np.array([5, 0, 2, np.nan]), [0.5, -1, 0, 1]
# Site 0 has two animals, site 1 was surveyed in vain, and sites 2 and 3 were not surveyed.
HISTORIES = np.array([[[1, 0], [1, 1]], [[0, 0], [0, 1]]])


@pytest.mark.parametrize("abundance", Abundance)
@pytest.mark.parametrize("index_type", IndexType)
def test_summed_likelihood_matches_direct_enumeration(index_type, abundance):
    flat = np.full(6, -math.log(6)), np.ones((6, 1)), np.zeros(2), np.ones((2, 1))
    kinds = Function.HN, Detector.PROXIMITY
    structure = Structure(Landscape(CELLS, 10), TRAPS, *kinds, *flat, np.full((2, 1), 2.0))
    animal, site, _ = np.nonzero(HISTORIES)
    seen = Captures(
        Likelihood(structure, 99), Histories.of(animal, site), np.arange(2), np.zeros(2, int)
    )
    joint = Joint(AREA, INDEX, np.column_stack([np.ones(4), COVER]), [seen], index_type, abundance)

    def terms(theta):
        """For each site, the probability of its data and each N."""
        n, (rate, *k, peak, sigma) = np.arange(150), np.exp(theta[2:])
        rates = brute.hazard(Function.HN, brute.cdist(TRAPS, CELLS), -np.expm1(-peak), sigma)
        each = [
            np.exp(brute.log_intensity(kinds[1], np.full(6, 1 / 6), rates, np.ones((2, 2)), h))
            for h in (*HISTORIES, np.zeros((2, 2), int))
        ]
        captures = [n * (n - 1) * each[0] * each[1] * each[2] ** (n - 2.0), each[2] ** n, 1, 1]
        for at, mean in enumerate(
            AREA / AREA.mean() * np.exp(theta[0] + theta[1] * np.array(COVER))
        ):
            prior = (
                stats.nbinom.pmf(n, k[0], k[0] / (k[0] + mean)) if k else stats.poisson.pmf(n, mean)
            )
            if np.isnan(INDEX[at]):
                index = 1
            elif index_type == IndexType.COUNT:
                index = stats.poisson.pmf(INDEX[at], rate * n) * math.factorial(int(INDEX[at]))
            else:
                index = 1 - np.exp(-rate * n) if INDEX[at] else np.exp(-rate * n)
            yield prior * index * captures[at]

    def value(theta):
        return sum(np.log(site.sum()) for site in terms(theta))

    theta = np.array([0.8, 0.3, 0.2, *[0.4] * abundance, -0.9, 2.0])
    got = joint.at(theta)
    assert got.value == pytest.approx(value(theta), rel=1e-9)
    assert got.scores.sum(axis=0) == pytest.approx(brute.gradient(value, theta), abs=1e-6)
    assert got.mean == pytest.approx([np.average(np.arange(150), weights=w) for w in terms(theta)])
