"""scrdesign:adaptivefit"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.choices import DensityUnit
from ..core.text import tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import adaptive, assumptions, fitting
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job


class AdaptiveFit(Algorithm):
    ID, GROUP, KIND = "adaptivefit", "adaptive", "fit"

    def displayName(self) -> str:
        return tr("Fit an adaptive survey")

    def shortHelpString(self) -> str:
        return tr(
            "Estimates density from the index at every site and the captures at some, without the "
            "bias that choosing the rich sites would bring (Wong, Fuller and Royle 2018).\n"
            "Each site is the ground in which its animals are centred, so draw it to reach about "
            "2σ beyond its detectors. A site with a station in it counts as surveyed."
        )

    def declare(self) -> list[Any]:
        radius = tr("Needed if the sites are points: each is then a circle of this radius.")
        spread = tr("Gamma-Poisson lets abundance vary more between sites, as in a patchy species.")
        covariates = tr(
            "Fields of the sites on which log abundance depends, per standard deviation."
        )
        cells = tr("Side of the cells over which a site's animals are summed. Empty: under σ/2.")
        sites = tr("Every site with its estimated abundance, whether or not it was surveyed.")
        estimates = tr("Each quantity with its standard error and 95% interval.")
        return [
            *adaptive.sites(),
            *fitting.survey(),
            make.number("SITE_RADIUS", tr("Site radius (metres)"), radius),
            adaptive.index_type(),
            make.choice(
                "ABUNDANCE_MODEL", tr("Abundance"), spread, [tr("Poisson"), tr("Gamma-Poisson")]
            ),
            assumptions.detector_type(),
            assumptions.density_unit(),
            fitting.method(),
            *make.advanced(
                make.field(
                    "SITE_COVARIATES", tr("Site covariates"), covariates, "SITES", many=True
                ),
                *assumptions.detection_curve(),
                make.number("SPACING", tr("Mask cell size (metres)"), cells),
                *fitting.sampling(),
                make.assume_metres(),
                make.seed(),
            ),
            make.layer_output("OUTPUT", tr("Abundance by site"), sites, compat.ANY_GEOMETRY),
            make.layer_output(
                "ESTIMATES", tr("Estimates"), estimates, compat.TABLES, optional=True
            ),
            make.report_output(),
            *fitting.figures(),
            *make.numeric_outputs(
                ABUNDANCE=tr("Animals at all sites"),
                P0=tr("p0: chance of detection on one occasion at distance 0"),
                INDEX_RATE=tr("Index for each animal"),
            ),
        ]

    def run_job(self, job: Job) -> Results:
        from ..core.adaptive.twophase import fit_two_phase
        from ..core.reports.adaptive import adaptive_fit_report, adaptive_fit_verdict
        from ..core.reports.estimates import in_units
        from .reading.adaptive import read_two_phase
        from .reading.pilot import read_sampling
        from .writing.adaptive import write_site_abundance
        from .writing.fits import write_estimates

        sampling, seed = read_sampling(job), job.integer("SEED")
        unit = DensityUnit(job.choice("DENSITY_UNIT"))
        sites, data = read_two_phase(job)
        outcome = job.compute(
            lambda progress: fit_two_phase(data, sampling, seed, progress), 0.05, 0.9
        )
        found, centres = outcome.fit.estimates, sites.centres
        job.warn(*outcome.warnings)
        verdict = adaptive_fit_verdict(outcome, unit, not job.warnings)
        job.conclude(
            verdict, lambda page: adaptive_fit_report(page, outcome, centres, data.sites, unit)
        )
        write_site_abundance(job, sites, outcome, unit)
        return {
            **write_estimates(job, "ESTIMATES", in_units(found, unit)),
            "ABUNDANCE": found["total"].value,
            "P0": found["p0"].value,
            "INDEX_RATE": found["index_rate"].value,
        }
