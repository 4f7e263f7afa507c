"""scrdesign:adaptivefit"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import core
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
        from .host import QgisHost
        from .reading import vectors
        from .reading.options import read_options
        from .reading.points import read_index_sites, read_survey_tables
        from .writing.adaptive import write_phases

        stations, sites = vectors.read_layer(job, "STATIONS"), vectors.read_layer(job, "SITES")
        frame = vectors.frame_of(job, stations if stations.is_on_local_grid else sites)
        options = read_options(job, frame, but=("SITES", "STATIONS", "DETECTIONS"))
        options |= {"sites": read_index_sites(job, frame), "survey": read_survey_tables(job, frame)}
        fit = QgisHost(job, frame).call(core.adaptive_fit, **options)
        job.conclude(fit)
        write_phases(job, fit)
        return fit.outputs
