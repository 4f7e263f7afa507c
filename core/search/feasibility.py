"""Finds designs that meet the requirements, or says which requirement stands in the way."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import optimize, sparse

from ..arrays import Array
from ..errors import InputError
from ..runtime.progress import SILENT, Progress
from ..text import length, number, tr
from .constraints import Quota, Requirements

_SOLVER_SITES = 3000
_SOLVER_CONFLICTS = 40_000
_SOLVER_SECONDS = 0.8


def _cheapest(needs: Requirements) -> Array:
    """The costs of the new sites, or of the cheapest in each cell, in rising order."""
    if needs.cells is None:
        return np.sort(needs.cost[needs.fixed :])
    order = np.flatnonzero(needs.is_open)[np.argsort(needs.cost[needs.is_open])]
    return np.sort(needs.cost[order[np.unique(needs.cells.labels[order], return_index=True)[1]]])


def pick_in_order(needs: Requirements, order: Array, progress: Progress = SILENT) -> Array:
    """Builds a design by taking sites in this `order` of preference, quotas first.

    Returns their indices, which may end short of a valid design.
    """
    blocked = np.zeros(len(needs.xy), bool)
    design: list[int] = []
    missing, spent = needs.quota.copy(), 0.0
    # What the cheapest sites would cost is held back for the detectors still to come.
    reserve = np.append(0, np.cumsum(_cheapest(needs)))
    size = needs.fixed + needs.count

    def take(site: int) -> None:
        nonlocal spent
        progress.check()
        design.append(site)
        spent += needs.cost[site]
        missing[needs.classes[site]] -= 1
        blocked[needs.barred_by(site)] = True

    def is_open(site: int) -> bool:
        if blocked[site] or len(design) == size:
            return False
        to_come = min(size - len(design) - 1, len(reserve) - 1)
        return bool(spent + needs.cost[site] + reserve[to_come] <= needs.most_spent)

    for site in range(needs.fixed):
        take(site)
    # Sites that serve several quotas at once go first.
    for served in range(len(needs.quotas), 0, -1):
        useful = order[(missing[needs.classes[order]] > 0).sum(axis=1) >= served]
        for site, classes in zip(useful.tolist(), needs.classes[useful].tolist()):
            if sum(missing[index] > 0 for index in classes) >= served and is_open(site):
                take(site)
                if missing.max() <= 0:
                    break
    for site in order.tolist():
        if len(design) == size:
            break
        if is_open(site):
            take(site)
    return np.array(design, np.int64)


def _orders(needs: Requirements) -> Iterator[Array]:
    """Sweeps across the ground pack detectors tightly; cheapest first stretches a budget."""
    x, y = np.round((needs.xy - needs.xy.min(axis=0)).T, 1)
    if math.isfinite(needs.budget):
        yield np.lexsort((x, y, needs.cost))
    yield np.lexsort((x, y))
    if needs.min_spacing > 0:
        yield np.lexsort((y, x))
    if needs.min_spacing > 0 and needs.cells is not None:
        # Small cells have the least choice, and the middles of cells are evenly spaced.
        cell = needs.cells.labels + 1
        sizes = np.bincount(cell)[cell]
        east, north = (axis - np.bincount(cell, axis)[cell] / sizes for axis in (x, y))
        yield np.lexsort((np.hypot(east, north), sizes))
        yield np.argsort(np.hypot(east, north), kind="stable")
    if (needs.min_spacing > 0 or needs.quotas) and len(x) <= 20_000:
        yield from (np.lexsort((x, -y)), np.lexsort((y, -x)), np.lexsort((x, x + y)))
        rng = np.random.default_rng(0)
        for _ in range(4):
            yield np.argsort((needs.cost + 1e-9) * rng.uniform(0.5, 1.5, len(x)))


def _solve(needs: Requirements, progress: Progress) -> tuple[Array | None, bool]:
    """The largest valid design up to `count`, if the quotas allow any, and whether it is proved."""
    best = None
    for order in _orders(needs):
        design = pick_in_order(needs, order, progress)
        if not needs.missing(design).any() and (best is None or len(design) > len(best)):
            best = design
        if best is not None and len(best) == needs.fixed + needs.count:
            return best, True
    exact, proved = _solve_exactly(needs)
    if exact is not None and (best is None or len(exact) > len(best)):
        best = exact
    return best, proved


def _solve_exactly(needs: Requirements) -> tuple[Array | None, bool]:
    """By integer programming, where the problem is small and scipy is 1.9 or later."""
    sites = len(needs.xy)
    if sites > _SOLVER_SITES or not hasattr(optimize, "milp"):
        return None, False
    close = needs.tree.query_pairs(needs.closest_allowed, output_type="ndarray")
    close = close[close.max(axis=1) >= needs.fixed] if len(close) else close
    if len(close) > _SOLVER_CONFLICTS:
        return None, False

    def incidence(columns: Array, width: int) -> sparse.csr_matrix:
        row = np.repeat(np.arange(len(columns)), columns.shape[1])
        return sparse.csr_matrix((np.ones(row.size), (row, columns.ravel())), (len(columns), width))

    rows = [
        (np.ones((1, sites)), 0, needs.fixed + needs.count),
        (needs.cost[None], -np.inf, needs.most_spent),
        (incidence(needs.classes, len(needs.quota)).T, needs.quota, np.inf),
        (incidence(close, sites), 0, 1),
    ]
    if needs.cells is not None:
        new_in_cell = incidence(needs.cells.labels[:, None] + 1, len(needs.cells.names) + 1).T
        rows.append((new_in_cell.multiply(needs.is_open), 0, 1))
    is_fixed = np.arange(sites) < needs.fixed
    result = optimize.milp(
        -np.ones(sites),
        integrality=np.ones(sites),
        bounds=optimize.Bounds(is_fixed.astype(float), (is_fixed | needs.is_open).astype(float)),
        constraints=[optimize.LinearConstraint(*row) for row in rows if row[0].shape[0]],
        options={"time_limit": _SOLVER_SECONDS},
    )
    proved = result.status in (0, 2)
    if result.x is None:
        return None, proved
    design = np.flatnonzero(result.x > 0.5)
    valid = needs.cost[design].sum() <= needs.most_spent
    return (design, proved) if valid else (None, False)


def first_design(needs: Requirements, progress: Progress = SILENT) -> Array:
    """Any design that meets the requirements. Raises an InputError naming the one that binds."""
    available = len(needs.xy) - needs.fixed
    if needs.cells is not None and needs.count > (room := len(needs.open_cells)):
        message = tr(
            "{0:,} new detectors do not fit, one to a cell. At most {1:,} fit, as only so many "
            "cells are free and have a usable site: use smaller or more cells, or fewer detectors."
        )
        raise InputError(needs.cells.parameter, message.format(needs.count, room))
    if needs.count > available:
        message = tr(
            "{0:,} detectors do not fit on {1:,} candidate sites. At most {1:,} fit: lower "
            "COUNT, or offer more sites (a lower CANDIDATE_SPACING, or more ground)."
        )
        raise InputError("COUNT", message.format(needs.count, available))
    for quota in needs.quotas:
        _check_quota(needs, quota)
    _check_budget(needs)

    # Requirements are added one at a time, so that the first to fail is the one that binds.
    stage = replace(needs, quotas=(), budget=math.inf)
    stages = [("MIN_SPACING", stage)]
    for index, quota in enumerate(needs.quotas):
        stages.append((quota.parameter, replace(stage, quotas=needs.quotas[: index + 1])))
    if math.isfinite(needs.budget):
        stages.append(("BUDGET", needs))
    design, proved = _solve(needs, progress)
    if design is not None and len(design) == needs.fixed + needs.count:
        return design
    for parameter, stage in stages[:-1]:
        partial, certain = _solve(stage, progress)
        if partial is None or len(partial) < needs.fixed + needs.count:
            raise _binding(parameter, stage, partial, certain)
    raise _binding(stages[-1][0], needs, design, proved)


def _check_quota(needs: Requirements, quota: Quota) -> None:
    sizes = quota.members()
    if needs.cells is not None:
        pairs = np.column_stack([quota.labels + 1, needs.cells.labels])[needs.is_open]
        cells = np.bincount(np.unique(pairs, axis=0)[:, 0], minlength=len(sizes) + 1)[1:]
        room = cells + quota.members(slice(needs.fixed))
        if room.min() < quota.least <= sizes.min():
            message = tr(
                "“{0}” has room for {1} detectors, one to a cell, and it needs {2}. Lower the "
                "number required, or use smaller cells."
            )
            smallest = quota.names[int(np.argmin(room))]
            raise InputError(quota.parameter, message.format(smallest, room.min(), quota.least))
    if sizes.min() < quota.least:
        message = tr(
            "“{0}” has {1} usable sites, so at most {1} detectors fit there, and it needs {2}. "
            "Lower the number required, or allow more sites there."
        )
        smallest = quota.names[int(np.argmin(sizes))]
        raise InputError(quota.parameter, message.format(smallest, sizes.min(), quota.least))
    in_place = quota.members(slice(needs.fixed))
    wanted = int(np.maximum(quota.least - in_place, 0).sum())
    if wanted > needs.count:
        message = tr(
            "{0} classes with {1} each need {2} new detectors, and COUNT is {3}. Raise COUNT to "
            "{2}, or ask for fewer in each class."
        )
        raise InputError(
            quota.parameter, message.format(len(sizes), quota.least, wanted, needs.count)
        )


def _check_budget(needs: Requirements) -> None:
    running = np.cumsum(_cheapest(needs))
    if running[needs.count - 1] > needs.most_spent and not (needs.min_spacing or needs.quotas):
        message = tr(
            "The {0} cheapest sites cost {1}, which is over the budget of {2}. At most {3} "
            "detectors fit: lower COUNT or raise BUDGET."
        )
        fit = int((running <= needs.most_spent).sum())
        costs = number(running[needs.count - 1]), number(needs.budget)
        raise InputError("BUDGET", message.format(needs.count, *costs, fit))


def _binding(parameter: str, needs: Requirements, found: Array | None, proved: bool) -> InputError:
    if parameter == "MIN_SPACING":
        cause = tr(
            "{0} new detectors do not fit {1} apart on these sites; a lower CANDIDATE_SPACING may "
            "make room."
        ).format(needs.count, length(needs.min_spacing))
        cause += " " + tr("Each must also have a cell of its own.") if needs.cells else ""
    elif parameter == "BUDGET":
        cause = tr("{0} new detectors that meet the other constraints cost more than {1}.").format(
            needs.count, number(needs.budget)
        )
    else:
        cause = tr("{0} new detectors cannot fill every class and meet the other constraints.")
        cause = cause.format(needs.count)
    if found is None:
        room = tr("No smaller number fits either (0 detectors fit): relax this constraint.")
        if not proved:
            room = tr("The search found room for 0 detectors: relax this constraint.")
    elif proved:
        room = tr("At most {0} fit: lower COUNT or relax this constraint.")
    else:
        room = tr("The search found room for {0}: lower COUNT or relax this constraint.")
    fit = 0 if found is None else len(found) - needs.fixed
    return InputError(parameter, f"{cause} {room.format(fit)}")
