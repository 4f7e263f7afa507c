"""The names of choices, in the order of their enums, for dialogs and reports."""

from ..text import tr


def detectors() -> list[str]:
    """Returns the label of each `Detector`, in order."""
    return [
        tr("Count (cameras: every visit counts)"),
        tr("Binary proximity (hair snares: yes or no on each occasion)"),
        tr("Multi-catch (traps that hold the animal)"),
    ]


def functions() -> list[str]:
    """Returns the label of each detection `Function`, in order."""
    return [
        tr("HHN: hazard half-normal"),
        tr("HEX: hazard exponential"),
        tr("HHR: hazard hazard-rate"),
        tr("HAN: hazard annular normal"),
        tr("HCG: hazard cumulative gamma"),
        tr("HVP: hazard variable power"),
        tr("HN: half-normal probability"),
        tr("EX: exponential probability"),
        tr("HR: hazard-rate probability"),
    ]


def criteria() -> list[str]:
    """Returns the label of each `Criterion`, in order."""
    return [
        tr("Precision: the least total error of density"),
        tr("min(n, r): the fewer of animals and recaptures"),
        tr("p̄: share of animals detected"),
        tr("p̄m: share detected at two or more detectors"),
        tr("p̄ + p̄m"),
        tr("E(r): recaptures"),
        tr("E(m): movements between detectors"),
    ]


def patterns() -> list[str]:
    """Returns the label of each `Pattern`, in order."""
    return [
        tr("Grid"),
        tr("Optimal-spacing grid"),
        tr("Solid clusters"),
        tr("Hollow clusters"),
        tr("Lacework: crossing lines"),
        tr("Spatial coverage: a subgrid in each stratum"),
        tr("Spatially balanced sample"),
        tr("Simple random sample"),
        tr("The best standard pattern"),
    ]
