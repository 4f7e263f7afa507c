"""What the benchmarks share: the plugin on the path, timing, and printing tables."""

from __future__ import annotations

import statistics
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Callable

ROOT = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(ROOT / "scripts"), str(ROOT / "tests" / "support"), str(ROOT / "tests")]

from checkout import import_plugin  # noqa: E402

import_plugin()


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """Calls `work`, and returns the seconds that it took and its result."""
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def median_time(work: Callable[[], Any], repeats: int = 5) -> float:
    """Returns the median seconds of `repeats` calls of `work`, after one that loads the kernels."""
    work()
    return statistics.median(timed(work)[0] for _ in range(repeats))


def peak_megabytes() -> float:
    """Returns this process's peak memory. `getrusage` would also count the one that started it."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints a table as Markdown, a row at a time, since some rows are slow to come."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|", flush=True)
    for row in rows:
        cells = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def run_sections(sections: dict[str, Callable[[], None]]) -> None:
    """Runs, inside QGIS, the `sections` that the command line names, or else all of them."""
    from headless import qgis_with_plugin
    from reference import DATA

    unknown = set(sys.argv[1:]) - set(sections)
    if unknown:
        sys.exit(f"Choose among: {', '.join(sections)}")
    with qgis_with_plugin():
        for name in sys.argv[1:] or sections:
            try:
                sections[name]()
            except FileNotFoundError as error:
                if DATA.is_dir():
                    raise
                print(f"Skipped {name}, which needs the reference data ({error.filename}).")
