"""Layouts beside a road, and surveys in which density there really differs."""

from dataclasses import replace

import brute
import numpy as np

from scr_design.core.assessment.assess import assess
from scr_design.core.assessment.roads import with_roadside
from scr_design.core.geometry.area import Lines
from scr_design.core.model.covariates import Covariates
from scr_design.core.model.landscape import Landscape, Sites
from scr_design.core.model.parameters import Model
from scr_design.core.simulation import replicates
from scr_design.core.simulation.truth import Departures

SIGMA = 1000
MODEL = Model(SIGMA, 1.5, 1.5e-6)
ROAD = Lines([np.array([[-9000, 6900], [12_000, 9300], [33_000, 7000.0]])])
ON_THE_ROAD = ROAD.points_every(700)[13:47]
LAYOUTS = {
    "on the road": ON_THE_ROAD,
    "within σ": ON_THE_ROAD + np.outer((-1) ** np.arange(34), [0, 800]),
    "a wide band": brute.lattice(12, 4, 2000) + np.array([1000, 5500]),
    "beside it": brute.lattice(12, 4, 2000) + np.array([1000, 8500]),
    "far from it": brute.lattice(12, 3, 2000) + np.array([1000, 14_000]),
    "even": brute.lattice(12, 10, 2000, 1000),
}


def ground(cell=2 * SIGMA / 3, has_covariate=False):
    """A region of 24 by 20 km with a buffer. Its covariate rises to the north-east, in waves."""
    xy = brute.lattice(round(32_000 / cell), round(28_000 / cell), cell, cell / 2 - 4000)
    inside = ((xy > 0) & (xy < [24_000, 20_000])).all(axis=1)
    values = (xy[:, :1] + xy[:, 1:] / 2) / 9000 + np.sin(xy[:, :1] / 2000)
    return Landscape(xy, cell, inside, Covariates(("rough",), values) if has_covariate else None)


def sloping(xy):
    """The ground, model and sites where the covariate rises to the north, across the road."""
    plain = ground()
    landscape = replace(plain, density_covariates=Covariates(("north",), plain.xy[:, 1:] / 6000))
    return landscape, with_covariate(MODEL), Sites(xy)


def stated(landscape, model, sites, **options):
    return with_roadside(assess(landscape, [model], sites, **options), ROAD).roadside.hardest


def simulated(landscape, model, sites: Sites, factor, count, **options):
    """The mean of estimate ÷ truth − 1, and its standard error, with the usual model fitted."""
    probes = brute.lattice(5, 5, 0.2, -0.4) * landscape.cell_size
    near = np.mean([ROAD.within(landscape.xy + probe, model.sigma) for probe in probes], axis=0)

    class Roadside(Departures):
        def animals(self, landscape, model):
            return super().animals(landscape, model) * (1 + (factor - 1) * near)

    found = replicates.simulate(landscape, model, sites, count, truth=Roadside(), **options)
    errors = (found.replicates.density / found.replicates.truth - 1)[found.kept]
    return errors.mean(), errors.std() / np.sqrt(len(errors))


def with_covariate(model):
    return replace(model, density_coefficients=(0.5,))
