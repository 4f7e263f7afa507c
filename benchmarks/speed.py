"""Prints every timing in docs/performance.md. Name sections to run only those."""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, Callable

import harness  # isort: split

import baseline
import gis
import large
import numpy as np
from harness import median_time, table, timed
from osgeo import gdal
from qgis.core import QgsProcessingException
from reference import (
    DATA,
    DIALOG,
    FIELD_CASES,
    FIELD_TIMES,
    field_study,
    field_travel,
    patchy_inputs,
    rectangle_inputs,
    secr_survey,
    tiger_inputs,
    tost,
)
from whole_run import as_in_dialog

from scr_design.core import scripting
from scr_design.core.assessment.assess import assess
from scr_design.core.assessment.counts import expected_counts
from scr_design.core.assessment.information import expected_precision
from scr_design.core.choices import Criterion, Search, SessionDensity
from scr_design.core.search.constraints import Requirements
from scr_design.core.search.optimize import Settings, optimize
from scr_design.core.simulation.replicates import simulate

HEADER = ("Job", "Measured", "Method")
MEDIAN = "median of 5"
Rows = Iterator[tuple[str, str, str]]


def _tost_search(settings: Settings) -> Callable[[], Any]:
    case = tost("1c")
    needs = Requirements(case.sites.xy, 60)
    return partial(optimize, case.landscape, [case.model], case.sites, needs, settings)


def _time_to_published() -> Rows:
    case = tost("1c")
    published = min(case.result("minnr", "En"), case.result("minnr", "Er"))
    hazards = baseline.hazard_matrix(case.sites.xy, case.landscape.xy, 1.0, 3000)

    def ours(seed: int) -> float:
        for effort in 0.002 * 2.0 ** np.arange(12):
            settings = Settings(Criterion.MIN_N_R, spacing_rule=False, effort=effort, seed=seed)
            seconds, design = timed(_tost_search(settings))
            counts = expected_counts(case.landscape, case.model, case.sites.take(design.chosen))
            if round(min(counts.n, counts.r), 4) >= published:
                return seconds
        return np.inf

    def theirs(seed: int) -> float:
        search = baseline.genetic_search(hazards, case.landscape.animals(case.model), 60, 300, seed)
        return timed(lambda: any(round(value, 4) >= published for value in search))[0]

    ours(0)
    our_seconds = statistics.median(map(ours, range(1, 6)))
    baseline_seconds = statistics.median(map(theirs, range(1, 6)))
    method = "the shortest search, doubling EFFORT, that equals it to 4 decimals; median of 5 seeds"
    yield "Reach the published min(n, r)", f"{our_seconds:.3f} s", method
    method = "numpy genetic search to the same value, or 300 generations"
    yield (
        "The baseline",
        f"{baseline_seconds:.2f} s ({baseline_seconds / our_seconds:.0f} ×)",
        method,
    )


def _tost_rows() -> Rows:
    yield from _time_to_published()
    for job, settings in (
        ("min(n, r), default effort", Settings(Criterion.MIN_N_R)),
        ("Genetic search, 50 × 1,000", Settings(Criterion.MIN_N_R, Search.GENETIC)),
        ("Precision design", Settings()),
    ):
        yield job, f"{median_time(_tost_search(settings)):.2f} s", MEDIAN
    case = tost("1c")
    layout = case.landscape, case.model, case.design("minnr")
    yield "Information CV", f"{median_time(lambda: expected_precision(*layout)):.3f} s", MEDIAN
    surveys = median_time(lambda: simulate(*layout, 1000))
    yield "1,000 surveys simulated and fitted", f"{surveys:.2f} s", MEDIAN
    squared = baseline.cdist(layout[2].xy, case.landscape.xy, "sqeuclidean")
    truth = case.landscape.animals(case.model), 1.0, 3000
    plain = (
        50 * timed(lambda: [baseline.simulate_and_fit(squared, *truth, s) for s in range(20)])[0]
    )
    yield "The baseline", f"{plain:.0f} s ({plain / surveys:.0f} ×)", "scipy BFGS; 20 surveys × 50"
    inputs = {"REGION": str(DATA / "tost/region.gpkg"), "SIGMA": 3000, "LAMBDA0": 1, "DENSITY": 2}
    inputs |= dict.fromkeys(("COVERAGE", "REPORT"), gis.TEMPORARY)
    whole = median_time(lambda: gis.run("optimize", COUNT=60, **inputs))
    yield "The whole optimize run", f"{whole:.2f} s", f"processing.run; {MEDIAN}"
    study, count = patchy_inputs("square")
    inputs = study | DIALOG | dict.fromkeys(("COVERAGE", "REPORT", "STUDY_FILE"), gis.TEMPORARY)
    whole = median_time(lambda: gis.run("optimize", COUNT=count, **inputs))
    yield "The square case, with rough guesses", f"{whole:.2f} s", MEDIAN


def _variation_rows() -> Rows:
    width, height, count, lambda0, density = FIELD_CASES["plain"]
    inputs = rectangle_inputs(width, height, lambda0, density) | DIALOG | {"PATCHINESS": 0.5}
    inputs |= dict.fromkeys(("COVERAGE", "REPORT", "STUDY_FILE"), gis.TEMPORARY)
    for name, changes in (
        ("omitted", {}),
        ("at the dialog's defaults", {"SIGMA_VARIATION": 0.3, "SITE_PREFERENCE": 1}),
    ):
        run = partial(gis.run, "optimize", COUNT=count, **inputs, **changes)
        yield f"The plain case, variation {name}", f"{median_time(run, 3):.2f} s", "median of 3"
        edit = partial(gis.panel, run()["OUTPUT"])
        yield "The panel's figures for that design", f"{median_time(edit):.2f} s", MEDIAN
    fit = partial(gis.run, "fit", FIT_VARIATION=True, **tiger_inputs("restricted"))
    yield "The tigers with variation", f"{median_time(fit, 3):.2f} s", "no report; median of 3"


def _thread_rows() -> Rows:
    case = tost("1c")
    for job, work in (
        ("min(n, r) search", _tost_search(Settings(Criterion.MIN_N_R))),
        ("Precision search", _tost_search(Settings())),
        ("Simulation", partial(simulate, case.landscape, case.model, case.design("minnr"), 2000)),
    ):
        ratios = []
        work()
        for _ in range(7):
            seconds = []
            for threads in "12":
                os.environ["SCR_DESIGN_THREADS"] = threads
                seconds.append(timed(work)[0])
            ratios.append(seconds[0] / seconds[1])
        yield job, f"{statistics.median(ratios):.2f} ×", "Tost 1c; median of 7 pairs"
    del os.environ["SCR_DESIGN_THREADS"]


def _tiger_rows() -> Rows:
    inputs = tiger_inputs("full")
    seconds = median_time(lambda: gis.run("fit", **inputs))
    yield "Maximum likelihood", f"{seconds:.2f} s", f"processing.run, no report; {MEDIAN}"
    seconds, result = timed(lambda: gis.run("fit", METHOD=1, **inputs))
    fewest = gis.column(result["OUTPUT"], "ess").min()
    yield "Bayesian", f"{seconds:.1f} s for {fewest:,.0f} effective", "one run"


def _term_rows() -> Rows:
    inputs = secr_survey("bears") | {"SEX": True, "LEARNT_RESPONSE": True}
    seconds = median_time(lambda: gis.run("fit", **inputs), 3)
    yield "Bears with sex and learning", f"{seconds:.2f} s", "processing.run, no report"
    with tempfile.TemporaryDirectory() as folder:
        surveys = [_repeated_ovenbirds(Path(folder), copies) for copies in (1, 10)]
    for density in SessionDensity:
        few, many = (
            median_time(partial(gis.run, "fit", SESSION_DENSITY=int(density), **survey), 1)
            for survey in surveys
        )
        yield (
            f"5 and 50 sessions, {density.name}",
            f"{few:.2f} s, {many / few:.1f} ×",
            "one run",
        )


def _repeated_ovenbirds(folder: Path, copies: int) -> dict[str, Any]:
    files = {}
    for name in ("detections", "stations"):
        header, *rows = (DATA / f"ovenbirds/{name}.csv").read_text().splitlines()
        later = [f"{int(row[:4]) + 5 * copy}{row[4:]}" for copy in range(copies) for row in rows]
        (folder / f"{name}.csv").write_text("\n".join([header, *later]))
        files[f"{name.upper()}_FILE"] = str(folder / f"{name}.csv")
    layers = dict.fromkeys(("STATIONS", "DETECTIONS"), gis.TEMPORARY)
    survey = gis.run("importsurvey", ALL_SESSIONS=True, **files, **layers)
    return secr_survey("ovenbirds") | {name: survey[name] for name in layers}


def _script(*arguments: str, **environment: str) -> Any:
    command = [sys.executable, str(Path(__file__).with_name(arguments[0])), *arguments[1:]]
    done = subprocess.run(command, capture_output=True, check=True, env=os.environ | environment)
    return json.loads(done.stdout.splitlines()[-1])


def _large_rows() -> Iterator[tuple[object, ...]]:
    for case, criterion in (
        ("province", "MIN_N_R"),
        ("province", "PRECISION"),
        ("province", "DIALOG"),
        ("country", "MIN_N_R"),
    ):
        usual, long = (_script("large.py", case, criterion, effort) for effort in ("1", "10"))
        measured = f"{usual['seconds']:.1f} s, {usual['megabytes']:.0f} MB"
        design, grid = usual["values"]
        yield (
            f"{case}, {usual['cells']:,} cells",
            criterion,
            measured,
            design,
            long["values"][0],
            grid,
        )


def _scaling_rows() -> Rows:
    def jobs(case: str, folder: Path) -> dict[str, Callable[[], Any]]:
        width, height, _, _ = large.CASES[case]
        xy = baseline_grid(width, height)
        landscape = large.ground(case)[0]
        layout = landscape, large.MODEL, landscape.sites_at(xy)
        files = {n: str(folder / f"{case}_{n}.csv") for n in ("DETECTIONS_FILE", "STATIONS_FILE")}
        animals = {"SIGMA": 1500, "LAMBDA0": 0.1, "OCCASIONS": 20, "DENSITY": 16}
        gis.run("simulate", DETECTORS=gis.points(gis.ORIGIN + xy), REPLICATES=1, **animals, **files)
        layers = dict.fromkeys(("STATIONS", "DETECTIONS"), gis.TEMPORARY)
        survey = gis.run("importsurvey", CRS=gis.UTM, **files, **layers)
        return {
            "optimize": partial(large.design, case, Criterion.PRECISION, 1, large.AS_IN_DIALOG),
            "evaluate": partial(assess, landscape, [large.MODEL], layout[2]),
            "simulate": partial(simulate, *layout, 200),
            "fit": partial(gis.run, "fit", **{name: survey[name] for name in layers}),
        }

    def baseline_grid(width: int, height: int) -> np.ndarray:
        columns, rows = (10, 5) if width < 100 else (25, 20)
        return (
            large.lattice(columns, rows, 3000)
            + 500 * np.array([width, height])
            - 1500 * np.array([columns, rows])
        )

    def cost(work: Callable[[], Any]) -> np.ndarray:
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return np.array([timed(work)[0], peak])

    with tempfile.TemporaryDirectory() as folder:
        small, big = (jobs(case, Path(folder)) for case in ("tenth", "province"))
        for job, work in small.items():
            work()
            time, memory = cost(big[job]) / cost(work)
            method = "2,400 km² and 50 detectors, then ten times both; traced peak memory"
            yield job, f"{time:.1f} × time, {memory:.1f} × memory", method


def _start_rows() -> Rows:
    with tempfile.TemporaryDirectory() as cache:
        first, later = (_script("first_run.py", SCR_DESIGN_CACHE=cache) for _ in range(2))
    with tempfile.TemporaryDirectory() as cache:
        warmed = _script("first_run.py", "60", SCR_DESIGN_CACHE=cache)
    extra = first["run"] - later["run"]
    example = "the example, with the dialog's defaults"
    yield "Plugin load", f"{later['load']:.3f} s", "import and initProcessing"
    yield "Compiling with no warm-up", f"{extra:.1f} s more", "empty cache, less a full one"
    yield "First design of a later start, with no warm-up", f"{later['run']:.1f} s", example
    yield "First design ever, after a minute", f"{warmed['run']:.1f} s", example
    yield "The warm-up", f"{warmed['busy']:.0f} s", "60 s means that it was not over"
    yield "Longest stall of the main thread meanwhile", f"{warmed['stall']:.2f} s", ""


def _gis_rows() -> Rows:
    angle = np.linspace(0, 2 * np.pi, 100_000)
    radius = 9000 + 600 * np.sin(40 * angle) + 30 * np.sin(5000 * angle)
    ring = gis.ORIGIN + 10_000 + radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    ring[-1] = ring[0]
    region = gis.layer("Polygon", [f"POLYGON({gis.path_text(ring)})"])
    inputs = {**gis.ANIMALS, "COUNT": 30, "REPORT": gis.TEMPORARY}
    seconds = median_time(lambda: gis.run("optimize", REGION=region, **inputs), 1)
    yield "A boundary of 100,000 vertices", f"{seconds:.1f} s", "the whole optimize run"
    with tempfile.TemporaryDirectory() as folder:
        small = gis.surface(
            Path(folder) / "small.tif", lambda x, y: 100 + 90 * np.sin(x / 3 + y / 5)
        )
        options = {"width": 20_000, "height": 20_000, "outputType": gdal.GDT_Byte}
        huge = gdal.Translate(f"{folder}/huge.tif", small, creationOptions=["TILED=YES"], **options)
        inputs |= {"DENSITY_RASTERS": [huge.GetDescription()], "DENSITY_COEFFICIENTS": "0.5"}
        del huge
        for job, side in (("all needed", 22), ("a corner needed", 4)):
            seconds = timed(
                partial(gis.run, "optimize", REGION=gis.boxes((0, 0, side, side)), **inputs)
            )[0]
            yield (
                f"A raster of 20,000 × 20,000, {job}",
                f"{seconds:.1f} s",
                "the whole optimize run",
            )

    def refused() -> None:
        try:
            gis.run("optimize", REGION=gis.boxes((0, 0, 60, 40)), **{**gis.ANIMALS, "SIGMA": 3})
        except QgsProcessingException:
            return
        raise RuntimeError("It was not refused.")

    yield "Refusing σ typed in km", f"{timed(refused)[0]:.2f} s", "one run"


def _import_rows() -> Rows:
    run = _script("large_import.py")
    measured = f"{run['seconds']:.1f} s, {run['megabytes']:.0f} MB"
    yield f"{run['rows']:,} detections", measured, "to GeoPackages, with the report"


def _field_rows() -> Rows:
    study, count = field_study("plain", sigma_variation=0, site_preference=0)
    travel, hours = field_travel("plain"), FIELD_TIMES["plain"]["shortest"][0]
    seconds = median_time(lambda: scripting.design(study, count, field_hours=hours, **travel), 3)
    yield "60 detectors within a limit on hours", f"{seconds:.1f} s", "median of 3"
    for times in (1, 10):
        run = _script("large_route.py", str(times))
        job = f"A route to {500 * times:,} detectors"
        yield job, f"{run['seconds']:.0f} s, {run['megabytes']:,.0f} MB", "the whole route run"


def _series_rows() -> Rows:
    def on_tost(name: str) -> dict[str, Any]:
        values = {key: value for key, value in as_in_dialog(name).items() if value != gis.TEMPORARY}
        values |= {"REGION": str(DATA / "tost/region.gpkg"), "SIGMA": 3000, "DENSITY": 2}
        return values | {"LAMBDA0": 1 / 30, "OCCASIONS": 30, "REPORT": gis.TEMPORARY}

    detectors = gis.run("layout", **on_tost("layout") | {"COUNT": 60})["OUTPUT"]
    for job, name, more in (
        ("effort, 20 pairs", "effort", {}),
        ("effort, 15 pairs", "effort", {"LAMBDA0": 1, "OCCASIONS": 1}),
        ("effort, 20 pairs, with a survival", "effort", {"SURVIVAL": 0.8}),
        ("monitor", "monitor", {"DETECTORS": detectors}),
        ("monitor, with a survival", "monitor", {"DETECTORS": detectors, "SURVIVAL": 0.8}),
    ):
        seconds = median_time(partial(gis.run, name, **on_tost(name) | more), 3)
        yield job, f"{seconds:.1f} s", "Tost, with the dialog's defaults; median of 3"


def _large() -> None:
    header = "Case", "Criterion", "Measured", "Design", "Ten times as long", "Pattern"
    table("Large cases: min(n, r), or total error in %", header, _large_rows())


harness.run_sections(
    {
        "tost": lambda: table("Tost 1c", HEADER, _tost_rows()),
        "variation": lambda: table("Animals that differ", HEADER, _variation_rows()),
        "threads": lambda: table("Two threads against one", HEADER, _thread_rows()),
        "tigers": lambda: table("Tigers", HEADER, _tiger_rows()),
        "terms": lambda: table("Sexes, learning and sessions", HEADER, _term_rows()),
        "start": lambda: table("Starting", HEADER, _start_rows()),
        "gis": lambda: table("Large layers", HEADER, _gis_rows()),
        "import": lambda: table("Importing", HEADER, _import_rows()),
        "scaling": lambda: table("Ten times the area and detectors", HEADER, _scaling_rows()),
        "field": lambda: table("Field time", HEADER, _field_rows()),
        "series": lambda: table("Effort and trend", HEADER, _series_rows()),
        "large": _large,
    }
)
