"""The power to detect a trend, against simulated and fitted series of surveys."""

import harness  # isort: split

import warnings
from collections.abc import Iterator

import gis
from qgis.core import QgsApplication
from trends import GRID, SETTINGS

import scr_design as scr

_REPLICATES = 1000
_HEADER = "Stated", "Simulated", "SE stated", "SE simulated"


def _rows(**changed: float) -> Iterator[tuple[object, ...]]:
    for name, (study, xy, options) in SETTINGS.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = scr.monitor(study, xy, replicates=_REPLICATES, **options | changed).outputs
        row = [name]
        for ending in ("", "_AFRESH"):
            row += [f"{100 * found[key + ending]:.1f}" for key in ("POWER", "POWER_SIMULATED")]
            row += [f"{found[key + ending]:.4f}" for key in ("TREND_SE", "TREND_SE_SIMULATED")]
        yield tuple(row)


def power() -> None:
    """Prints the stated power and standard error beside the simulated ones."""
    title = f"Power in %, with detection shared and then afresh; {_REPLICATES} series"
    harness.table(title, ("Setting", *_HEADER * 2), _rows())


def false_alarms() -> None:
    """Prints the same for a steady population."""
    title = f"False alarms in %, with detection shared and then afresh; {_REPLICATES} series"
    harness.table(title, ("Setting", *_HEADER * 2), _rows(yearly_change=0.0))


def speed() -> None:
    """Prints the time of a run with its report, from the dialog's defaults."""
    dialog = QgsApplication.processingRegistry().algorithmById("scrdesign:monitor")
    inputs = {
        parameter.name(): parameter.defaultValueForGui()
        for parameter in dialog.parameterDefinitions()
        if not parameter.isDestination()
    }
    inputs |= gis.ANIMALS | {"DETECTORS": gis.points(GRID + gis.ORIGIN), "REPORT": gis.TEMPORARY}
    rows = [
        ("No simulation", harness.median_time(lambda: gis.run("monitor", **inputs))),
        (
            f"{_REPLICATES:,} series",
            harness.timed(lambda: gis.run("monitor", **inputs | {"REPLICATES": _REPLICATES}))[0],
        ),
    ]
    harness.table("Five surveys with 64 cameras", ("Run", "Seconds"), rows)


if __name__ == "__main__":
    power()
    false_alarms()
