"""The roadside bias, against surveys in which density near the road is halved or doubled."""

import harness  # isort: split

from collections.abc import Iterator
from dataclasses import replace

import brute
import numpy as np
from roadsides import LAYOUTS, MODEL, SIGMA, ground, simulated, sloping, stated, with_covariate

from scr_design.core.assessment.assess import assess
from scr_design.core.assessment.roads import with_roadside
from scr_design.core.geometry.area import Lines
from scr_design.core.model.landscape import Sites
from scr_design.core.model.usage import Usage
from scr_design.core.model.variation import USUAL_VARIATION

_REPLICATES = 400


def _cases() -> Iterator[tuple]:
    for name, xy in LAYOUTS.items():
        yield name, ground(), MODEL, Sites(xy)
    near, band = Sites(LAYOUTS["within σ"]), Sites(LAYOUTS["a wide band"])
    for name, sites in (("within σ", near), ("a wide band", band)):
        yield f"{name}, with a covariate", ground(has_covariate=True), with_covariate(MODEL), sites
    for name in ("beside it", "within σ", "even"):
        yield f"{name}, with a covariate that crosses the road", *sloping(LAYOUTS[name])
    yield "within σ, no region", replace(ground(), in_region=None), MODEL, near
    yield "within σ, animals that differ", ground(), replace(MODEL, variation=USUAL_VARIATION), near
    for cell in (1 / 3, 1):
        yield f"within σ, cells of {cell:.2g}σ", ground(cell * SIGMA), MODEL, near
    even = LAYOUTS["even"]
    works = (np.abs(even[:, 1:] - 8000) < 2000) | (np.arange(10) == 0)
    long = replace(MODEL, lambda0=0.15, occasions=10)
    yield (
        "even, but far detectors work a tenth",
        ground(),
        long,
        Sites(even, usage=Usage.of(works * 1.0)),
    )


def bias() -> None:
    """Prints the stated bias beside the change in the simulated one."""

    def rows() -> Iterator[tuple[object, ...]]:
        for name, *case in _cases():
            group, row = stated(*case), [name]
            plain, plain_error = simulated(*case, 1, _REPLICATES)
            for factor, expected in ((0.5, group.if_halved), (2, group.if_doubled)):
                found, error = simulated(*case, factor, _REPLICATES)
                change = f"{100 * (found - plain):.1f} ± {100 * np.hypot(error, plain_error):.1f}"
                row += [f"{100 * expected:.1f}", change]
            yield *row, f"{100 * group.total_error:.1f}", group.matters

    header = "Layout", "Halved: stated", "Simulated", "Doubled: stated", "Simulated"
    title = f"Roadside bias, in %; {_REPLICATES} replicates"
    harness.table(title, (*header, "Total error", "Warned"), rows())


def false_alarms() -> None:
    """Prints how often layouts that cover the region evenly are warned, over random roads."""
    cluster = brute.lattice(3, 3, 1500, -1500)
    layouts = {
        "A 2σ grid": LAYOUTS["even"],
        "A 3σ grid": brute.lattice(8, 7, 3000) + np.array([1500, 1000]),
        "12 clusters": (brute.lattice(4, 3, 6300) + np.array([2550, 3700]))[:, None] + cluster,
    }

    def rows() -> Iterator[tuple[object, ...]]:
        for name, xy in layouts.items():
            model, random = replace(MODEL, density=3e-7, patchiness=0.5), np.random.default_rng(0)
            assessment = assess(ground(), [model], Sites(xy))
            networks = (
                Lines(list(random.uniform(-4000, 28_000, (random.integers(1, 5), 3, 2))))
                for _ in range(200)
            )
            found = [with_roadside(assessment, roads).roadside.hardest for roads in networks]
            largest = 100 * max(group.largest for group in found)
            yield name, 100 * assessment.total_error, largest, sum(group.matters for group in found)

    header = "Layout", "Total error", "Largest bias", "Warned"
    harness.table("Even layouts among 200 random networks of roads, in %", header, rows())


if __name__ == "__main__":
    bias()
    false_alarms()
