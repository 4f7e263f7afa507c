"""Expected sample sizes (Efford's formulas) and Dupont's detection criteria."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..choices import Detector, Distribution
from ..likelihood.histories import movements
from ..model.distances import Distances, batch_distances, distances, hazards, site_batches
from ..model.encounters import survey_rates
from ..model.landscape import Landscape, Sites, class_parts
from ..model.parameters import Model
from ..model.sample import sample_animals
from ..runtime.progress import SILENT, Progress


@dataclass(frozen=True, eq=False)
class Counts:
    n: float
    """Animals detected."""
    r: float
    """Recaptures."""
    m: float
    """Movements: recaptures at another detector than the one before."""
    n2: float
    """Animals detected at two or more detectors."""
    abundance: float
    """Animals on the mask."""
    area: float
    """Effective sampling area, in square metres."""
    cv_rule: float
    coverage: Array
    """For each cell, the probability that an animal centred there is detected."""
    detections: Array
    """For each detector, the expected number of detections."""

    @property
    def p_bar(self) -> float:
        return self.n / self.abundance

    @property
    def p_bar_m(self) -> float:
        return self.n2 / self.abundance


def expected_counts(
    landscape: Landscape, model: Model, detectors: Sites, progress: Progress = SILENT
) -> Counts:
    parts = [_of_one_class(landscape, *own, progress) for own in class_parts(model, detectors)]
    if len(parts) == 1:
        return parts[0]
    sums = {
        name: sum(getattr(own, name) for own in parts)
        for name in ("n", "r", "m", "n2", "abundance", "detections")
    }
    means = {
        name: sum(getattr(own, name) * share for own, share in zip(parts, model.shares))
        for name in ("area", "coverage")
    }
    return Counts(
        **sums, **means, cv_rule=rule_of_thumb(model, sums["n"], sums["r"], sums["abundance"])
    )


def _of_one_class(
    landscape: Landscape, model: Model, detectors: Sites, progress: Progress
) -> Counts:
    heights, radius = landscape.heights(model, detectors), model.reach()
    animals, occasions = landscape.animals(model), model.occasions
    rows = []
    for batch in site_batches(landscape, len(detectors), radius):
        progress.check()
        pairs = batch_distances(landscape, detectors.xy[batch], radius)
        rows.append((pairs._replace(distance=np.empty(0)), hazards(model, heights[batch], pairs)))

    total = np.zeros(len(landscape))
    for pairs, hazard in rows:
        total += np.bincount(pairs.cell, hazard, len(total))
    coverage = -np.expm1(-occasions * total)

    # Per cell: detections, the chance of one detector only, and that of a repeat at the same.
    caught, lone, same = np.zeros((3, len(total)))
    detections = []
    for pairs, hazard in rows:
        progress.check()
        pair_caught, pair_lone, share = _pair_terms(model, pairs, hazard, total)
        for sums, term in ((caught, pair_caught), (lone, pair_lone), (same, share**2)):
            sums += np.bincount(pairs.cell, term, len(total))
        weighted = pair_caught * animals[pairs.cell]
        detections.append(np.bincount(pairs.site, weighted, len(pairs.start) - 1))

    recaptures = np.where(caught > (1 + 1e-12) * coverage, caught - coverage, 0.0)
    n, r, abundance = float(animals @ coverage), float(animals @ recaptures), float(animals.sum())
    counts = Counts(
        n=n,
        r=r,
        m=float(animals @ (recaptures * np.maximum(1 - same, 0))),
        n2=float(animals @ np.maximum(coverage - lone, 0)),
        abundance=abundance,
        area=float(coverage @ landscape.habitat),
        cv_rule=rule_of_thumb(model, n, r, abundance),
        coverage=coverage,
        detections=np.concatenate(detections),
    )
    return (
        _with_learning(counts, landscape, model, detectors)
        if model.learnt_factor and n > 1e-9
        else counts
    )


def _with_learning(counts: Counts, landscape: Landscape, model: Model, detectors: Sites) -> Counts:
    """First detections are as before. The rest have no closed form, and come from a sample."""
    pairs, exposure = (
        distances(landscape, detectors.xy, model.reach(1e-7)),
        np.full(len(detectors), model.occasions),
    )
    rates = survey_rates(
        [model], [landscape.heights(model, detectors)], pairs, exposure, len(landscape)
    )
    met, centre, weight = sample_animals(rates, landscape.animals(model), model, 1)
    moved, r = movements(*met), weight * (len(met.site) - len(centre))
    return replace(
        counts,
        r=r,
        m=weight * len(moved),
        n2=weight * len(np.unique(moved)),
        cv_rule=rule_of_thumb(model, counts.n, r, counts.abundance),
        detections=weight * np.bincount(met.site, minlength=len(detectors)),
    )


def _pair_terms(
    model: Model, pairs: Distances, hazard: Array, total: Array
) -> tuple[Array, Array, Array]:
    """Expected detections, the chance of being detected here alone, and the hazard's share."""
    occasions, everywhere = model.occasions, total[pairs.cell]
    share = hazard / np.maximum(everywhere, 1e-300)
    if model.detector == Detector.MULTI_CATCH:
        here, free = -np.expm1(-everywhere) * share, np.exp(-everywhere)
        return occasions * here, (free + here) ** occasions - free**occasions, share
    lone = np.exp(-occasions * (everywhere - hazard)) * -np.expm1(-occasions * hazard)
    per_occasion = hazard if model.detector == Detector.COUNT else -np.expm1(-hazard)
    return occasions * per_occasion, lone, share


def rule_of_thumb(model: Model, n: float, r: float, abundance: float) -> float:
    """Efford and Boulanger's CV, 1/√min(n, r), with the model's correction to its variance."""
    if min(n, r) <= 0:
        return math.inf
    fixed = 1 / abundance if model.distribution == Distribution.BINOMIAL else 0.0
    return math.sqrt(max(model.correction / min(n, r) - fixed, 0.0))
