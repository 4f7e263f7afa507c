"""Large invented landscapes. Run as a script, it does one search and prints its figures."""

from __future__ import annotations

import json
import sys
from dataclasses import replace

import harness
import numpy as np
from brute import lattice

from scr_design.core.choices import Criterion
from scr_design.core.geometry.area import Polygons
from scr_design.core.geometry.mask import mask_cells
from scr_design.core.model.covariates import Covariates
from scr_design.core.model.landscape import Landscape, Sites
from scr_design.core.model.parameters import Model, Uncertainty
from scr_design.core.search.constraints import Requirements
from scr_design.core.search.optimize import Settings
from scr_design.core.search.plan import DesignProblem, Plan, plan_survey

MODEL = Model(1500, 1.0, 8e-8, density_coefficients=(0.5,), detection_coefficients=(0.3,))
AS_IN_DIALOG = replace(MODEL, patchiness=0.5, uncertainty=Uncertainty(0.25, 0.4, 0.4))
# Width and height in km, cell size in metres, and detectors.
CASES = {
    "tenth": (60, 40, 1000, 50),
    "province": (200, 120, 1000, 500),
    "country": (400, 250, 730, 1000),
}


def ground(case: str) -> tuple[Landscape, Sites, Polygons]:
    """Returns the landscape, the candidate sites and the region of one of the `CASES`."""
    width, height, cell_size, _ = CASES[case]
    region = Polygons.rectangle(0, 0, 1000 * width, 1000 * height)
    xy = mask_cells(region, 4 * MODEL.sigma, cell_size)

    def hills(seed: int) -> Covariates:
        random = np.random.default_rng(seed)
        waves = np.cos(xy @ random.normal(0, 1 / 9000, (2, 12)) + random.uniform(0, 7, 12))
        return Covariates((f"hills {seed}",), waves.sum(axis=1, keepdims=True))

    landscape = Landscape(xy, cell_size, region.contains(xy), hills(1), hills(2))
    return landscape, landscape.sites_at(lattice(width, height, 1000, 500)), region


def design(case: str, criterion: Criterion, effort: float = 1.0, model: Model = MODEL) -> Plan:
    """Searches for a design for one of the `CASES`, and returns the plan."""
    landscape, sites, region = ground(case)
    needs = Requirements(sites.xy, CASES[case][3])
    settings = Settings(criterion, effort=effort)
    return plan_survey(DesignProblem(landscape, [model], sites, needs, settings, region))


if __name__ == "__main__":
    is_dialog = sys.argv[2] == "DIALOG"
    which = Criterion.PRECISION if is_dialog else Criterion[sys.argv[2]]
    model = AS_IN_DIALOG if is_dialog else MODEL
    design("tenth", which, 0.01)
    seconds, plan = harness.timed(lambda: design(sys.argv[1], which, float(sys.argv[3]), model))
    results = plan.assessment.worst, plan.rival.result
    figures = {
        "seconds": seconds,
        "megabytes": harness.peak_megabytes(),
        "cells": len(plan.assessment.landscape),
        "values": [
            100 * r.total_error if which == Criterion.PRECISION else min(r.counts.n, r.counts.r)
            for r in results
        ],
    }
    print(json.dumps(figures))
