"""Reads how simulate's truth differs from the study."""

from __future__ import annotations

from dataclasses import replace

from ...core.errors import require_between, require_positive
from ...core.model.landscape import Sites
from ...core.model.parameters import Model
from ...core.simulation.truth import Truth
from ...core.text import number, tr
from ..job import Job
from .study import StudyArea


def sigma_factor(job: Job, assumed: Model) -> float:
    sigma = job.number("TRUE_SIGMA", assumed.sigma)
    require_positive("TRUE_SIGMA", sigma)
    require_between("TRUE_SIGMA", sigma, assumed.sigma / 10, assumed.sigma * 10)
    return sigma / assumed.sigma


def _lambda0_factor(job: Job, area: StudyArea, detectors: Sites) -> float:
    """A λ0 field is scaled as LAMBDA0 would be or, without that, as its own mean."""
    if not job.given("TRUE_LAMBDA0"):
        return 1.0
    true, assumed = job.number("TRUE_LAMBDA0"), area.models[0].lambda0
    require_positive("TRUE_LAMBDA0", true)
    if detectors.lambda0 is not None:
        mean = float(detectors.lambda0.mean())
        assumed = area.study.lambda0 or mean
        require_positive("LAMBDA0_FIELD", assumed)
        if abs(mean / assumed - 1) > 0.1:
            message = tr(
                "TRUE_LAMBDA0 is measured against LAMBDA0, which is not the mean of LAMBDA0_FIELD, "
                "so the true mean is {0}. Set LAMBDA0 to 0 to measure it against the field."
            )
            job.warn(message.format(number(mean * true / assumed)))
    return true / assumed


def read_truth(job: Job, area: StudyArea, detectors: Sites) -> Truth:
    """Only what takes effect is read, so that the job can warn of the rest."""
    truth = Truth(
        sigma_factor=sigma_factor(job, area.models[0]),
        lambda0_factor=_lambda0_factor(job, area, detectors),
        slope=job.number("DENSITY_SLOPE"),
        single_catch=job.switch("SINGLE_CATCH"),
        day_effect=job.optional_number("XI"),
    )
    if truth.slope != 1:
        truth = replace(truth, slope_direction=job.number("SLOPE_DIRECTION"))
    if truth.day_effect is not None or job.outputs.wanted("SUN_TIMES"):
        truth = replace(truth, day_share=job.number("DAY_SHARE"))
    if area.study.varies_in_space or detectors.lambda0 is not None:
        truth = replace(truth, fits_covariates=job.switch("FIT_COVARIATES"))
    if area.study.classes:
        truth = replace(truth, fits_classes=job.switch("FIT_CLASSES"))
    if area.study.learnt_factor:
        truth = replace(truth, fits_learning=job.switch("FIT_LEARNT_RESPONSE"))
    return truth
