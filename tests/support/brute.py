"""Slow, dense versions of the science, written apart from the code that they check."""

import itertools

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist

from scr_design.core.choices import Criterion, Detector, Function
from scr_design.core.model.covariates import Covariates
from scr_design.core.model.landscape import Landscape

SHAPES = {"HHR": 4.0, "HAN": 12.5, "HCG": 3.0, "HVP": 1.5, "HR": 4.0}


def lattice(columns, rows, spacing, corner=0.0):
    x, y = np.meshgrid(np.arange(columns), np.arange(rows))
    return corner + spacing * np.column_stack([x.ravel(), y.ravel()]).astype(float)


def small_landscape(seed=0, density=False, detection=False, side=14, spacing=15.0):
    random, xy = np.random.default_rng(seed), lattice(side, side, spacing)

    def covariate(name):
        wave = np.sin(xy @ random.normal(0, 0.02, 2) + random.uniform(0, 6))
        return Covariates((name,), wave[:, None])

    return Landscape(
        xy,
        spacing,
        density_covariates=covariate("cover") if density else None,
        detection_covariates=covariate("trail") if detection else None,
    )


def hazard(function, distance, height, sigma, shape=None):
    u = np.maximum(distance / sigma, 1e-30)
    name = Function(function).name
    curve = {
        "HN": lambda: np.exp(-(u**2) / 2),
        "EX": lambda: np.exp(-u),
        "HR": lambda: -np.expm1(-(u**-shape)),
        "AN": lambda: np.exp(-((distance - shape) ** 2) / (2 * sigma**2)),
        "CG": lambda: stats.gamma.sf(distance, shape, scale=sigma / shape),
        "VP": lambda: np.exp(-(u**shape)),
    }[name[-2:]]()
    return height * curve if len(name) == 3 else -np.log1p(-height * curve)


def hazards(landscape, model, sites):
    """A row for each site and a column for each cell."""
    heights = landscape.heights(model, sites)[:, None]
    return hazard(model.function, cdist(sites.xy, landscape.xy), heights, model.sigma, model.shape)


def counts(model, animals, rates):
    occasions, total = model.occasions, rates.sum(axis=0) + 1e-300
    seen = 1 - np.exp(-occasions * total)
    if model.detector == Detector.MULTI_CATCH:
        caught = (1 - np.exp(-total)) * rates / total
        alone = (np.exp(-total) + caught) ** occasions - np.exp(-total) ** occasions
    else:
        caught = rates if model.detector == Detector.COUNT else 1 - np.exp(-rates)
        alone = (1 - np.exp(-occasions * rates)) * np.exp(-occasions * (total - rates))
    again = occasions * caught.sum(axis=0) - seen
    moves = again * (1 - ((rates / total) ** 2).sum(axis=0))
    return tuple(float(animals @ x) for x in (seen, again, moves, seen - alone.sum(axis=0)))


def random_usage(kind, sites, occasions, seed=0):
    """A table of sites by occasions. The second site never works."""
    random, shape = np.random.default_rng(seed), (sites, occasions)
    values = {
        "on or off": np.ones(shape),
        "fractions": random.uniform(0.05, 1, shape),
        "above one": random.choice([0.5, 1, 2, 3.5], shape),
    }[kind]
    usage = values * (random.random(shape) < 0.7)
    usage[1] = 0
    return usage


USAGES = "on or off", "fractions", "above one"


def counts_with_usage(detector, animals, rates, usage, learnt=1.0):
    """E(n), E(r), E(n2) and each site's detections, occasion by occasion.

    It follows the chance of every set of sites that may have detected an animal so far.
    """
    sites, cells = rates.shape
    sets = list(itertools.product((False, True), repeat=sites))
    chance = {known: np.full(cells, float(not any(known))) for known in sets}
    detections = np.zeros(sites)
    for effort in usage.T:
        later = {known: np.zeros(cells) for known in sets}
        for known, before in chance.items():
            rate = rates * (effort * np.where(known, learnt, 1.0))[:, None]
            caught = 1 - np.exp(-rate)
            if detector == Detector.MULTI_CATCH:
                total = rate.sum(axis=0) + 1e-300
                caught = rate / total * (1 - np.exp(-total))
                outcomes = [(np.zeros(sites, bool), np.exp(-total))]
                outcomes += zip(np.eye(sites, dtype=bool), caught)
            else:
                outcomes = [
                    (now, np.where(np.array(now)[:, None], caught, 1 - caught).prod(axis=0))
                    for now in sets
                ]
            detections += (rate if detector == Detector.COUNT else caught) @ (before * animals)
            for now, likelihood in outcomes:
                later[tuple(np.logical_or(known, now).tolist())] += before * likelihood
        chance = later
    n, n2 = (sum(animals @ p for known, p in chance.items() if sum(known) >= k) for k in (1, 2))
    return n, detections.sum() - n, n2, detections


def all_histories(detector, usage, most=1):
    """Every matrix of sites by occasions that can happen, with up to `most` in each entry."""
    ranges = [range(most + 1 if effort else 1) for effort in usage.ravel()]
    histories = (np.reshape(h, usage.shape) for h in itertools.product(*ranges) if any(h))
    return [h for h in histories if detector != Detector.MULTI_CATCH or h.sum(axis=0).max() < 2]


def usage_after_learning(usage, history, learnt):
    """The usage that one animal meets, if each detection multiplies it on later occasions."""
    is_known = np.cumsum(history, axis=1) - history > 0
    return usage * np.where(is_known, learnt, 1.0)


def criterion(which, model, animals, rates):
    n, r, m, n2 = counts(model, animals, rates)
    total = animals.sum()
    return {
        Criterion.MIN_N_R: min(n, r),
        Criterion.P_BAR: n / total,
        Criterion.P_BAR_M: n2 / total,
        Criterion.P_BAR_BOTH: (n + n2) / total,
        Criterion.RECAPTURES: r,
        Criterion.MOVEMENTS: m,
    }[which]


def all_designs(sites, count, fixed=0):
    for chosen in itertools.combinations(range(fixed, sites), count):
        yield np.array([*range(fixed), *chosen])


def log_intensity(detector, animals, rates, usage, history):
    """log μ of one history, a matrix of sites by occasions, with all its constants."""
    rates = rates[:, None, :] * usage[:, :, None]
    seen = history[:, :, None]
    if detector == Detector.COUNT:
        chance = stats.poisson.pmf(seen, rates).prod(axis=(0, 1))
    elif detector == Detector.PROXIMITY:
        chance = np.where(seen, -np.expm1(-rates), np.exp(-rates)).prod(axis=(0, 1))
    else:
        total = rates.sum(axis=0) + 1e-300
        caught = (seen * rates).sum(axis=0) / total * -np.expm1(-total)
        chance = np.where(seen.any(axis=0), caught, np.exp(-total)).prod(axis=0)
    return np.log(animals @ chance)


def gradient(function, theta, step=1e-5):
    moves = step * np.eye(len(theta))
    return np.array([function(theta + move) - function(theta - move) for move in moves]) / (
        2 * step
    )


def varied_survey(model, centres, xy, usage, rng):
    """(animal, site, occasion): what is recorded of animals that each draw a σ and likings."""
    spread = np.log1p(model.variation.sigma**2)
    sigma = model.sigma * rng.lognormal(-spread, np.sqrt(spread), (len(centres), 1))
    rates = hazard(model.function, cdist(centres, xy), model.lambda0, sigma, model.shape)
    if variance := model.variation.preference**2:
        rates = rates * rng.gamma(1 / variance, variance, rates.shape)
    found = np.zeros((*rates.shape, usage.shape[1]), int)
    for occasion, effort in enumerate(usage.T):
        now = rates * effort * np.where(found.any(axis=2), model.learnt_factor or 1, 1)
        if model.detector == Detector.MULTI_CATCH:
            waits = rng.exponential(size=now.shape) / np.maximum(now, 1e-300)
            found[:, :, occasion] = (waits < 1) & (waits == waits.min(axis=1, keepdims=True))
        else:
            met = rng.poisson(now)
            found[:, :, occasion] = met if model.detector == Detector.COUNT else met > 0
    return found
