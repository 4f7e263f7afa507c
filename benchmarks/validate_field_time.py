"""Rounds and designs within a limit, against the reference layouts and against brute force."""

from __future__ import annotations

import hills
import numpy as np
import reference
from harness import table
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from scr_design.core import scripting


def designs() -> None:
    """Designs each reference case at the hours of its two annealed layouts."""

    def row(case: str, name: str) -> tuple[object, ...]:
        study, count = reference.field_study(case, sigma_variation=0, site_preference=0)
        travel, (hours, error) = reference.field_travel(case), reference.FIELD_TIMES[case][name]
        ours = scripting.route(reference.field_layout(case, name), **travel).hours
        design = scripting.design(study, count, field_hours=hours, **travel)
        return case, name, hours, ours, error, design.hours, 100 * design.total_error

    header = "Case", "Layout", "Hours", "By our route", "Error", "Design's hours", "Design's error"
    names = "shorter", "shortest"
    rows = (row(case, name) for case in reference.FIELD_CASES for name in names)
    table("Designs within a limit", header, rows)


def _over_every_pixel(ground: hills.Heights) -> sparse.csr_matrix:
    """Tobler's hours from each pixel to its neighbours in 16 directions, by way of the midpoint."""
    heights, links = ground.values.astype(float), []
    row, column = np.mgrid[2 : heights.shape[0] - 2, 2 : heights.shape[1] - 2].reshape(2, -1)
    for down, across in np.argwhere(np.ones((5, 5))) - 2:
        if np.gcd(down, across) == 1:
            shares = np.linspace(0, 1, 7)[:, None]
            places = [row + shares * down, column + shares * across]
            run = ground.pixel * np.hypot(down, across) / 6
            slopes = np.diff(ndimage.map_coordinates(heights, places, order=1), axis=0) / run
            ends = (row + k * down for k in (0, 1)), (column + k * across for k in (0, 1))
            nodes = [r * heights.shape[1] + c for r, c in zip(*ends)]
            links.append([(run / 1000 / hills.tobler(slopes)).sum(axis=0), *nodes])
    hours, first, last = np.hstack(links)
    return sparse.csr_matrix((hours, (first.astype(int), last.astype(int))), (heights.size,) * 2)


def walks() -> None:
    """Sets walks there and back over rough hills against the quickest paths over every pixel."""

    def row(steepness: float) -> tuple[object, ...]:
        ground, random = hills.hills(5, 27_000, 27_000, 90.0, steepness), np.random.default_rng(5)
        graph, ratios = _over_every_pixel(ground), []
        for ends in random.integers(90, 210, (12, 2, 2)):
            nodes, (base, site) = ends @ [1, ground.values.shape[1]], 90 * (ends + 0.5)
            least = csgraph.dijkstra(graph, indices=nodes)[:, nodes].sum()
            route = scripting.route(
                [site], base=base, walk_speed=3, site_hours=0, **ground.options()
            )
            ratios.append(route.hours / least)
        return steepness, min(ratios), float(np.mean(ratios)), max(ratios)

    header = "Mean slope", "Least", "Mean", "Most"
    table("Our hours ÷ those over every pixel, for 12 walks", header, map(row, (0.05, 0.15, 0.3)))
