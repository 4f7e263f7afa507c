"""The one driver of a fit: maximises or samples a model, and summarises its quantities."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Callable, NamedTuple, Protocol

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..likelihood.maximiser import Maximum, first_covariance, maximise, variances_of
from ..likelihood.sampler import LogDensity, Sampling, diagnose, doubts_about_chains, sample
from ..runtime.progress import SILENT, Progress
from ..runtime.random import generator
from ..runtime.threads import batches, map_threads
from ..simulation.performance import Z95
from ..text import percent, tr

_USELESS_CV = 1.5  # A fit whose density is known no better than this is refused.
_POOR_CV = 0.3
_OPEN_SD = 2.0


class Quantity(NamedTuple):
    """Something that a model reports, such as density or σ."""

    name: str
    is_positive: bool = True
    """If so, its interval is symmetric on the log scale."""


class Estimate(NamedTuple):
    """An estimate with its standard error and 95% limits, and MCMC diagnostics if Bayesian."""

    value: float
    error: float
    lower: float
    upper: float
    r_hat: float = math.nan
    effective_samples: float = math.nan

    @property
    def cv(self) -> float:
        return self.error / self.value

    def times(self, factor: float) -> Estimate:
        """Returns the estimate, its error and its limits multiplied by `factor`."""
        return self._replace(**{name: factor * getattr(self, name) for name in self._fields[:4]})


class Estimable(Protocol):
    """What the driver needs of a model with its data. Its first quantity is density."""

    @property
    def plausible_draws(self) -> int:
        """How many values of θ to draw to show its uncertainty.

        A Bayesian fit keeps three times as many.
        """

    @property
    def quantities(self) -> Sequence[Quantity]: ...

    def copy(self) -> Estimable:
        """Returns a copy for use on another thread."""

    def log_likelihood(self, theta: Array, with_gradient: bool = True) -> Array:
        """Returns the log likelihood at θ, followed by its gradient."""

    def log_prior(self, theta: Array) -> Array:
        """Returns the log prior at θ, followed by its gradient."""

    def scores(self, theta: Array) -> Array:
        """Returns a row of the gradient for each independent unit of the data."""

    def values(self, theta: Array) -> Array:
        """Returns the `quantities` at θ, with the undetected animals at their expected number."""

    def widen_for_unseen(self, estimates: dict[str, Estimate], theta: Array) -> None:
        """Adds to `estimates` the variance of the undetected animals about that number."""

    def draw_unseen(self, traces: dict[str, Array], chains: Array, seed: int) -> None:
        """Replaces the expected undetected animals in `traces` with a draw at each sampled θ."""


@dataclass(frozen=True, eq=False)
class Fit:
    """The estimates of a model's quantities, by maximum likelihood or from the posterior."""

    maximum: Maximum
    """The maximum of the likelihood, or in a Bayesian fit of the posterior."""
    estimates: dict[str, Estimate]
    theta_draws: Array
    """Some values of θ that show its uncertainty."""
    traces: dict[str, Array] | None = None
    """The draws of each quantity as (chain, draw), or None unless the fit is Bayesian."""

    @property
    def theta(self) -> Array:
        """The maximum, or the posterior mean."""
        return self.theta_draws.mean(axis=0) if self.traces else self.maximum.theta

    @property
    def aic(self) -> float:
        """The AIC, or NaN if Bayesian.

        It omits constants, so compare only fits of the same data.
        """
        return math.nan if self.traces else 2 * (len(self.theta) - self.maximum.value)

    def doubts(self) -> Iterator[str]:
        """Yields warnings about an imprecise density and about chains that have not converged."""
        cv = self.estimates["density"].cv
        if cv > _POOR_CV:
            yield tr("Density is poorly known: it could easily be {0} off (its CV).").format(
                percent(cv, 0)
            )
        if self.traces:
            # A quantity that never varies has no diagnostics.
            varying = [estimate for estimate in self.estimates.values() if estimate.error]
            r_hats, sizes = zip(
                *((estimate.r_hat, estimate.effective_samples) for estimate in varying)
            )
            yield from doubts_about_chains(r_hats, sizes)


def jacobian(function: Callable[[Array], Array], theta: Array) -> Array:
    """Returns the derivatives of `function` at θ by central differences, as (result, parameter)."""
    steps = 1e-5 * np.eye(len(theta))
    return np.column_stack(
        [(function(theta + step) - function(theta - step)) / 2e-5 for step in steps]
    )


def log_normal(value: float, log_variance: float) -> Estimate:
    """Returns an estimate of `value` with a log-normal error and 95% limits.

    `log_variance` is the variance of its logarithm.
    """
    log_variance = min(log_variance, 600.0)
    factor = math.exp(Z95 * math.sqrt(log_variance))
    return Estimate(
        value, value * math.sqrt(math.expm1(log_variance)), value / factor, value * factor
    )


def find_maximum(
    model: Estimable,
    start: Array,
    with_prior: bool = False,
    progress: Progress = SILENT,
    covariance: Array | None = None,
) -> Maximum:
    """Maximises the model's likelihood from `start`, or with `with_prior` its posterior.

    The `covariance` of a like fit saves steps.
    """

    def objective(theta: Array) -> Array:
        return model.log_likelihood(theta) + (model.log_prior(theta) if with_prior else 0)

    with np.errstate(all="ignore"):
        if covariance is None:
            covariance = first_covariance(model.scores(start))
        return maximise(objective, start, covariance, progress)


def covariance_at(maximum: Maximum) -> Array:
    """Returns the covariance of θ at a maximum, as the inverse of the information.

    A direction that the data leave open, as dispersion in Poisson data, is given an sd of 2.
    """
    values, vectors = np.linalg.eigh(maximum.information)
    return (vectors / np.maximum(values, _OPEN_SD**-2)) @ vectors.T


def estimates_at(model: Estimable, maximum: Maximum) -> dict[str, Estimate]:
    """Returns the estimate of each quantity at a maximum, with errors by the delta method."""
    variances = variances_of(jacobian(model.values, maximum.theta), maximum.information)
    estimates = {}
    for (name, is_positive), value, variance in zip(
        model.quantities, model.values(maximum.theta).tolist(), variances
    ):
        error = math.sqrt(variance)
        estimates[name] = Estimate(value, error, value - Z95 * error, value + Z95 * error)
        if is_positive:
            estimates[name] = log_normal(value, variance / max(value**2, 1e-300))
    model.widen_for_unseen(estimates, maximum.theta)
    return estimates


def fit_at(
    model: Estimable,
    maximum: Maximum,
    sampling: Sampling | None = None,
    seed: int = 1,
    progress: Progress = SILENT,
) -> Fit:
    """Returns the fit of a model whose `maximum` has been found.

    It is Bayesian if `sampling` is given, and `maximum` must then be the posterior's. Raises an
    InputError if the data are too few to estimate density.
    """
    found = estimates_at(model, maximum) if np.isfinite(maximum.information).all() else {}
    if not found or not found["density"].cv < _USELESS_CV:
        message = tr(
            "There are too few recaptures to estimate density: its standard error would be larger "
            "than the estimate. Use fewer covariates, or gather more data."
        )
        raise InputError("DETECTIONS", message)
    if sampling is not None:
        return _by_sampling(model, maximum, sampling, progress)
    noise = generator(seed, 4).standard_normal((model.plausible_draws // 2, len(maximum.theta)))
    deviations = noise @ np.linalg.cholesky(covariance_at(maximum)).T
    return Fit(maximum, found, maximum.theta + np.vstack([deviations, -deviations]))


def _by_sampling(model: Estimable, maximum: Maximum, sampling: Sampling, progress: Progress) -> Fit:
    def new_log_density() -> LogDensity:
        chain_model = model.copy()

        def log_density(theta: Array) -> float:
            with np.errstate(all="ignore"):
                return float(
                    chain_model.log_likelihood(theta, False)[0] + chain_model.log_prior(theta)[0]
                )

        return log_density

    chains = sample(
        new_log_density, maximum.theta, covariance_at(maximum), sampling, progress.part(0, 0.8)
    )
    pooled = chains.reshape(-1, len(maximum.theta))
    distinct, which = np.unique(pooled, axis=0, return_inverse=True)

    def derive(batch: slice) -> list[Array]:
        return list(map(model.copy().values, distinct[batch]))

    values = np.vstack(map_threads(derive, batches(len(distinct), 100), progress.part(0.8, 1)))
    columns = values[which.ravel()].T.reshape(-1, *chains.shape[:2])
    traces = {quantity.name: column for quantity, column in zip(model.quantities, columns)}
    model.draw_unseen(traces, chains, sampling.seed)
    plausible = pooled[np.linspace(0, len(pooled) - 1, 3 * model.plausible_draws).astype(int)]
    plausible = plausible + pooled.mean(axis=0) - plausible.mean(axis=0)
    return Fit(
        maximum, {name: _from_draws(draws) for name, draws in traces.items()}, plausible, traces
    )


def _from_draws(draws: Array) -> Estimate:
    """Returns the posterior mean, sd and central 95% interval of draws given as (chain, draw)."""
    lower, upper = np.quantile(draws, [0.025, 0.975]).tolist()
    return Estimate(float(draws.mean()), float(draws.std(ddof=1)), lower, upper, *diagnose(draws))
