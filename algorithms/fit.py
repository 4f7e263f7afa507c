"""scrdesign:fit"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.text import tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import assumptions, fitting, surveyfiles
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job


class FitSurvey(Algorithm):
    ID, GROUP = "fit", "pilot"

    def displayName(self) -> str:
        return tr("Fit a survey")

    def shortHelpString(self) -> str:
        return tr(
            "Estimates density, σ and λ0 from an imported survey, with the continuous-time model "
            "of Dorazio and Karanth (2017), and maps where the animals are.\n"
            "Its outputs are in the units that Design a survey takes, with days as occasions."
        )

    def declare(self) -> list[Any]:
        fields = tr("Fields of the stations on which log λ0 depends. Text fields are classes.")
        standardise = tr(
            "On: coefficients are per standard deviation in the region. Off: per raw unit."
        )
        return [
            *fitting.survey(),
            assumptions.region(),
            assumptions.detector_type(),
            assumptions.density_unit(),
            fitting.method(),
            *fitting.day_night(),
            *make.advanced(
                *fitting.time_covariates(),
                *assumptions.mask_options(),
                assumptions.mask(),
                assumptions.detection_rasters(),
                make.field(
                    "STATION_COVARIATES", tr("Station covariates"), fields, "STATIONS", many=True
                ),
                make.switch("STANDARDISE", tr("Standardise covariates"), standardise, True),
                assumptions.resistance(),
                *fitting.sampling(),
                make.seed(),
            ),
            *surveyfiles.spelling(),
            *self._files(),
            *fitting.figures(),
            *make.numeric_outputs(
                LAMBDA0=tr("Mean λ0 (per day or occasion)"),
                SHAPE=tr("Shape of the detection function"),
                XI=tr("Day effect ξ"),
                UNDETECTED=tr("Animals on the mask that were not detected"),
                HOME_RANGE=tr("95% home-range area (km²)"),
                AIC=tr("AIC"),
                DENSITY_INTERCEPT=tr("Density where every covariate is 0"),
                LAMBDA0_INTERCEPT=tr("λ0 where every raster covariate is 0"),
            ),
            make.text_output("DENSITY_COEFFICIENTS", tr("Density coefficients")),
            make.text_output("DETECTION_COEFFICIENTS", tr("Coefficients of the detection rasters")),
        ]

    def _files(self) -> list[Any]:
        estimates = tr("Each quantity with its standard error and 95% interval.")
        abundance = tr("Animals in each cell, detected or not (band 1), and their sd (band 2).")
        surface = tr(
            "Fitted density, in the density unit. Design a survey takes it as its density raster."
        )
        centres = tr("The estimated activity centre of each detected animal.")
        return [
            make.layer_output("OUTPUT", tr("Estimates"), estimates, compat.TABLES),
            make.raster_output("ABUNDANCE", tr("Abundance"), abundance),
            make.raster_output("DENSITY_SURFACE", tr("Fitted density"), surface, by_default=False),
            make.layer_output("CENTRES", tr("Activity centres"), centres, optional=True),
            make.report_output(),
        ]

    def run_job(self, job: Job) -> Results:
        from ..core.fitting.diagnostics import analyse
        from ..core.fitting.pilot import PilotModel, maximum_of
        from ..core.likelihood.maximiser import Maximum
        from ..core.model.parameters import Model
        from ..ui.reports.fit import fit_report
        from .reading.models import density_unit
        from .reading.pilot import read_pilot, read_sampling
        from .writing.fits import write_fit
        from .writing.reports import write_report

        sampling, seed, unit = read_sampling(job), job.integer("SEED"), density_unit(job)
        pilot = read_pilot(job)

        def maximised(guess: Model) -> tuple[PilotModel, Maximum]:
            model = pilot.model(job, guess)
            return model, job.compute(lambda progress: maximum_of(model, bool(sampling), progress))

        model, top = maximised(pilot.guess)
        fitted = model.as_model(top.theta)
        if pilot.needs_new_mask(job, pilot.guess, fitted):
            model, top = maximised(fitted)
        analysis = job.compute(lambda p: analyse(model, top, sampling, seed, p), 0.1, 0.9)
        job.warn(*analysis.warnings)
        context = pilot.schedule, pilot.place.overlays, unit, job.warnings
        write_report(job, lambda inputs: fit_report(analysis, *context, inputs))
        return write_fit(job, pilot.place.frame, analysis, unit)
