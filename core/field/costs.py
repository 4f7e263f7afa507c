"""What a survey costs, from the user's unit costs in any one currency."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..errors import require_between


class Bill(NamedTuple):
    """The cost of a survey, by what it is spent on."""

    travel: float
    detectors: float
    visits: float
    detections: float
    days: float = 0.0

    @property
    def total(self) -> float:
        return float(sum(self))


@dataclass(frozen=True)
class UnitCosts:
    """The cost of a kilometre of travel, a detector, a visit, a detection and a field day."""

    per_km: float = 0.0
    per_detector: float = 0.0
    per_visit: float = 0.0
    """The cost of one visit to one detector."""
    per_detection: float = 0.0
    per_day: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_between(f"COST_{name.upper()}", value, 0)

    def bill(
        self, metres: float, detectors: int, rounds: int, detections: float, days: int = 0
    ) -> Bill:
        """Returns the cost of a survey whose route is `metres` long and takes so many `days`.

        Each of the `rounds` travels the whole route and visits every detector.
        """
        return Bill(
            self.per_km * rounds * metres / 1000,
            self.per_detector * detectors,
            self.per_visit * rounds * detectors,
            self.per_detection * detections,
            self.per_day * rounds * days,
        )
