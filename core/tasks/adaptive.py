"""The steps of a two-phase survey (Wong, Fuller and Royle 2018): plan it, select sites, fit it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..adaptive.schemes import Scenario, SchemeComparison, SchemeResult, compare_schemes
from ..adaptive.selection import PhaseCosts, Selection, select, site_detectors
from ..adaptive.twophase import TwoPhase, TwoPhaseFit, fit_two_phase
from ..arrays import Array
from ..choices import Abundance, DensityUnit, Detector, Function, IndexType, Method, SitePattern
from ..errors import InputError, require_between, require_positive
from ..fitting.estimation import Estimate
from ..inputs.attributes import Attributes
from ..inputs.detectors import Detectors
from ..inputs.indexsites import IndexSites
from ..inputs.tables import field_covariates
from ..model.parameters import Model
from ..reports import adaptive as reports
from ..reports.estimates import density_outputs, estimate_records, estimate_summary, in_units
from ..reports.page import Page, Verdict
from ..text import number, percent, tr
from .fitting import sampling_for, sessions_of, survey_crs
from .ground import require_metres
from .host import PYTHON, Host, task
from .result import Result

_SHARING_SIGMAS = 5.0  # The width of a 95% home range.


@dataclass(frozen=True, eq=False, repr=False)
class SelectedSites(Result):
    """The sites that go to phase two, and the detectors in them."""

    sites: IndexSites
    detectors: Detectors
    """With each one's `site`. There are none without `detectors_per_site`."""
    _selection: Selection

    @property
    def selected(self) -> Array:
        """For each site, whether it goes to phase two."""
        return self._selection.chosen

    @property
    def threshold(self) -> float:
        """Every site whose index is above this is selected."""
        return self._selection.threshold

    @property
    def table(self) -> dict[str, Array]:
        """The columns that the toolbox adds to the sites."""
        conditions = [self.selected, np.isnan(self._selection.index)]
        status = np.select(conditions, ["phase two", "no index"], "index only")
        return {"selected": self.selected, "status": status}

    @property
    def verdict(self) -> Verdict:
        return reports.selection_verdict(self._selection, not self.warnings)

    @property
    def outputs(self) -> dict[str, Any]:
        return {
            "SELECTED": int(self.selected.sum()),
            "THRESHOLD": self.threshold,
            "EFFORT_SAVED": self._selection.effort_saved,
            "COST": self._selection.cost,
            "COST_SAVED": self._selection.cost_saved,
        }

    def summary(self) -> Sequence[Sequence[str]]:
        statuses, counts = np.unique(self.table["status"], return_counts=True)
        return [(str(status), str(count)) for status, count in zip(statuses, counts)]

    def fill(self, page: Page) -> None:
        places = self.sites.centres, self.sites.outlines, self.detectors.xy, self.sites.crs
        reports.selection_report(page, self._selection, *places)


@task()
def adaptive_select(
    sites: Any,
    index_field: str,
    *,
    threshold: float | None = None,
    affordable: int | None = None,
    sigma: float = 0.0,
    cost_index: float = 1.0,
    cost_scr: float = 10.0,
    detectors_per_site: int | None = None,
    detector_pattern: Any = None,
    detector_spacing: float | None = None,
    bearing: float | None = None,
    seed: int = 1,
    host: Host = PYTHON,
) -> SelectedSites:
    """Selects the `IndexSites` whose index is above `threshold`, or the `affordable` highest.

    - `sigma`: in metres, to check that the sites are too far apart to share animals.
    - `cost_index`, `cost_scr`: of each phase at one site.
    - `detectors_per_site`: lays so many in each selected site, in a `detector_pattern` (by default
      a "transect"), `detector_spacing` apart (σ) and along a compass `bearing` (0).
    """
    sites = IndexSites.of(sites)
    require_metres(sites.centres, sites.crs, "SITES", host)
    require_between("SIGMA", sigma, 0)
    costs = PhaseCosts(cost_index, cost_scr)
    selection = select(sites.index(index_field), threshold, affordable, costs, seed)
    offsets = np.empty((0, 2))
    if detectors_per_site is None:
        host.unused(
            detector_pattern=detector_pattern, detector_spacing=detector_spacing, bearing=bearing
        )
    else:
        pattern = SitePattern.of(detector_pattern or SitePattern.TRANSECT, "DETECTOR_PATTERN")
        spacing = sigma if detector_spacing is None else detector_spacing
        offsets = site_detectors(pattern, detectors_per_site, spacing, bearing or 0.0)
    host.caution(*selection.doubts(sites.close_pairs(_SHARING_SIGMAS * sigma), sigma))
    detectors = _detectors_in(sites, np.flatnonzero(selection.chosen), offsets, host)
    return SelectedSites(host.log, sites, detectors, selection)


def _detectors_in(sites: IndexSites, chosen: Array, offsets: Array, host: Host) -> Detectors:
    by_site, site_names = sites.centres[chosen, None] + offsets, sites.names
    names = [f"{site_names[site]}-{at + 1}" for site in chosen for at in range(len(offsets))]
    outlines = sites.outlines if len(offsets) else []
    strays = (~outlines[site].contains(xy) for site, xy in zip(chosen, by_site) if outlines)
    if outside := sum(int(is_outside.sum()) for is_outside in strays):
        message = tr("{0} detectors lie outside their site. Lower DETECTOR_SPACING, or move them.")
        host.caution(message.format(outside))
    table = Attributes({"site": [site_names[site] for site in np.repeat(chosen, len(offsets))]})
    return Detectors(by_site.reshape(-1, 2), names, None, table, sites.crs)


@dataclass(frozen=True, eq=False, repr=False)
class FittedPhases(Result):
    """A fitted two-phase survey. Densities are per square metre, but in `outputs` and tables."""

    sites: IndexSites
    _outcome: TwoPhaseFit
    _unit: DensityUnit

    @property
    def estimates(self) -> dict[str, Estimate]:
        """Every quantity and coefficient by name, with its standard error and 95% interval."""
        return self._outcome.fit.estimates

    @property
    def density(self) -> float:
        """The mean over all sites."""
        return self.estimates["density"].value

    @property
    def table(self) -> list[dict[str, Any]]:
        """A row for each estimate, with the toolbox's fields."""
        return estimate_records(in_units(self.estimates, self._unit))

    @property
    def by_site(self) -> dict[str, Array]:
        """The columns that the toolbox adds to the sites, such as each one's `abundance`."""
        joint, summaries = self._outcome.joint, self._outcome.sites
        return {
            "surveyed": joint.is_surveyed,
            "detected": joint.detected,
            **dict(zip(("abundance", "se", "lower", "upper"), summaries.T)),
            "density": summaries[:, 0] / joint.area * self._unit.square_metres,
        }

    @property
    def verdict(self) -> Verdict:
        return reports.adaptive_fit_verdict(self._outcome, self._unit, not self.warnings)

    @property
    def outputs(self) -> dict[str, Any]:
        return {
            **density_outputs(in_units(self.estimates, self._unit)),
            "ABUNDANCE": self.estimates["total"].value,
            "P0": self.estimates["p0"].value,
            "INDEX_RATE": self.estimates["index_rate"].value,
        }

    def summary(self) -> Sequence[Sequence[str]]:
        rows = in_units(self.estimates, self._unit)
        return estimate_summary(rows, "density", "total", "sigma", "index_rate")

    def fill(self, page: Page) -> None:
        places = self.sites.centres, self.sites.outlines, self.sites.crs
        reports.adaptive_fit_report(page, self._outcome, *places, self._unit)


@task()
def adaptive_fit(
    sites: Any,
    index_field: str,
    survey: Any,
    *,
    site_radius: float | None = None,
    index_type: Any = IndexType.COUNT,
    abundance_model: Any = Abundance.POISSON,
    site_covariates: Sequence[str] = (),
    detector: Any = Detector.COUNT,
    detection_function: Any = Function.HHN,
    shape: float | None = None,
    spacing: float | None = None,
    density_unit: Any = DensityUnit.PER_100_KM2,
    method: Any = Method.MAXIMUM_LIKELIHOOD,
    chains: int | None = None,
    samples: int | None = None,
    seed: int = 1,
    host: Host = PYTHON,
) -> FittedPhases:
    """Estimates density from the index at all the `IndexSites`, and the `survey` of some.

    - `site_radius`: in metres, if the sites are points.
    - `index_type`: a "count", or a "detection" that is 0 or 1.
    - `abundance_model`: "poisson", or "gamma_poisson" for a patchy species.
    - `site_covariates`: fields of the sites on which log abundance depends.
    - `spacing`: the side of the cells over which a site's animals are summed.

    The other options are as in `Study` and `fit`.
    """
    sampling = sampling_for(method, chains, samples, seed, host)
    sites = IndexSites.of(sites, survey_crs(survey))
    if sites.outlines:
        host.unused(site_radius=site_radius)
    elif site_radius is None:
        raise InputError("SITE_RADIUS", tr("The sites are points. Give their radius in metres."))
    else:
        require_positive("SITE_RADIUS", site_radius)
        sites = sites.as_circles(site_radius)
    if sites.close_pairs(0.0):
        host.warn(tr("Some sites touch or overlap, so their animals may be counted twice."))
    index, index_type = sites.index(index_field), IndexType.of(index_type, "INDEX_TYPE")
    _check_index(index[np.isfinite(index)], index_type, host)
    covariates = field_covariates(sites.attributes, len(sites), site_covariates, "SITE_COVARIATES")[
        0
    ]
    detector = Detector.of(detector, "DETECTOR")
    sessions = list(sessions_of(survey, sites.crs, detector, host)[0].values())
    if len(sessions) > 1:
        raise InputError("STATIONS", tr("It has several sessions. Import one of them."))
    data = TwoPhase(
        sites.outlines,
        np.array([outline.area for outline in sites.outlines]),
        index,
        covariates,
        sessions[0],
        index_type,
        Abundance.of(abundance_model, "ABUNDANCE_MODEL"),
        detector,
        *_curve(detection_function, shape, host),
        spacing,
    )
    unit = DensityUnit.of(density_unit, "DENSITY_UNIT")
    outcome = fit_two_phase(data, sampling, seed, host.progress)
    host.caution(*outcome.warnings)
    return FittedPhases(host.log, sites, outcome, unit)


def _check_index(known: Array, index_type: IndexType, host: Host) -> None:
    if not known.any():
        raise InputError("INDEX_FIELD", tr("It is empty or zero at every site. Choose another."))
    if index_type == IndexType.COUNT and np.any(known % 1):
        raise InputError("INDEX_FIELD", tr("A count needs whole numbers. Give counts, not rates."))
    if index_type == IndexType.COUNT and known.max() == 1:
        host.warn(tr("The index is only 0 or 1. If it is a detection, say so in INDEX_TYPE."))


def _curve(function: Any, shape: float | None, host: Host) -> tuple[Function, float | None]:
    function = Function.of(function, "DETECTION_FUNCTION")
    if not function.has_shape:
        host.unused(shape=shape)
    return function, shape if function.has_shape else None


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedSchemes(Result):
    """How five ways of running and analysing a two-phase survey perform."""

    _comparison: SchemeComparison

    @property
    def best_threshold(self) -> float | None:
        """The threshold that buys the most precision for the money; None if none is sound."""
        best = self._comparison.recommended
        return None if best is None else best.threshold

    @property
    def table(self) -> list[dict[str, Any]]:
        """A row for each scheme, with the toolbox's fields."""
        return [_scheme_row(scheme) for scheme in self._comparison.schemes]

    @property
    def sweep(self) -> list[dict[str, Any]]:
        """A row for the adaptive scheme at each threshold."""
        return [_scheme_row(scheme) for scheme in self._comparison.sweep]

    @property
    def verdict(self) -> Verdict:
        return reports.schemes_verdict(self._comparison, not self.warnings)

    @property
    def outputs(self) -> dict[str, Any]:
        return {"BEST_THRESHOLD": self.best_threshold}

    def summary(self) -> Sequence[Sequence[str]]:
        rows = (
            (row["scheme"], percent(row["bias"]), percent(row["rmse"]), number(row["cost"]))
            for row in self.table
        )
        return [(tr("Scheme"), tr("Bias"), tr("Total error"), tr("Cost")), *rows]

    def fill(self, page: Page) -> None:
        reports.schemes_report(page, self._comparison)


def _scheme_row(scheme: SchemeResult) -> dict[str, Any]:
    _, bias, rmse, coverage = scheme.performance()
    row = {
        "scheme": scheme.name,
        "bias": bias.value,
        "rmse": rmse.value,
        "coverage": coverage.value,
        "sites": scheme.sites,
        "cost": scheme.cost,
        "threshold": float(scheme.threshold),
        "failed": scheme.failed,
        "bias_se": bias.error,
        "rmse_se": rmse.error,
    }
    for quantity in ("sigma", "p0"):
        for name, figure in zip(("bias", "rmse", "coverage"), scheme.performance(quantity)[1:]):
            row[f"{quantity}_{name}"] = figure.value
    return row


@task()
def adaptive_simulate(
    *,
    site_count: int = 100,
    abundance: float = 2.0,
    dispersion: float | None = None,
    index_rate: float = 3.0,
    index_type: Any = IndexType.COUNT,
    threshold: float | None = None,
    thresholds: Sequence[float] | None = None,
    sigma: float = 1000.0,
    lambda0: float = 0.1,
    occasions: int = 3,
    detector: Any = Detector.PROXIMITY,
    detection_function: Any = Function.HN,
    shape: float | None = None,
    site_width: float | None = None,
    site_height: float | None = None,
    detectors_per_site: int = 51,
    detector_pattern: Any = SitePattern.U_TRANSECT,
    detector_spacing: float | None = None,
    cost_index: float = 1.0,
    cost_scr: float = 10.0,
    replicates: int = 1000,
    seed: int = 1,
    host: Host = PYTHON,
) -> SimulatedSchemes:
    """Simulates whether a two-phase survey would pay. The defaults are the paper's, with σ as 1 km.

    - `site_count` sites of `site_width` by `site_height` metres (5σ by 6σ) hold a mean `abundance`
      of animals: Poisson, or gamma-Poisson with this `dispersion`.
    - Each animal adds `index_rate` to its site's index. Sites above `threshold` (4 for a count, 0
      for a detection) go to phase two, and each of `thresholds` is tried as well.
    - The other options are as in `Study` and `adaptive_select`; `detector_spacing` is σ/10.
    """
    index_type = IndexType.of(index_type, "INDEX_TYPE")
    if index_type != IndexType.COUNT and (threshold is None or threshold > 0):
        host.unused(tr("a detection index is only 0 or 1, so 0 was used."), threshold=threshold)
        threshold = 0.0
    curve = _curve(detection_function, shape, host)
    scenario = Scenario(
        sites=site_count,
        abundance=abundance,
        dispersion=dispersion,
        index_rate=index_rate,
        index_type=index_type,
        threshold=Scenario.threshold if threshold is None else threshold,
        model=Model(sigma, lambda0, 1.0, occasions, Detector.of(detector, "DETECTOR"), *curve),
        site_size=(
            5 * sigma if site_width is None else site_width,
            6 * sigma if site_height is None else site_height,
        ),
        pattern=SitePattern.of(detector_pattern, "DETECTOR_PATTERN"),
        detectors=detectors_per_site,
        spacing=sigma / 10 if detector_spacing is None else detector_spacing,
        costs=PhaseCosts(cost_index, cost_scr),
    )
    swept = None if thresholds is None else sorted(set(thresholds)) or None
    comparison = compare_schemes(scenario, replicates, swept, seed, host.progress)
    host.caution(*comparison.doubts())
    return SimulatedSchemes(host.log, comparison)
