"""scrdesign:fit"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import core
from ..core.text import tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import assumptions, fitting, surveyfiles
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job

_OF_THE_FIT = ("FIT_VARIATION", "SIGMA_VARIATION", "SITE_PREFERENCE")
"""Elsewhere these are part of the study. Here they say what to fit, whatever the study holds."""


class FitSurvey(Algorithm):
    ID, GROUP, KIND = "fit", "pilot", "fit"

    def displayName(self) -> str:
        return tr("Fit a survey")

    def shortHelpString(self) -> str:
        return tr(
            "Estimates density, σ and λ0 from an imported survey, with the continuous-time model "
            "of Dorazio and Karanth (2017), and maps where the animals are. It can allow for "
            "the sexes, animals that differ, several sessions and baited detectors.\n"
            "Give its study file to Design a survey, for this region or another. Days are then "
            "the occasions."
        )

    def declare(self) -> list[Any]:
        fields = tr("Fields of the stations on which log λ0 depends. Text fields are classes.")
        standardise = tr(
            "On: coefficients are per standard deviation in the region. Off: per raw unit."
        )
        return [
            *fitting.survey(),
            assumptions.region(),
            assumptions.study(),
            assumptions.detector_type(),
            assumptions.density_unit(),
            *fitting.terms(),
            assumptions.patchiness(),
            fitting.method(),
            *fitting.day_night(),
            *make.advanced(
                assumptions.override(),
                *fitting.held_variation(),
                assumptions.patch_size(),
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
                TOTAL_ERROR=tr("Total error of the region's density"),
                TOTAL_LOWER=tr("Lower 95% limit that allows for patchiness"),
                TOTAL_UPPER=tr("Upper 95% limit that allows for patchiness"),
                LAMBDA0=tr("Mean λ0 (per day or occasion)"),
                DENSITY_FEMALE=tr("Density of females"),
                DENSITY_MALE=tr("Density of males"),
                SIGMA_FEMALE=tr("σ of females (metres)"),
                SIGMA_MALE=tr("σ of males (metres)"),
                LAMBDA0_FEMALE=tr("λ0 of females"),
                LAMBDA0_MALE=tr("λ0 of males"),
                SHARE_MALE=tr("Share of males"),
                LEARNT_FACTOR=tr("What a first detection multiplies λ0 by"),
                SIGMA_VARIATION=tr("CV of σ among animals"),
                SITE_PREFERENCE=tr("CV of an animal's liking for each detector"),
                CHANGE_OVERALL=tr("Density in the last session over that in the first"),
                SHAPE=tr("Shape of the detection function"),
                XI=tr("Day effect ξ"),
                UNDETECTED=tr("Animals on the mask that were not detected"),
                HOME_RANGE=tr("95% home-range area (km²)"),
                AIC=tr("AIC"),
                DENSITY_INTERCEPT=tr("Density where every covariate is 0"),
                LAMBDA0_INTERCEPT=tr(
                    "λ0 or g0 where every raster is 0; from 10 up, the hazard of g0"
                ),
            ),
            make.text_output("BEST_MODEL", tr("Of the models compared, that with the least AIC")),
            make.text_output("DENSITY_COEFFICIENTS", tr("Density coefficients")),
            make.text_output("CLASS_DENSITIES", tr("Relative density in each land cover")),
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
            make.layer_output(
                "MODELS",
                tr("Models compared"),
                tr("With COMPARE_MODELS: a row for each, best first."),
                compat.TABLES,
                optional=True,
            ),
            make.report_output(),
            assumptions.study_file(),
        ]

    def run_job(self, job: Job) -> Results:
        from .host import QgisHost
        from .reading import vectors
        from .reading.options import read_options
        from .reading.points import read_survey_tables
        from .reading.study import StudyReader
        from .reading.values import plain_value
        from .unset import Standing
        from .writing.fits import write_fit

        stations = vectors.read_layer(job, "STATIONS")
        reader = StudyReader(job, [stations], like_sites=True, estimated=True, but=_OF_THE_FIT)
        survey, host = read_survey_tables(job, reader.frame), QgisHost(job, reader.frame, reader)
        options = read_options(job, reader.frame, but=("STATIONS", "DETECTIONS"))
        options["standardise"] = job.switch("STANDARDISE")
        # Even a FIT_VARIATION that is off counts: with it, COMPARE_MODELS tries variation.
        passed = (name for name in _OF_THE_FIT if job.standing(name) != Standing.OMITTED)
        options |= {name.lower(): plain_value(job, name) for name in passed}
        fit = host.call(core.fit, survey, reader.study, **options)
        job.conclude(fit)
        write_fit(job, reader.frame, fit)
        return fit.outputs
