"""That the stated CV of a survey in blocks is what simulated surveys give."""

import gis
from harness import table

_REPLICATES = 2000


def blocks() -> None:
    """Prints the CV of 20 detectors in three blocks, beside simulation and 60 that stay put."""
    study = {"REGION": gis.boxes((0, 0, 16, 14)), "SIGMA": 1000, "LAMBDA0": 0.04, "DENSITY": 60}

    def row(detector: int, name: str) -> tuple[object, ...]:
        search = {**study, "DETECTOR": detector, "EFFORT": 0.2}
        moved = gis.run("optimize", COUNT=20, BLOCKS=3, OCCASIONS=34, MOVE_OCCASIONS=2, **search)
        still = gis.run("optimize", COUNT=60, OCCASIONS=10, **search)
        check = gis.run("simulate", DETECTORS=moved["OUTPUT"], REPLICATES=_REPLICATES)
        figures = still["CV"], moved["CV"], check["CV_SIMULATED"], check["BIAS"]
        return name, *(100 * figure for figure in (*figures, check["CI_COVERAGE"]))

    header = "Detector", "CV of 60", "CV of 20 in blocks", "Simulated CV", "Bias", "Coverage"
    rows = (row(*kind) for kind in enumerate(("Count", "Proximity", "Multi-catch")))
    table(f"Ten occasions at each of 60 sites, {_REPLICATES:,} surveys, in %", header, rows)
