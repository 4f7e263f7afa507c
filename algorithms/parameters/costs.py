"""Unit costs of field work."""

from __future__ import annotations

from ...core.text import tr
from . import factories as make
from .factories import Definition


def unit_costs(per_visit: float = 0.0) -> list[Definition]:
    """Returns the parameters for the cost of a km, a detector, a visit, a detection and a day.

    `per_visit` is the default cost of a visit.
    """
    return [
        make.number(
            "COST_PER_KM",
            tr("Cost per km"),
            tr("Of travel, in any one currency. Walking counts as well as driving."),
            0.0,
        ),
        make.number(
            "COST_PER_DETECTOR",
            tr("Cost per detector"),
            tr("Paid once for each: to buy or hire it, and to set it up."),
            0.0,
        ),
        make.number(
            "COST_PER_VISIT",
            tr("Cost per visit"),
            tr("For one visit to one detector: time, bait and batteries."),
            per_visit,
        ),
        make.number(
            "COST_PER_DETECTION",
            tr("Cost per detection"),
            tr("To identify one photograph, genotype one sample or handle one capture."),
            0.0,
        ),
        make.number(
            "COST_PER_DAY",
            tr("Cost per field day"),
            tr("For one team's working day: wages, food and the vehicle."),
        ),
    ]
