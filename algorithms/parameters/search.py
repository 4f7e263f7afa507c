"""How optimize searches."""

from __future__ import annotations

from ...core.reports import wording
from ...core.text import tr
from . import factories as make
from .factories import Definition


def effort(default: float) -> Definition:
    help_text = tr(
        "As a multiple of the usual. Raise it if another SEED gives a clearly better result."
    )
    return make.number("EFFORT", tr("Length of the exchange search"), help_text, default)


def group_rule() -> Definition:
    return make.choice(
        "GROUP_RULE",
        tr("With several groups, optimise"),
        tr("The worst group makes a design that is safe for all. The mean uses their weights."),
        [tr("The worst group"), tr("The weighted mean")],
    )


def parameters() -> list[Definition]:
    """Returns the advanced parameters that choose the criterion and tune the search."""
    return make.advanced(
        make.choice(
            "CRITERION",
            tr("Criterion"),
            tr(
                "What to make as good as possible. Precision is the usual choice. The others count "
                "animals or recaptures, as in Durbach et al. (2021) and Dupont et al. (2021)."
            ),
            wording.criteria(),
        ),
        make.switch(
            "SPACING_RULE",
            tr("Keep the spacing rule"),
            tr(
                "For the count-based criteria: keep at least as many pairs of detectors 2.5–3.5σ "
                "and 3.5–4.5σ apart as a compact 2σ grid has. Precision has no need of it."
            ),
            True,
        ),
        make.choice(
            "SEARCH",
            tr("Search"),
            tr("The exchange is quicker and finds better designs. The genetic one is the paper's."),
            [tr("Annealed exchange"), tr("Genetic algorithm")],
        ),
        group_rule(),
        effort(1.0),
        make.integer(
            "POPULATION",
            tr("Genetic search: population"),
            tr("Designs in each generation. The paper used 1,000."),
            1000,
        ),
        make.integer(
            "GENERATIONS",
            tr("Genetic search: generations"),
            tr("How many times the population breeds. The paper used 50."),
            50,
        ),
        make.number(
            "MUTATION_RATE",
            tr("Genetic search: mutation rate"),
            tr("The chance, from 0 to 1, that a detector moves to a random site."),
            0.01,
            decimals=4,
        ),
        make.number(
            "ELITISM",
            tr("Genetic search: elitism"),
            tr("The share of the best designs, from 0 to 0.9, that pass on unchanged."),
            0.1,
        ),
    )
