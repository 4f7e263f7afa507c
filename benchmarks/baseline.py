"""The same jobs in plain numpy and scipy, for count detectors and the half-normal."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import optimize
from scipy.spatial.distance import cdist


def hazard_matrix(sites: np.ndarray, cells: np.ndarray, lambda0: float, sigma: float) -> np.ndarray:
    """Returns the half-normal hazard, with a row for each of `sites` and a column for each cell."""
    return lambda0 * np.exp(-cdist(sites, cells, "sqeuclidean") / (2 * sigma**2))


def genetic_search(
    hazards: np.ndarray, animals: np.ndarray, count: int, generations: int, seed: int
) -> Iterator[float]:
    """Runs the genetic search of Durbach et al. (2021) for `count` detectors.

    `hazards` comes from `hazard_matrix`, and `animals` is the number expected in each cell. Yields
    the best min(n, r) so far, once for each generation.
    """
    random = np.random.default_rng(seed)
    population, elite = 1000, 100
    dense, weights = hazards.astype(np.float32), animals.astype(np.float32)

    def top(priority: np.ndarray) -> np.ndarray:
        chosen = np.zeros(priority.shape, np.float32)
        np.put_along_axis(chosen, np.argpartition(-priority, count)[:, :count], 1, axis=1)
        return chosen

    def fitness(designs: np.ndarray) -> np.ndarray:
        total = designs @ dense
        n = (1 - np.exp(-total)) @ weights
        return np.minimum(n, total @ weights - n)

    designs = top(random.random((population, len(dense))))
    values = fitness(designs)
    for _ in range(generations):
        order = np.argsort(-values)
        designs, values = designs[order], values[order]
        yield float(values[0])
        mothers, fathers = random.integers(population, size=(2, 2, population - elite)).min(axis=0)
        noise = random.random((population - elite, len(dense)), np.float32)
        mutated = noise < 0.01 * count / len(dense)
        children = top(np.maximum(designs[mothers], designs[fathers]) + noise + 3 * mutated)
        designs = np.vstack([designs[:elite], children])
        values = np.concatenate([values[:elite], fitness(children)])


def simulate_and_fit(
    squared: np.ndarray, animals: np.ndarray, lambda0: float, sigma: float, seed: int
) -> float:
    """Simulates and fits one survey, and returns the estimated density over the true one.

    `squared` is the squared distance from each detector to each cell, and `animals` is the number
    expected in each cell.
    """
    random = np.random.default_rng(seed)
    centres = np.repeat(np.arange(len(animals)), random.poisson(animals))
    counts = random.poisson(lambda0 * np.exp(-squared[:, centres].T / (2 * sigma**2)))
    counts = counts[counts.any(axis=1)]
    spread = counts @ squared
    detections = counts.sum(axis=1)

    def loss(theta: np.ndarray) -> float:
        scale = 0.5 * np.exp(-2 * theta[2])
        total = np.exp(theta[1] - scale * squared).sum(axis=0)
        chance = np.exp(-scale * spread - total) @ animals
        seen = (theta[0] + theta[1] * detections + np.log(chance + 1e-300)).sum()
        return float(np.exp(theta[0]) * animals @ -np.expm1(-total) - seen)

    start = [0.0, np.log(lambda0), np.log(sigma)]
    return float(np.exp(optimize.minimize(loss, start, method="BFGS", tol=1e-3).x[0]))
