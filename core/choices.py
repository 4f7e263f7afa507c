"""Choices whose numbers are stored in users' models and scripts. Append; never reorder."""

from __future__ import annotations

import re
import unicodedata
from enum import IntEnum
from typing import Any, TypeVar

from .errors import InputError
from .text import tr

Member = TypeVar("Member", bound="NamedChoice")


def _letters_of(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


class NamedChoice(IntEnum):
    """A choice that the toolbox gives by number, and that Python may also give by name."""

    @classmethod
    def of(cls: type[Member], value: Any, parameter: str) -> Member:
        """Returns the member that `value` names or numbers, or blames `parameter` for it.

        Case and punctuation do not matter, and the first word will do if no other member has it:
        "multi-catch" and "multi" both give `Detector.MULTI_CATCH`.
        """
        if isinstance(value, str):
            wanted = _letters_of(value)
            matches = [member for member in cls if _letters_of(member.name) == wanted] or [
                member for member in cls if _letters_of(member.name.split("_")[0]) == wanted
            ]
        else:
            matches = [member for member in cls if member == value]
        if len(matches) != 1:
            names = ", ".join(member.name.lower() for member in cls)
            message = tr("“{0}” is not a choice. Give one of: {1}.")
            raise InputError(parameter, message.format(value, names))
        return matches[0]


class Detector(NamedChoice):
    """What a detector records: all visits, one on each occasion, or one capture on each."""

    COUNT = 0
    PROXIMITY = 1
    MULTI_CATCH = 2


class Function(NamedChoice):
    """The detection functions, as secr names them. Those from HN on give a probability."""

    HHN = 0
    HEX = 1
    HHR = 2
    HAN = 3
    HCG = 4
    HVP = 5
    HN = 6
    EX = 7
    HR = 8

    @property
    def is_probability(self) -> bool:
        return self >= Function.HN

    @property
    def has_shape(self) -> bool:
        return self.name in ("HHR", "HAN", "HCG", "HVP", "HR")


class Distribution(NamedChoice):
    """Whether the number of animals in the region is random (Poisson) or fixed (binomial)."""

    POISSON = 0
    BINOMIAL = 1


class DensityUnit(NamedChoice):
    """The unit in which densities are typed and shown."""

    PER_100_KM2 = 0
    PER_KM2 = 1
    PER_HA = 2

    @property
    def square_metres(self) -> float:
        return (1e8, 1e6, 1e4)[self]


class MissingData(NamedChoice):
    """What stands in where a raster has no data."""

    NON_HABITAT = 0
    NEAREST = 1


class Criterion(NamedChoice):
    """What a search makes best: the precision, or one of the expected counts."""

    PRECISION = 0
    MIN_N_R = 1
    P_BAR = 2
    P_BAR_M = 3
    P_BAR_BOTH = 4
    RECAPTURES = 5
    MOVEMENTS = 6


class Search(NamedChoice):
    """How designs are searched: by exchanging single detectors, or by a genetic algorithm."""

    EXCHANGE = 0
    GENETIC = 1


class GroupRule(NamedChoice):
    """How the results for several groups of animals become one."""

    WORST = 0
    WEIGHTED_MEAN = 1


class Pattern(NamedChoice):
    """The standard layouts. BEST is whichever has the least total error."""

    GRID = 0
    OPTIMAL_GRID = 1
    SOLID_CLUSTERS = 2
    HOLLOW_CLUSTERS = 3
    LACEWORK = 4
    COVERAGE = 5
    BALANCED = 6
    RANDOM = 7
    BEST = 8

    @property
    def has_clusters(self) -> bool:
        return self.name in ("SOLID_CLUSTERS", "HOLLOW_CLUSTERS", "COVERAGE")

    @property
    def has_spacing(self) -> bool:
        return self.has_clusters or self.name in ("GRID", "LACEWORK")

    @property
    def is_random(self) -> bool:
        return self.name in ("COVERAGE", "BALANCED", "RANDOM")


class Method(NamedChoice):
    """How a model is fitted."""

    MAXIMUM_LIKELIHOOD = 0
    BAYESIAN = 1


class DateOrder(NamedChoice):
    """The order of day, month and year in a file's dates."""

    DETECT = 0
    DAY_FIRST = 1
    MONTH_FIRST = 2
    YEAR_FIRST = 3


class DecimalMark(NamedChoice):
    """The mark before the decimals of a file's numbers."""

    DETECT = 0
    POINT = 1
    COMMA = 2


class Coordinates(NamedChoice):
    """Which of a station's two pairs of coordinates is right, where nothing else tells."""

    DETECT = 0
    X_AND_Y = 1
    DEGREES = 2


class SitePattern(NamedChoice):
    """How detectors are laid out within one site of an adaptive survey."""

    TRANSECT = 0
    GRID = 1
    U_TRANSECT = 2


class IndexType(NamedChoice):
    """What phase one of an adaptive survey records at a site: a count, or just any sign."""

    COUNT = 0
    DETECTION = 1


class Abundance(NamedChoice):
    """How the number of animals varies among the sites of an adaptive survey."""

    POISSON = 0
    GAMMA_POISSON = 1


class Flank(NamedChoice):
    """Which flank's photographs identify the animals."""

    BOTH = 0
    LEFT = 1
    RIGHT = 2


class SessionDensity(NamedChoice):
    """How density may differ among sessions."""

    SAME = 0
    SEPARATE = 1
    TREND = 2


class Overnight(NamedChoice):
    """Where a field team sleeps: wherever the day ends, or at its base."""

    CAMP = 0
    BASE = 1
