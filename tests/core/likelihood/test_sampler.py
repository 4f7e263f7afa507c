import numpy as np
import pytest

from scr_design.core.likelihood.sampler import Sampling, diagnose, sample
from scr_design.core.runtime.progress import SILENT


def test_the_sampler_draws_a_skewed_density_correctly():
    def log_gamma_pair():
        return lambda x: float((np.array([2, 9]) * x - np.exp(x)).sum())

    start = np.log([2.0, 9]), np.diag([1 / 2, 1 / 9])
    draws = np.exp(sample(log_gamma_pair, *start, Sampling(4, 4000), SILENT))
    assert draws.mean(axis=(0, 1)) == pytest.approx([2, 9], rel=0.03)
    assert draws.var(axis=(0, 1)) == pytest.approx([2, 9], rel=0.08)


def test_diagnostics_match_the_theory_of_an_autoregression():
    from scipy.signal import lfilter

    chains = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(4, 20_000)))
    r_hat, size = diagnose(chains)
    assert (r_hat, size) == (pytest.approx(1, abs=0.005), pytest.approx(80_000 / 9, rel=0.1))
    assert diagnose(chains + 2 * np.arange(4)[:, None])[0] > 1.5
