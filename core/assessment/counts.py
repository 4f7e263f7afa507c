"""Expected sample sizes (Efford's formulas) and Dupont's detection criteria."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, product
from ..choices import Detector, Distribution
from ..likelihood.histories import movements
from ..model.distances import Distances, batch_distances, hazards, site_batches
from ..model.encounters import Rates
from ..model.exposure import Exposure, require_room_for_spells
from ..model.landscape import Landscape, Sites, class_parts
from ..model.parameters import Model
from ..model.sample import Detected, rates_to_sample, sample_detections
from ..runtime.progress import SILENT, Progress


@dataclass(frozen=True, eq=False)
class Counts:
    """The expected sample sizes of a survey."""

    n: float
    """Animals detected."""
    r: float
    """Recaptures."""
    m: float
    """Movements: recaptures at another detector than the one before."""
    n2: float
    """Animals detected at two or more detectors."""
    abundance: float
    """Animals on the mask at any one time."""
    area: float
    """Effective sampling area, in square metres."""
    cv_rule: float
    """Efford and Boulanger's rule of thumb for the CV of density."""
    coverage: Array
    """For each cell, the probability that an animal centred there is detected."""
    detections: Array
    """For each detector, the expected number of detections."""
    newcomers: float = 0.0
    """Animals that arrive on the mask during the survey, in place of others."""

    @property
    def p_bar(self) -> float:
        """Dupont's p̄: the share of the mask's animals that are detected."""
        return self.n / (self.abundance + self.newcomers)

    @property
    def p_bar_m(self) -> float:
        """Dupont's p̄m: the share that are detected at two or more detectors."""
        return self.n2 / (self.abundance + self.newcomers)


def expected_counts(
    landscape: Landscape, model: Model, detectors: Sites, progress: Progress = SILENT
) -> Counts:
    """The sample sizes to expect at these detectors, with their usage, summed over classes.

    They follow Efford's formulas. Where animals differ, the movements come from a fixed sample of
    animals. With a learnt response, so does all but E(n). So does the change that turnover makes.
    """
    parts = [
        _by_sample(landscape, part, sites)
        if part.variation or part.learnt_factor
        else _of_alike(landscape, part, sites, progress)
        for part, sites in class_parts(model, detectors)
    ]
    if len(parts) == 1:
        return parts[0]
    sums = {
        name: sum(getattr(counts, name) for counts in parts)
        for name in ("n", "r", "m", "n2", "abundance", "detections", "newcomers")
    }
    means = {
        name: sum(getattr(counts, name) * share for counts, share in zip(parts, model.shares))
        for name in ("area", "coverage")
    }
    return Counts(
        **sums, **means, cv_rule=rule_of_thumb(model, sums["n"], sums["r"], sums["abundance"])
    )


def sampling_area(landscape: Landscape, model: Model, detectors: Sites) -> float:
    """The effective sampling area alone, in square metres."""
    exposure = Exposure.planned(model, detectors)
    each = (
        rates_to_sample(landscape, *part, exposure)[0] for part in class_parts(model, detectors)
    )
    return float(model.shares @ [rates.coverage @ landscape.habitat for rates in each])


class _Batch(NamedTuple):
    """Some detectors, with their hazard per occasion at each cell within reach."""

    detectors: slice
    pairs: Distances
    hazard: Array

    def used(self, usage: Array) -> Array:
        """The hazards times `usage`, which has a value for every detector of the survey."""
        usage = usage[self.detectors]
        if np.all(usage == 1):
            return self.hazard
        return self.hazard * np.repeat(usage, np.diff(self.pairs.start))


def _of_alike(landscape: Landscape, model: Model, detectors: Sites, progress: Progress) -> Counts:
    closed = _by_formulas(landscape, model, detectors, progress)
    if not (model.turnover and closed.n > 1e-9):
        return closed
    rates, _ = rates_to_sample(landscape, model, detectors, Exposure.planned(model, detectors))
    sample = sample_detections(rates, landscape.animals(model), model, detectors.xy, 2)
    return _with_turnover(closed, sample, model)


def _sample_totals(sample: Detected, detectors: int) -> tuple[float, float, float, Array]:
    """Its animals, movements, animals that moved, and detections at each detector."""
    met, weights = sample.detections, sample.weights
    moved = movements(*met)
    n, m, n2 = (float(part.sum()) for part in (weights, weights[moved], weights[np.unique(moved)]))
    return n, m, n2, np.bincount(met.site, weights[met.animal], detectors)


def _with_turnover(closed: Counts, sample: Detected, model: Model) -> Counts:
    """The counts of a `closed` population, changed as any turnover changes those of its sample."""
    if sample.with_turnover is None:
        return closed
    n0, m0, twice0, detections0 = _sample_totals(sample, len(closed.detections))
    n1, m1, twice1, detections1 = _sample_totals(sample.with_turnover, len(closed.detections))
    n, detections = closed.n + n1 - n0, (closed.detections + detections1 - detections0).clip(0)
    r = float(_excess(detections.sum(), np.array(n)))
    newcomers = closed.abundance * model.turnover * model.occasions
    return replace(
        closed,
        n=n,
        r=r,
        m=closed.m * m1 / max(m0, 1e-300),
        n2=closed.n2 * twice1 / max(twice0, 1e-300),
        cv_rule=rule_of_thumb(model, n, r, closed.abundance + newcomers),
        detections=detections,
        newcomers=newcomers,
    )


def _by_formulas(
    landscape: Landscape, model: Model, detectors: Sites, progress: Progress
) -> Counts:
    """Efford's formulas hold within each spell of constant usage, and the spells are chained."""
    heights, radius = landscape.heights(model, detectors), model.reach()
    animals, cells = landscape.animals(model), len(landscape)
    exposure = Exposure.planned(model, detectors)
    spell_usage, spell_lengths = exposure.spells
    require_room_for_spells(4 * len(spell_lengths) * cells)
    batches = []
    spell_hazard = np.zeros((len(spell_lengths), cells))  # of all detectors, on one occasion
    for part in site_batches(landscape, len(detectors), radius):
        pairs = batch_distances(landscape, detectors.xy[part], radius)
        hazard = hazards(model, heights[part], pairs)
        batches.append(_Batch(part, pairs._replace(distance=np.empty(0)), hazard))
        for total, usage in zip(spell_hazard, spell_usage):
            progress.check()
            total += np.bincount(pairs.cell, batches[-1].used(usage), cells)
    whole_hazard = product(spell_lengths, spell_hazard)
    coverage = -np.expm1(-whole_hazard)
    seen_in_spell = -np.expm1(-spell_lengths[:, None] * spell_hazard)

    # For an animal of each cell in each spell: its detections, and the chance that a recapture
    # within the spell is at the same detector as the detection before.
    caught, repeats = np.zeros((2, *spell_hazard.shape))
    # Over the survey: the chance that one detector alone detects it, and how often it begins a
    # spell at the detector where it was last detected.
    lone, resumed = np.zeros((2, cells))
    detections = []
    for batch in batches:
        cell = batch.pairs.cell
        pair_caught: Any = 0.0
        last_here: Any = 0.0
        nowhere_else: Any = 1.0
        for spell, (usage, occasions) in enumerate(zip(spell_usage, spell_lengths.tolist())):
            progress.check()
            hazard, everywhere = batch.used(usage), spell_hazard[spell][cell]
            share = hazard / np.maximum(everywhere, 1e-300)
            if model.detector == Detector.MULTI_CATCH:
                per_occasion = -np.expm1(-everywhere) * share
                nowhere_else *= (np.exp(-everywhere) + per_occasion) ** occasions
            else:
                per_occasion = hazard if model.detector == Detector.COUNT else -np.expm1(-hazard)
            pair_caught += occasions * per_occasion
            caught[spell] += occasions * np.bincount(cell, per_occasion, cells)
            repeats[spell] += np.bincount(cell, share**2, cells)
            if len(spell_lengths) > 1:
                seen = seen_in_spell[spell][cell]
                resumed += np.bincount(cell, last_here * seen * share, cells)
                last_here = last_here * (1 - seen) + seen * share
        if model.detector == Detector.MULTI_CATCH:
            only_here = nowhere_else - np.exp(-whole_hazard)[cell]
        else:
            here = batch.used(exposure.total)
            only_here = np.exp(np.minimum(here - whole_hazard[cell], 0)) * -np.expm1(-here)
        lone += np.bincount(cell, only_here, cells)
        weighted = pair_caught * animals[cell]
        detections.append(np.bincount(batch.pairs.site, weighted, len(batch.pairs.start) - 1))

    within_spells = (_excess(caught, seen_in_spell) * np.maximum(1 - repeats, 0)).sum(axis=0)
    between_spells = _excess(seen_in_spell.sum(axis=0), coverage + resumed)
    n, abundance = float(animals @ coverage), float(animals.sum())
    r = float(animals @ _excess(caught.sum(axis=0), coverage))
    return Counts(
        n=n,
        r=r,
        m=float(animals @ (within_spells + between_spells)),
        n2=float(animals @ np.maximum(coverage - lone, 0)),
        abundance=abundance,
        area=float(coverage @ landscape.habitat),
        cv_rule=rule_of_thumb(model, n, r, abundance),
        coverage=coverage,
        detections=np.concatenate(detections),
    )


def _excess(larger: Array, smaller: Array) -> Array:
    """The difference, or 0 where it is only rounding."""
    return np.where(larger > (1 + 1e-12) * smaller, larger - smaller, 0.0)


def _by_sample(landscape: Landscape, model: Model, detectors: Sites) -> Counts:
    """For animals that learn or differ. What has no closed form comes from a sample."""
    exposure, animals = Exposure.planned(model, detectors), landscape.animals(model)
    rates, _ = rates_to_sample(landscape, model, detectors, exposure)
    n, abundance = float(animals @ rates.coverage), float(animals.sum())
    m = n2 = 0.0
    detections, sample = np.zeros(len(detectors)), None
    if n > 1e-9:
        learns = bool(model.learnt_factor)
        xy = detectors.xy if model.variation else None
        sample = sample_detections(rates, animals, model, xy, 2 - learns)
        _, m, n2, sampled = _sample_totals(sample, len(detectors))
        detections = sampled if learns else _detections(rates, animals, exposure)
    r = float(_excess(detections.sum(), np.array(n)))
    area, cv_rule = float(rates.coverage @ landscape.habitat), rule_of_thumb(model, n, r, abundance)
    closed = Counts(n, r, m, n2, abundance, area, cv_rule, rates.coverage, detections)
    return _with_turnover(closed, sample, model) if sample else closed


def _detections(rates: Rates, animals: Array, exposure: Exposure) -> Array:
    """Expected at each detector, of animals that never learn.

    Multi-catch traps have the exact total, and share it by their bouts.
    """
    caught = rates.expected
    if exposure.detector != Detector.COUNT:
        hazard, caught = rates.expected / exposure.total[rates.site], np.zeros(len(caught))
        for usage, occasions in zip(*exposure.spells):
            rivals = bouts = rates.variation.bouts(hazard * usage[rates.site])
            if exposure.detector == Detector.MULTI_CATCH:
                rivals = np.bincount(rates.cell, bouts)[rates.cell]
            caught += occasions * -np.expm1(-rivals) * bouts / np.maximum(rivals, 1e-300)
    of_kinds = rates.among_sigmas(animals)
    return np.bincount(rates.site, caught * of_kinds[rates.cell], len(exposure.total))


def rule_of_thumb(model: Model, n: float, r: float, abundance: float) -> float:
    """Efford and Boulanger's CV, 1/√min(n, r), with the model's correction to its variance."""
    if min(n, r) <= 0:
        return math.inf
    fixed = 1 / abundance if model.distribution == Distribution.BINOMIAL else 0.0
    return math.sqrt(max(model.correction / min(n, r) - fixed, 0.0))
