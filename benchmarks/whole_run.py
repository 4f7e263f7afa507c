"""Times a Tost design as the dialog runs it, here and in another release, side by side.

Give the other release's folder, such as one that `git archive` filled. Each release runs in a
process of its own, with its own dialog's defaults, and they take turns.
"""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
REPEATS = 5
_TIMES = "times:"


def as_in_dialog(name: str) -> dict[str, Any]:
    """Returns what an algorithm's dialog passes if nothing in it is changed."""
    from qgis.core import QgsApplication

    algorithm = QgsApplication.processingRegistry().algorithmById(f"scrdesign:{name}")
    return {
        p.name(): "TEMPORARY_OUTPUT" if p.isDestination() else p.defaultValueForGui()
        for p in algorithm.parameterDefinitions()
        if not p.isDestination() or p.createByDefault()
    }


def _serve(root: str, region: str) -> None:
    """Runs the design with the release at `root`, once for each seed that is read."""
    sys.path.insert(0, str(Path(root) / "scripts"))
    from headless import qgis_with_plugin

    with qgis_with_plugin():
        import processing

        inputs = {"REGION": region, "SIGMA": 3000, "LAMBDA0": 1, "DENSITY": 2, "COUNT": 60}
        inputs = as_in_dialog("optimize") | inputs | {"OCCASIONS": 1}
        for seed in sys.stdin:
            wall, cpu = time.perf_counter(), time.process_time()
            processing.run("scrdesign:optimize", inputs | {"SEED": int(seed)})
            print(_TIMES, time.perf_counter() - wall, time.process_time() - cpu, flush=True)


def _run(release: subprocess.Popen[str], seed: int) -> list[float]:
    print(seed, file=release.stdin, flush=True)
    line = next(line for line in release.stdout or () if line.startswith(_TIMES))
    return [float(seconds) for seconds in line.split()[1:]]


def _compare(other: str) -> None:
    from harness import table
    from reference import DATA

    # Each release keeps its compiled code in its own folder, since one would clear out the other's.
    environment = {name: text for name, text in os.environ.items() if name != "SCR_DESIGN_CACHE"}
    releases = [
        subprocess.Popen(
            [sys.executable, __file__, root, str(DATA / "tost/region.gpkg")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=environment,
        )
        for root in (str(ROOT), other)
    ]
    _loading, *pairs = ([_run(each, seed) for each in releases] for seed in range(REPEATS + 1))
    rows = []
    for index, clock in enumerate(("Waiting", "Processor")):
        ours, theirs = (statistics.median(pair[side][index] for pair in pairs) for side in (0, 1))
        rows.append((clock, ours, theirs, ours / theirs))
    table(f"Seconds, median of {REPEATS} seeds", ("Time", "This", "The other", "Ratio"), rows)
    for release in releases:
        release.communicate()


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    (_compare if len(sys.argv) == 2 else _serve)(*sys.argv[1:])
