"""Draws from a smooth posterior in a few dimensions, and judges the draws.

With activity centres summed out, a posterior is close to its normal approximation, so most steps
propose an independent point from a heavier-tailed copy of it. Random-walk steps reach the rest.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import Array
from ..errors import require_between
from ..runtime.progress import Progress
from ..runtime.random import generator
from ..runtime.threads import map_threads
from ..text import tr

LogDensity = Callable[[Array], float]

_TAILS = 6
_WALK_SHARE = 0.25
_WARM_UP = 250
_WORST_R_HAT = 1.05
_FEWEST_EFFECTIVE = 400


@dataclass(frozen=True)
class Sampling:
    """How many chains to run, for how long, and from which seed."""

    chains: int = 4
    samples: int = 1000
    """Kept from each chain."""
    seed: int = 1

    def __post_init__(self) -> None:
        require_between("CHAINS", self.chains, 2, 32)
        require_between("SAMPLES", self.samples, 20, 100_000)


def _chain(
    log_density: LogDensity,
    start: Array,
    centre: Array,
    covariance: Array,
    length: int,
    rng: np.random.Generator,
    progress: Progress,
) -> Array:
    size, root = len(centre), np.linalg.cholesky(covariance)

    def at(point: Array) -> float:
        value = log_density(centre + root @ point)
        return value if math.isfinite(value) else -math.inf

    def log_proposal(point: Array) -> float:
        return -(_TAILS + size) / 2 * math.log1p(point @ point / _TAILS)

    point, draws = np.linalg.solve(root, start - centre), np.empty((length, size))
    value = at(point)
    for step in range(length):
        progress.update(step / length)
        noise = rng.standard_normal(size)
        if rng.random() < _WALK_SHARE:
            trial, correction = point + 2.4 / math.sqrt(size) * noise, 0.0
        else:
            trial = noise * math.sqrt(_TAILS / rng.chisquare(_TAILS))
            correction = log_proposal(point) - log_proposal(trial)
        trial_value = at(trial)
        if -rng.exponential() < trial_value - value + correction:
            point, value = trial, trial_value
        draws[step] = point
    return centre + draws @ root.T


def sample(
    new_log_density: Callable[[], LogDensity],
    mode: Array,
    covariance: Array,
    sampling: Sampling,
    progress: Progress,
) -> Array:
    """Draws from a posterior with this mode and covariance, as (chain, draw, parameter).

    Each chain calls `new_log_density` for a function of its own, since it runs on its own thread.
    """
    rngs = [generator(sampling.seed, 3, chain) for chain in range(sampling.chains)]
    root = np.linalg.cholesky(covariance)

    def run(
        starts: Sequence[Array], centre: Array, spread: Array, length: int, part: Progress
    ) -> Array:
        def chain(index: int) -> Array:
            arguments = starts[index], centre, spread, length, rngs[index], shares[index]
            return _chain(new_log_density(), *arguments)

        shares = part.shared(sampling.chains)
        return np.array(map_threads(chain, range(sampling.chains), part.silent()))

    scattered = [mode + 2 * root @ rng.standard_normal(len(mode)) for rng in rngs]
    warm = run(scattered, mode, covariance, _WARM_UP, progress.part(0, 0.15))
    # The warm-up corrects the proposal for skew, without trusting its few draws entirely.
    settled = warm[:, _WARM_UP // 5 :].reshape(-1, len(mode))
    spread = 0.5 * (np.cov(settled.T) + covariance)
    return run(warm[:, -1], settled.mean(axis=0), spread, sampling.samples, progress.part(0.15, 1))


def diagnose(draws: Array) -> tuple[float, float]:
    """Split R-hat, and the effective sample size by Geyer's rule, of draws as (chain, draw)."""
    length = draws.shape[1] // 2
    halves = np.vstack([draws[:, :length], draws[:, length : 2 * length]])
    within = halves.var(axis=1, ddof=1).mean()
    if not within > 0:
        return math.inf, 0.0
    pooled = within * (length - 1) / length + halves.mean(axis=1).var(ddof=1)
    spectrum = np.abs(np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariances = np.fft.irfft(spectrum)[:, :length].mean(axis=0) / length
    correlation = 1 - (within - covariances) / pooled
    pairs = np.minimum.accumulate(correlation[:-1:2] + correlation[1::2])
    return math.sqrt(pooled / within), halves.size / max(2 * pairs[pairs > 0].sum() - 1, 1.0)


def doubts_about_chains(r_hats: Sequence[float], sizes: Sequence[float]) -> Iterator[str]:
    """Yields a warning if any quantity's R-hat or effective sample size is poor."""
    if max(r_hats) > _WORST_R_HAT or min(sizes) < _FEWEST_EFFECTIVE:
        yield tr(
            "The chains have not settled: R-hat reaches {0:.2f} (it should be under 1.05) and the "
            "effective sample size falls to {1:,.0f} (it should be over 400). Raise SAMPLES, or "
            "fit a simpler model."
        ).format(max(r_hats), min(sizes))
