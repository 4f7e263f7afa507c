"""`fit`: estimates density, σ and λ0 from a survey, and gives the study for the next design."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..choices import Detector, Method, SessionDensity
from ..errors import InputError, require_known
from ..fitting.candidates import Candidate
from ..fitting.diagnostics import AnimalLocations, PilotFit, analyse
from ..fitting.estimation import Estimate
from ..fitting.terms import SEXES, VARIATION_NAMES, Terms
from ..geometry.crs import metres_per_unit
from ..inputs.attributes import Attributes
from ..inputs.detectors import Detectors, as_detectors
from ..inputs.tables import field_covariates, sessions_in
from ..likelihood.sampler import Sampling
from ..likelihood.variation_terms import NO_VARIATION, VariationTerms
from ..model.landscape import Landscape
from ..model.usage import Usage
from ..plots.overlays import Overlays
from ..reports.candidates import about_choice, candidate_rows, model_name
from ..reports.estimates import density_outputs, estimate_records, estimate_summary
from ..reports.fit import fit_report, fit_rows, fit_verdict
from ..reports.fitted_variation import variation_warnings
from ..reports.page import Page, Verdict
from ..runtime import limits
from ..study.assumptions import Study, require_study
from ..study.description import GUESSWORK, cover_text
from ..study.overrides import SMALLEST_HAZARD
from ..study.revising import STUDY_OPTIONS, revised
from ..survey.records import Survey
from ..text import number, tr
from .ground import station_fields
from .host import PYTHON, Host, task
from .pilot import PilotSetUp, unfitted
from .result import Result
from .timing import TimeEffects

_ESTIMATED = (
    *("SIGMA", "LAMBDA0", "DENSITY", "SHAPE", "OCCASIONS"),
    *("DENSITY_COEFFICIENTS", "DETECTION_COEFFICIENTS", *GUESSWORK[1:]),
)
_ESTIMATES_THAT_ARE_OUTPUTS = (
    *("lambda0", "shape", "xi", "undetected", "home_range"),
    *("share_male", "learnt_factor", "change_overall"),
    *(f"{name}_{sex}" for name in ("density", "sigma", "lambda0") for sex in SEXES),
)


@dataclass(frozen=True, eq=False, repr=False)
class FittedSurvey(Result):
    """A fitted survey. Densities are per square metre, but in `outputs` and the tables."""

    study: Study
    """With all that was estimated, ready for `design`."""
    _analysis: PilotFit
    _ranked: list[Candidate]

    @property
    def estimates(self) -> dict[str, Estimate]:
        """Every quantity and coefficient by name, with its standard error and 95% interval."""
        return self._analysis.fit.estimates

    @property
    def density(self) -> float:
        """The region's mean."""
        return self.estimates["density"].value

    @property
    def cv(self) -> float:
        """Of that density."""
        return self.estimates["density"].cv

    @property
    def total_error(self) -> float:
        """The CV together with the error from having sampled only part of a patchy region."""
        return self._analysis.region_density.cv

    @property
    def sigma(self) -> float:
        """In metres."""
        return self.estimates["sigma"].value

    @property
    def lambda0(self) -> float:
        """The mean for a day or an occasion."""
        return self.estimates["lambda0"].value

    @property
    def table(self) -> list[dict[str, Any]]:
        """A row for each estimate, with the toolbox's fields."""
        return estimate_records(fit_rows(self._analysis, self.study.density_unit))

    @property
    def models(self) -> list[dict[str, Any]]:
        """With `compare_models`: a row for each model, best first."""
        return candidate_rows(self._ranked, self.study.density_unit) if self._ranked else []

    @property
    def landscape(self) -> Landscape:
        """The habitat mask."""
        return self._analysis.pilot.landscape

    @property
    def animal_locations(self) -> AnimalLocations:
        """The animals in each cell of the mask, and each detected animal's activity centre."""
        return self._analysis.animal_locations

    @property
    def animals(self) -> dict[str, Any]:
        """Columns of the detected animals' `id`, `detections` and any `session`."""
        survey, sessions = self._analysis.pilot.survey, self._analysis.pilot.surveys
        columns = {"id": survey.animals, "detections": np.bincount(survey.animal)}
        if len(sessions) > 1:
            columns["session"] = [name for name in sessions for _ in sessions[name].animals]
        return columns

    @property
    def verdict(self) -> Verdict:
        return fit_verdict(self._analysis, self.study)

    @property
    def outputs(self) -> dict[str, Any]:
        fit, pilot, unit = self._analysis.fit, self._analysis.pilot, self.study.density_unit
        rows = fit_rows(self._analysis, unit)
        values = {row.name: row.estimate.value for row in rows}
        on_density, on_detection, _ = pilot.slopes(np.array([values[name] for name in pilot.names]))
        whole_region = self._analysis.region_density.times(unit.square_metres)
        density_at_zero, lambda0_at_zero = pilot.intercepts(fit.theta)
        if self.study.function.is_probability and lambda0_at_zero < SMALLEST_HAZARD:
            lambda0_at_zero = -math.expm1(-lambda0_at_zero)
        return {
            **density_outputs(rows),
            **{name.upper(): values.get(name) for name in _ESTIMATES_THAT_ARE_OUTPUTS},
            **{
                name.upper(): values.get(name, getattr(self.study, name))
                for name in VARIATION_NAMES
            },
            "TOTAL_ERROR": whole_region.cv,
            "TOTAL_LOWER": whole_region.lower,
            "TOTAL_UPPER": whole_region.upper,
            "AIC": None if fit.traces else fit.aic,
            "DENSITY_INTERCEPT": density_at_zero * unit.square_metres,
            "LAMBDA0_INTERCEPT": lambda0_at_zero,
            "DENSITY_COEFFICIENTS": ";".join(f"{value:.8g}" for value in on_density),
            "CLASS_DENSITIES": cover_text(self.study.cover_classes, 8),
            "DETECTION_COEFFICIENTS": ";".join(f"{value:.8g}" for value in on_detection),
            "BEST_MODEL": model_name(self._ranked[0]) if self._ranked else None,
        }

    def summary(self) -> Sequence[Sequence[str]]:
        rows = fit_rows(self._analysis, self.study.density_unit)
        return estimate_summary(rows, "density", "abundance", "sigma", "lambda0", *VARIATION_NAMES)

    def fill(self, page: Page) -> None:
        fit_report(page, self._analysis, self._ranked, self.study, Overlays.of(self.study))


@task()
def fit(
    survey: Any,
    study: Study | None = None,
    *,
    sex: bool = False,
    learnt_response: bool = False,
    fit_variation: bool | None = None,
    sigma_variation: float | None = None,
    site_preference: float | None = None,
    session_density: Any = None,
    station_covariates: Sequence[str] = (),
    standardise: bool = True,
    compare_models: bool = False,
    method: Any = Method.MAXIMUM_LIKELIHOOD,
    chains: int | None = None,
    samples: int | None = None,
    seed: int = 1,
    host: Host = PYTHON,
    **options: Any,
) -> FittedSurvey:
    """Fits the model of Dorazio and Karanth (2017) to a survey from `read_survey`.

    `study` gives the ground, the detector type, the detection function and the choice of
    covariates. So may any keyword of `revise`, as in `fit(survey, region=park, buffer=0)`.

    - `sex`: λ0, σ and density differ between the sexes.
    - `learnt_response`: λ0 at a detector changes once it has detected the animal.
    - `fit_variation`: animals differ in σ, and in their liking for each detector. Each CV is held
      at `sigma_variation` or `site_preference` if that is given, or else estimated with a weak
      prior. Those of `study` are not used. If it is given, true or false, `compare_models` also
      tries variation.
    - `session_density`: "same", "separate" or "trend", for a survey of several sessions.
    - `station_covariates`: fields of the stations on which log λ0 depends.
    - `standardise`: whether coefficients are per standard deviation, or per raw unit.
    - `compare_models`: also fit each combination of those terms, and rank them by AIC.
    - `method`: "maximum_likelihood", or "bayesian" with so many `chains` of so many `samples`.
    - `day_night`, `daily_cycle` and the other options of `TimeEffects`.
    """
    timing = {field.name: options.pop(field.name, None) for field in fields(TimeEffects)}
    require_known(options, (*STUDY_OPTIONS, *timing, "sex", "learnt_response", "compare_models"))
    time_effects = TimeEffects(
        **{name: value for name, value in timing.items() if value is not None}
    )
    sampling = sampling_for(method, chains, samples, seed, host)
    study = Study() if study is None else study
    require_study(study)
    study = replace(study, crs=study.crs or survey_crs(survey))
    study = revised(study, options, host.warn, estimated=True)
    host.unused(tr("the survey has its own length."), occasions=options.get("occasions"))
    surveys, stations = sessions_of(
        survey, study.crs, study.detector, host, time_effects.utc_offset
    )
    schedule = time_effects.schedule(list(surveys.values()), stations, host)
    if len(surveys) == 1:
        reason = tr("there is one session. Import with ALL_SESSIONS.")
        host.unused(reason, session_density=session_density)
        session_density = None
    by_session = SessionDensity.of(session_density or SessionDensity.SAME, "SESSION_DENSITY")
    named_fields = station_covariates or station_fields(study)
    at_stations, station_terms = field_covariates(
        stations.attributes, len(stations), named_fields, "STATION_COVARIATES"
    )
    variation = _variation_terms(study, bool(fit_variation), sigma_variation, site_preference, host)
    study = replace(unfitted(study), station_covariates=tuple(station_terms))
    terms = Terms(bool(sex), bool(learnt_response), by_session, variation)
    set_up = PilotSetUp(study, surveys, stations, at_stations, schedule, terms, standardise, host)

    ground, pilot, top = set_up.maximum(with_prior=sampling is not None)
    host.show_study(study, _ESTIMATED)
    first_part = 0.4 if compare_models else 1.0
    analysis = analyse(pilot, top, sampling, seed, host.progress.part(0, first_part))
    ranked = (
        set_up.ranked_models(pilot, fit_variation is not None, host.progress.part(first_part, 1))
        if compare_models
        else []
    )
    analysis.warnings[:0] = variation_warnings(analysis, study.density_unit)
    analysis.warnings.extend(about_choice(pilot, ranked, study.density_unit))
    host.caution(*analysis.warnings)
    spatial_error = analysis.representation.error(analysis.patchiness)
    fitted = pilot.as_study(analysis.fit.maximum, ground.study, spatial_error)
    fitted = _stating_variation(fitted, analysis, bool(fit_variation))
    if all(session.operation.is_dated for session in surveys.values()):
        fitted = replace(fitted, occasion_days=1.0)
    return FittedSurvey(host.log, _in_units_of_effort(fitted, surveys, host), analysis, ranked)


def _variation_terms(
    study: Study, is_fitted: bool, sigma: float | None, preference: float | None, host: Host
) -> VariationTerms:
    if not is_fitted:
        reason = tr("FIT_VARIATION is off.")
        host.unused(reason, sigma_variation=sigma, site_preference=preference)
        if study.fit_variation:
            message = tr(
                "The study plans an analysis that allows for animals that differ, but this fit "
                "takes them as alike. To keep to the plan, tick FIT_VARIATION."
            )
            host.warn(message)
        return NO_VARIATION
    if study.detector == Detector.MULTI_CATCH:
        reason = tr("it cannot be fitted for multi-catch traps.")
        host.unused(reason, site_preference=preference or None)
    return VariationTerms.of(sigma, preference)


def _stating_variation(study: Study, analysis: PilotFit, is_fitted: bool) -> Study:
    """A plain fit states only that a kind of variation is absent, and only if its data say so.

    Its σ, λ0 and density are not those of animals that differ, so it never adds variation to them.
    """
    if not is_fitted:
        absent: dict[str, Any] = dict.fromkeys(analysis.variation_check.rejected, 0.0)
        return replace(study, **absent)
    found = analysis.pilot.structure.variation_of(analysis.fit.maximum.theta)
    return replace(
        study,
        sigma_variation=found.sigma,
        site_preference=None if study.detector == Detector.MULTI_CATCH else found.preference,
        fit_variation=bool(found) or None,
    )


def sampling_for(
    method: Any, chains: int | None, samples: int | None, seed: int, host: Host
) -> Sampling | None:
    """Returns the settings of a Bayesian fit, or None for maximum likelihood."""
    if Method.of(method, "METHOD") != Method.BAYESIAN:
        host.unused(chains=chains, samples=samples)
        return None
    given = {"chains": chains, "samples": samples, "seed": seed}
    return Sampling(**{name: value for name, value in given.items() if value is not None})


def survey_crs(survey: Any) -> str:
    """Returns the plane of a survey's stations, and refuses what is not a survey."""
    if not (hasattr(survey, "stations") and hasattr(survey, "detections")):
        raise InputError("STATIONS", tr("Give a survey, such as `read_survey` returns."))
    return str(getattr(survey.stations, "crs", "") or "")


def sessions_of(
    survey: Any, crs: str, detector: Detector, host: Host, utc_offset: float | None = None
) -> tuple[dict[str, Survey], Detectors]:
    """Returns the sessions and the working stations of a survey, in the plane `crs`."""
    stations = as_detectors(survey.stations, "STATIONS", crs)
    if crs and metres_per_unit(crs) not in (1, None):
        host.check_plane(stations.xy, crs)
    detections = Attributes.of(survey.detections, "DETECTIONS")
    return sessions_in(stations, detections, detector, host.warn, utc_offset)


def _in_units_of_effort(study: Study, surveys: dict[str, Survey], host: Host) -> Study:
    """λ0 is for one unit of effort, and a pilot may have had many on each occasion.

    secr's files often put a whole survey's days on one occasion. A design gives each detector one
    unit on each occasion, so for counts the study takes the pilot's length in those units.
    """
    tables = [survey.operation.usage for survey in surveys.values()]
    if any(table is None for table in tables):
        return study
    length = round(np.mean([Usage.of(table).length for table in tables]))
    if length <= 1.05 * study.occasions:
        return study
    if study.detector == Detector.COUNT:
        return replace(study, occasions=min(length, limits.OCCASIONS), occasion_days=None)
    message = tr(
        "λ0 is for one unit of effort, and the stations had up to {0} on each occasion. A design "
        "gives new detectors only one, so for a survey like this one make LAMBDA0 {0} times as "
        "high."
    )
    host.caution(message.format(number(length / study.occasions)))
    return study
