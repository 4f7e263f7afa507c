"""The nine detection functions and their derivatives: the one home of these formulas."""

import math

from ..arrays import Array
from ..choices import Function
from ..runtime.jit import helper, kernel
from ..runtime.vector import decay, span

HHN, HEX, HHR, HAN, HCG, HVP, HN, EX, HR = map(int, Function)


@helper
def _log_gamma_survival(shape: float, x: float) -> float:
    """log Q(shape, x), by its series or its continued fraction. Kernels cannot call scipy."""
    log_front = shape * math.log(x) - x - math.lgamma(shape)
    if x < shape + 1.0:
        term = series = 1.0 / shape
        for n in range(1, 2000):
            term *= x / (shape + n)
            series += term
            if term < 1e-16 * series:
                break
        return math.log1p(-series * math.exp(log_front))
    denominator = x + 1.0 - shape
    upper, lower = 1e300, 1.0 / denominator
    fraction = lower
    for n in range(1, 2000):
        numerator = n * (shape - n)
        denominator += 2.0
        lower = 1.0 / (denominator + numerator * lower)
        upper = denominator + numerator / upper
        fraction *= upper * lower
        if abs(upper * lower - 1.0) < 1e-15:
            break
    return log_front + math.log(fraction)


@helper
def _log_fall(
    function: int, distance: float, sigma: float, shape: float
) -> tuple[float, float, float]:
    """Log of the curve at unit height, and its derivatives by log σ and log shape."""
    u = distance / sigma
    if function == HHN or function == HN:
        return -0.5 * u * u, u * u, 0.0
    if function == HEX or function == EX:
        return -u, u, 0.0
    if function == HAN:
        offset = (distance - shape) / sigma
        return -0.5 * offset * offset, offset * offset, offset * shape / sigma
    if u < 1e-12:
        return 0.0, 0.0, 0.0
    if function == HCG:
        x = shape * u
        value = _log_gamma_survival(shape, x)
        by_sigma = math.exp(shape * math.log(x) - x - math.lgamma(shape) - value)
        nudged = _log_gamma_survival(shape * (1 + 1e-7), x * (1 + 1e-7))
        return value, by_sigma, (nudged - value) * 1e7
    log_power = shape * math.log(u)
    if function == HVP:
        power = math.exp(min(log_power, 600.0))
        return -power, shape * power, -log_power * power
    if log_power > 30.0:
        return -log_power, shape, -log_power
    power = math.exp(min(-log_power, 6.0))
    ratio = power / math.expm1(power)
    return math.log(-math.expm1(-power)), shape * ratio, -log_power * ratio


@helper
def _from_probability(chance: float, log_chance: float) -> tuple[float, float, float]:
    """The hazard −log(1 − g), its log, and that log's derivative by log g."""
    if chance < 0.01:  # Most pairs are far apart, and two series spare them the logarithms.
        g = chance
        ratio = 1 + g * (1 / 2 + g * (1 / 3 + g * (1 / 4 + g * (1 / 5 + g / 6))))
        log_ratio = g * (1 / 2 + g * (5 / 24 + g * (1 / 8 + g * (251 / 2880 + g * 19 / 288))))
        return g * ratio, log_chance + log_ratio, 1.0 / ((1.0 - g) * ratio)
    chance = min(chance, 1.0 - 1e-15)
    value = -math.log1p(-chance)
    return value, math.log(value), chance / ((1.0 - chance) * value)


@helper
def hazard(
    function: int, distance: float, sigma: float, shape: float, log_height: float
) -> tuple[float, float, float, float, float]:
    """Hazard per occasion, its log, and that log's derivatives by log height, σ and shape.

    The height is λ0, or g0 for a probability function, whose hazard is −log(1 − g).
    """
    log_fall, by_sigma, by_shape = _log_fall(function, distance, sigma, shape)
    log_value = log_height + log_fall
    value = math.exp(log_value)
    if function < HN:
        return value, log_value, 1.0, by_sigma, by_shape
    value, log_value, stretch = _from_probability(value, log_value)
    return value, log_value, stretch, stretch * by_sigma, stretch * by_shape


@helper
def fill_curve(
    function: int,
    distance: Array,
    sigma: float,
    shape: float,
    log_height: float,
    value: Array,
    log_value: Array,
    by_height: Array,
    by_sigma: Array,
    by_shape: Array,
) -> None:
    """Fills five arrays with what `hazard` returns, at many distances.

    The half-normal and exponential have loops that vectorise.
    """
    count, height = len(distance), math.exp(log_height)
    is_normal = function == HHN or function == HN
    if is_normal or function == HEX or function == EX:
        half = 0.5 if is_normal else 1.0
        for j in span(count):
            u = distance[j] / sigma
            by_sigma[j] = u * u if is_normal else u
            by_height[j] = 1.0
        for j in span(count):
            value[j] = height * decay(half * by_sigma[j])
            log_value[j] = log_height - half * by_sigma[j]
        for j in range(count if function >= HN else 0):
            value[j], log_value[j], by_height[j] = _from_probability(value[j], log_value[j])
            by_sigma[j] *= by_height[j]
    else:
        for j in range(count):
            result = hazard(function, distance[j], sigma, shape, log_height)
            value[j], log_value[j], by_height[j], by_sigma[j], by_shape[j] = result


@kernel
def reach(function: int, sigma: float, shape: float, tolerance: float) -> float:
    """The distance beyond which the curve stays below `tolerance` times its height."""
    peak = shape if function == HAN else 0.0
    floor = math.log(tolerance)
    near, far = 0.0, sigma
    while far < 1e6 * sigma and _log_fall(function, peak + far, sigma, shape)[0] > floor:
        near, far = far, 2.0 * far
    for _ in range(30):
        middle = 0.5 * (near + far)
        if _log_fall(function, peak + middle, sigma, shape)[0] > floor:
            near = middle
        else:
            far = middle
    return peak + far


@kernel
def fill_hazards(
    function: int,
    sigma: float,
    shape: float,
    height: Array,
    start: Array,
    distance: Array,
    value: Array,
    slope: Array,
) -> None:
    """Fills `value` with the hazard of each pair of a site and a cell, laid out as in `Distances`.

    `height` is each site's λ0 or g0. Unless `slope` is empty, it receives the derivative of each
    log hazard by log σ.
    """
    for site in range(len(height)):
        log_height = math.log(height[site])
        for pair in range(start[site], start[site + 1]):
            result = hazard(function, distance[pair], sigma, shape, log_height)
            value[pair] = result[0]
            if len(slope):
                slope[pair] = result[3]
