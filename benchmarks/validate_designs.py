"""Designs and their precision, against Durbach et al. (2021) and against simulation."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np
from brute import lattice
from harness import table
from reference import TOST_DESIGNS, TOST_NAMES, Tost, tost

from scr_design.core.assessment.counts import expected_counts
from scr_design.core.assessment.information import expected_precision
from scr_design.core.choices import Criterion, Detector, Function
from scr_design.core.geometry.area import Surroundings
from scr_design.core.model.landscape import Landscape, Sites
from scr_design.core.model.parameters import Model
from scr_design.core.search.constraints import Requirements
from scr_design.core.search.optimize import Settings, optimize
from scr_design.core.simulation.replicates import simulate

COUNT_SCENARIOS = [name for name in TOST_NAMES if name not in ("1p", "1q")]


def _search(case: Tost, sites: Sites, settings: Settings) -> Sites:
    needs = Requirements(sites.xy, case.count)
    return sites.take(optimize(case.landscape, [case.model], sites, needs, settings).chosen)


def counts_and_searches() -> None:
    """Prints how our expected counts and min(n, r) designs compare with the published ones."""
    rows = []
    for case in map(tost, TOST_NAMES):
        errors = []
        for kind in TOST_DESIGNS:
            counts = expected_counts(case.landscape, case.model, case.design(kind))
            errors += [
                counts.n / case.result(kind, "En") - 1,
                counts.r / case.result(kind, "Er") - 1,
            ]
        found = _search(case, case.sites, Settings(Criterion.MIN_N_R, spacing_rule=False))
        counts = expected_counts(case.landscape, case.model, found)
        published = min(case.result("minnr", "En"), case.result("minnr", "Er"))
        rows.append(
            (case.name, float(np.abs(errors).max()), f"{min(counts.n, counts.r) / published:.5f}")
        )
    table(
        "Counts and min(n, r)",
        ("Scenario", "Largest error in E(n), E(r)", "Ours ÷ published"),
        rows,
    )


def published_precision() -> None:
    """Prints the predicted and simulated CVs of the published designs, beside the paper's."""
    rows = []
    for case, kind in itertools.product(map(tost, TOST_NAMES), TOST_DESIGNS):
        layout = case.landscape, case.model, case.design(kind)
        reference = case.result(kind, "cv_information") if case.name in COUNT_SCENARIOS else np.nan
        simulation = simulate(*layout, 1000)
        cv, _, _, coverage = (100 * figure.value for figure in simulation.performance)
        paper = case.result(kind, "paper_cv_simulated")
        lost = int((~simulation.kept).sum())
        rows.append(
            (
                case.name,
                kind,
                100 * expected_precision(*layout).cv,
                reference,
                cv,
                paper,
                coverage,
                lost,
            )
        )
    header = (
        "Scenario",
        "Design",
        "CV",
        "Reference",
        "Simulated",
        "Paper's",
        "Coverage",
        "Failed or wild",
    )
    table("Precision of the published designs, in %", header, rows)
    cv, reference, simulated, paper, coverage = np.array([row[2:7] for row in rows]).T
    precise = paper <= 25
    close = np.abs(simulated - paper) <= 2.5
    print(f"\nLargest error of CV: {np.nanmax(np.abs(cv / reference - 1)):.1%}.")
    print(f"Simulated CV within 2.5 points: {close[precise].sum()} of {precise.sum()} designs.")
    print(f"Coverage there: {coverage[precise].min():.1f} to {coverage[precise].max():.1f}%.")


def other_detectors() -> None:
    """Prints predicted and simulated CVs for proximity and multi-catch detectors, and for HEX."""
    mask, grid = Landscape(lattice(50, 50, 13), 13.0), Sites(lattice(10, 10, 40, 140))
    model = Model(22, 0.2, 2e-3, 5)
    rows = []
    for name, changes in {
        "binary proximity": {"detector": Detector.PROXIMITY},
        "multi-catch": {"detector": Detector.MULTI_CATCH},
        "HEX": {"function": Function.HEX, "sigma": 14, "lambda0": 0.5},
    }.items():
        layout = mask, replace(model, **changes), grid
        cv = simulate(*layout, 5000).performance.cv
        rows.append((name, 100 * expected_precision(*layout).cv, 100 * cv.value, 100 * cv.error))
    table("A large survey, 5,000 replicates, in %", ("Case", "CV", "Simulated", "Its error"), rows)


def precision_designs() -> None:
    """Prints the CVs of our precision designs beside those of the published designs."""
    rows = []
    for case in map(tost, COUNT_SCENARIOS):
        sites = case.sites
        if case.name == "1m":
            finer = np.unique(np.vstack([sites.xy + step for step in lattice(2, 2, 1000)]), axis=0)
            sites = Sites(finer[Surroundings(sites.xy, 1000).contains(finer)])
        designs = _search(case, sites, Settings()), case.design("minnr")
        cvs = [100 * expected_precision(case.landscape, case.model, d).cv for d in designs]
        simulated = [
            100 * simulate(case.landscape, case.model, d, 2000).performance.cv.value
            for d in designs
        ]
        best = min(case.result(kind, "cv_information") for kind in TOST_DESIGNS)
        rows.append((case.name, *cvs, best, cvs[0] / best, *simulated))
    header = (
        "Scenario",
        "Ours",
        "min(n, r)",
        "Best published",
        "Ratio",
        "Ours simulated",
        "min(n, r) simulated",
    )
    table("Precision designs: CV in %, 2,000 replicates", header, rows)
    ours, theirs, _, ratio, ours_simulated, theirs_simulated = np.array([row[1:] for row in rows]).T
    print(f"\nLargest ratio to the best published: {ratio.max():.3f}.")
    for name, values in (
        ("information", ours / theirs),
        ("simulation", ours_simulated / theirs_simulated),
    ):
        print(f"Geometric mean against min(n, r), by {name}: {np.exp(np.log(values).mean()):.3f}.")
