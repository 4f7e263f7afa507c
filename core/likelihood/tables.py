"""The arrays that the likelihood's kernels read and write.

The parameters θ are, in order: the density coefficients; the detection coefficients; log σ;
log shape, if the function has one; and the time coefficients.
"""

from typing import NamedTuple

from ..arrays import Array
from ..runtime.jit import arrays


@arrays
class Setting(NamedTuple):
    """A survey, on the cells within `radius` of its sites."""

    function: int
    detector: int
    has_shape: bool
    radius: float
    start: Array
    cell: Array
    distance: Array
    cell_offset: Array  # log animals in the cell, at zero coefficients
    cell_design: Array  # (density coefficient, cell)
    site_offset: Array  # log peak hazard, at zero coefficients
    site_design: Array  # (site, detection coefficient)
    effort: Array  # by site: multiplies its hazard on each occasion
    exposure: Array  # (site, time class): occasions or days of operation
    time_design: Array  # (time class, time coefficient)
    patterns: Array  # (pattern, site): which multi-catch traps are set together


@arrays
class Work(NamedTuple):
    """What depends on θ but not on the animals. Each thread has its own."""

    terms: Array  # (TERM…BY_SHAPE, pair): a detection's log factor, less that at the radius
    edges: Array  # (site, TERM…BY_SHAPE): the same at the radius
    sums: Array  # (all or 1 + pattern, value or 1 + derivative, cell): of hazards
    cells: Array  # (ANIMALS…POSTERIOR, cell)
    row: Array  # (TERM…HAZARD, pair of one site)
    exposed: Array  # one site's exposure, and its derivative by each time coefficient
    detected: Array  # E(n), and its derivative by each parameter


TERM, BY_HEIGHT, BY_SIGMA, BY_SHAPE, HAZARD = range(5)
ANIMALS, LOG_UNSEEN, GAIN, POSTERIOR = range(4)
