"""`simulate`: runs a survey many times on simulated animals, and fits each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..assessment.check import Check, check_by_simulation
from ..errors import require_between, require_positive, require_whole
from ..inputs.blockfields import read_blocks
from ..inputs.detectors import Detectors
from ..model.analysis import Analysis
from ..plots.overlays import Overlays
from ..reports.blocks import blocked_verdict
from ..reports.layout import LayoutView
from ..reports.outputs import bias_output, layout_outputs, simulation_outputs
from ..reports.page import Page, Verdict
from ..reports.simulate import (
    predicted_rows,
    simulation_report,
    simulation_rows,
    simulation_verdict,
)
from ..runtime import limits
from ..runtime.random import generator
from ..simulation import datafiles
from ..simulation.performance import Performance
from ..simulation.replicates import Replicates, Simulation
from ..simulation.truth import Departures, SurveySimulator
from ..study.assumptions import ANALYSIS_PARAMETERS, Study, require_study
from ..study.landscapes import MaskOptions
from ..study.overrides import terms_lacking
from ..text import number, tr
from .evaluating import GivenLayout
from .host import PYTHON, Host, task
from .result import Result


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedSurveys(Result):
    """How the estimates of many simulated surveys compare with the truth.

    With several groups of animals, figures are of the one that is predicted to be hardest.
    """

    study: Study
    detectors: Detectors
    _check: Check
    _seed: int

    @property
    def performance(self) -> Performance:
        """The CV, bias, RMSE and coverage, each with its Monte Carlo error."""
        return self._check.worst.performance

    @property
    def cv(self) -> float:
        """Of the estimates of the region's mean density."""
        return self.performance.cv.value

    @property
    def bias(self) -> float:
        """Of those estimates, as a share of the true density."""
        return self.performance.bias.value

    @property
    def rmse(self) -> float:
        """Their root mean square error, likewise. It is what `expected_rmse` predicts."""
        return self.performance.rmse.value

    @property
    def expected_bias(self) -> float | None:
        """The bias that the study predicts for the analysis that was fitted."""
        return bias_output(self._check.predicted)

    @property
    def expected_rmse(self) -> float:
        """The RMSE that it predicts. It is the total error, unless two biases cancel."""
        return self._check.predicted.precision.rmse

    @property
    def coverage(self) -> float:
        """The share of the 95% intervals that held the truth."""
        return self.performance.coverage.value

    @property
    def replicates(self) -> Replicates:
        """The counts and estimates of each survey. Densities are per square metre."""
        return self._check.worst.replicates

    @property
    def table(self) -> dict[str, Array]:
        """The columns of the toolbox's table, which has a row for each survey of each group."""
        unit = self.study.density_unit.square_metres
        parts = [_columns(simulation, unit) for simulation in self._check.simulations]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def detections_file(self) -> str:
        """Returns one more simulated survey as a CSV file of detections, for `read_survey`."""
        check, sites = self._check, self._check.assessment.detectors
        model = check.departures.analysed(check.worst.model)
        simulator = SurveySimulator(check.assessment.landscape, model, sites, check.departures)
        survey = simulator.draw(1, generator(self._seed))
        names, day_share = self.detectors.given_names(), check.departures.day_share
        return datafiles.detections_file(survey, model, names, sites.usage, day_share)

    def stations_file(self, coordinates: Mapping[str, Sequence[float]] | None = None) -> str:
        """Returns that survey's CSV file of stations. `coordinates` replace its x and y columns."""
        check, sites = self._check, self._check.assessment.detectors
        covariates = check.assessment.landscape.on_detection.unique_names
        columns = {
            "station": self.detectors.given_names(),
            **(coordinates or dict(zip("xy", sites.xy.T.tolist()))),
            **dict(zip(covariates, sites.raw_covariates.T.tolist())),
        }
        model = check.departures.analysed(check.worst.model)
        return datafiles.stations_file(columns, model, sites.usage, check.departures.day_share)

    def sun_file(self) -> str:
        """Returns that survey's CSV file of sunrise and sunset."""
        return datafiles.sun_file(self._check.worst.model, self._check.departures.day_share)

    @property
    def verdict(self) -> Verdict:
        return blocked_verdict(simulation_verdict(self._check), read_blocks(self.detectors))

    @property
    def outputs(self) -> dict[str, Any]:
        expected = {"EXPECTED_BIAS": self.expected_bias, "EXPECTED_RMSE": self.expected_rmse}
        simulated = simulation_outputs(self._check.worst)
        return layout_outputs(self._check.assessment) | simulated | expected

    def summary(self) -> Sequence[Sequence[str]]:
        check = self._check
        return [*simulation_rows([check.worst])[:7], *predicted_rows([check.predicted])]

    def fill(self, page: Page) -> None:
        overlays, names = Overlays.of(self.study, self.detectors.placement), self.detectors.names
        blocks = read_blocks(self.detectors)
        view = LayoutView(self._check.assessment, self.study, overlays, names or (), blocks=blocks)
        simulation_report(page, self._check, view)


def _columns(simulation: Simulation, square_metres: float) -> dict[str, Array]:
    replicates, (lower, upper) = simulation.replicates, simulation.interval
    count = len(replicates.n)
    return {
        "replicate": np.arange(1, count + 1),
        "group": np.full(count, simulation.model.name),
        "status": np.select([simulation.failed, simulation.wild], ["failed", "wild"], "ok"),
        "n": replicates.n,
        "r": replicates.r,
        "m": replicates.m,
        "abundance": replicates.abundance,
        "density": replicates.density * square_metres,
        "lower": lower * square_metres,
        "upper": upper * square_metres,
        "truth": replicates.truth * square_metres,
        "sigma": replicates.sigma,
        "lambda0": replicates.lambda0,
        "xi": replicates.xi,
    }


@task(xy="detectors", count="replicates")
def simulate(
    study: Study,
    detectors: Any,
    replicates: int = 1000,
    seed: int = 1,
    *,
    analysis: Analysis | None = None,
    effort_field: str | None = None,
    ignore_effort: bool = False,
    true_sigma: float | None = None,
    true_lambda0: float | None = None,
    density_slope: float = 1.0,
    slope_direction: float | None = None,
    single_catch: bool = False,
    xi: float | None = None,
    day_share: float = 0.5,
    host: Host = PYTHON,
) -> SimulatedSurveys:
    """Simulates `replicates` surveys with these detectors, and fits the `analysis` to each.

    `detectors`, `analysis`, `effort_field` and `ignore_effort` are as in `evaluate`. The other
    options make the truth depart from the study, to show what a mistake would cost:

    - `true_sigma`, `true_lambda0`: the real values. Further groups are scaled like the first.
    - `density_slope`: density at one end of the region over that at the other, rising towards the
      compass bearing `slope_direction` (by default 90, the east).
    - `single_catch`: each trap closes on its first animal, but is fitted as multi-catch.
    - `xi`: the log of the detection rate by day over that by night, with `day_share` of daylight.
    """
    require_study(study)
    analysis = analysis or study.analysis
    study = study.with_analysis(replace(study.analysis, variation=analysis.variation))
    require_whole("REPLICATES", replicates, 1, limits.REPLICATES)
    sigma_factor, sigma = 1.0, study.models[0].sigma
    if true_sigma is not None:
        require_positive("TRUE_SIGMA", true_sigma)
        require_between("TRUE_SIGMA", true_sigma, sigma / 10, sigma * 10)
        sigma_factor = true_sigma / sigma
    mask = MaskOptions([sigma_factor])
    given = GivenLayout.of(study, detectors, host, effort_field, ignore_effort, mask)
    ground, study = given.ground, given.ground.study
    if density_slope == 1:
        host.unused(slope_direction=slope_direction)
    for name in terms_lacking(study):
        term = ANALYSIS_PARAMETERS[name]
        asked = False if getattr(study.analysis, term) and not getattr(analysis, term) else None
        host.unused(tr("the study has no such term."), **{name.lower(): asked})
    departures = Departures(
        sigma_factor=sigma_factor,
        lambda0_factor=1.0 if true_lambda0 is None else _lambda0_factor(true_lambda0, given, host),
        slope=density_slope,
        slope_direction=90.0 if slope_direction is None else slope_direction,
        single_catch=single_catch,
        day_effect=xi,
        day_share=day_share,
    )
    setting = ground.landscape, ground.models, given.sites
    check = check_by_simulation(
        *setting, int(replicates), seed, departures, analysis, host.progress, study.analysis
    )
    host.caution(*check.warnings)
    return SimulatedSurveys(host.log, study, given.described(check.assessment), check, seed)


def _lambda0_factor(true_lambda0: float, given: GivenLayout, host: Host) -> float:
    """A λ0 field is scaled as LAMBDA0 would be or, without that, as the field's own mean."""
    require_positive("TRUE_LAMBDA0", true_lambda0)
    if given.sites.lambda0 is None:
        return true_lambda0 / given.ground.models[0].lambda0
    field_mean = float(given.sites.lambda0.mean())
    assumed = given.ground.study.lambda0 or field_mean
    require_positive("LAMBDA0_FIELD", assumed)
    if abs(field_mean / assumed - 1) > 0.1:
        message = tr(
            "Each detector's rate is scaled by TRUE_LAMBDA0 divided by LAMBDA0. As LAMBDA0 is not "
            "the mean of LAMBDA0_FIELD, the true mean comes to {0}. Set LAMBDA0 to 0 to scale from "
            "the field's own mean."
        )
        host.warn(message.format(number(field_mean * true_lambda0 / assumed)))
    return true_lambda0 / assumed
