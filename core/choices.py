"""Choices whose numbers are stored in users' models and scripts. Append; never reorder."""

from enum import IntEnum


class Detector(IntEnum):
    COUNT = 0
    PROXIMITY = 1
    MULTI_CATCH = 2


class Function(IntEnum):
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


class Distribution(IntEnum):
    POISSON = 0
    BINOMIAL = 1


class DensityUnit(IntEnum):
    PER_100_KM2 = 0
    PER_KM2 = 1
    PER_HA = 2

    @property
    def square_metres(self) -> float:
        return (1e8, 1e6, 1e4)[self]


class MissingData(IntEnum):
    NON_HABITAT = 0
    NEAREST = 1


class Criterion(IntEnum):
    PRECISION = 0
    MIN_N_R = 1
    P_BAR = 2
    P_BAR_M = 3
    P_BAR_BOTH = 4
    RECAPTURES = 5
    MOVEMENTS = 6


class Search(IntEnum):
    EXCHANGE = 0
    GENETIC = 1


class GroupRule(IntEnum):
    WORST = 0
    WEIGHTED_MEAN = 1


class Pattern(IntEnum):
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


class Method(IntEnum):
    MAXIMUM_LIKELIHOOD = 0
    BAYESIAN = 1


class DateOrder(IntEnum):
    DETECT = 0
    DAY_FIRST = 1
    MONTH_FIRST = 2
    YEAR_FIRST = 3


class DecimalMark(IntEnum):
    DETECT = 0
    POINT = 1
    COMMA = 2


class SitePattern(IntEnum):
    TRANSECT = 0
    GRID = 1
    U_TRANSECT = 2


class IndexType(IntEnum):
    COUNT = 0
    DETECTION = 1


class Abundance(IntEnum):
    POISSON = 0
    GAMMA_POISSON = 1


class Flank(IntEnum):
    BOTH = 0
    LEFT = 1
    RIGHT = 2


class SessionDensity(IntEnum):
    SAME = 0
    SEPARATE = 1
    TREND = 2
