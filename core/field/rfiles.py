"""Detectors and masks as files for secr and oSCR, with the R lines that read them."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

from ..arrays import Array
from ..choices import Detector
from ..spreadsheets import csv_text
from .waypoints import Waypoints

_SECR_DETECTORS = {
    Detector.COUNT: "count",
    Detector.PROXIMITY: "proximity",
    Detector.MULTI_CATCH: "multi",
}


def _word(text: str) -> str:
    """secr splits lines at white space, and gives # and / meanings of their own."""
    return re.sub(r"""[\s#/'",]+""", "_", text) or "NA"


def _words(names: Sequence[str]) -> list[str]:
    words = [_word(name) for name in names]
    is_unique = len(set(words)) == len(words)
    return words if is_unique else [f"{word}_{index}" for index, word in enumerate(words, 1)]


def _in_r(*texts: str) -> str:
    """As R's strings, with commas between."""
    return ", ".join(json.dumps(text, ensure_ascii=False) for text in texts)


def _r_script(package: str, *lines: str) -> str:
    note = "# Copy these lines into your script: the next export replaces this file."
    return "\n".join([note, "# Run them in this folder.", f"library({package})", *lines, ""])


def _r_names(names: Iterable[str]) -> str:
    return f"make.names(c({_in_r(*map(_word, names))}), unique = TRUE)"


def secr_traps_script(points: Waypoints, file: str, detector: Detector) -> str:
    """Returns the R lines that read the secr trap file named `file`."""
    kind = _in_r(_SECR_DETECTORS[detector])
    names = f", covnames = {_r_names(points.covariates)}" if points.covariates else ""
    usage = "" if points.usage is None else ", binary.usage = FALSE"
    options = f"detector = {kind}{names}{usage}"
    return _r_script("secr", f"traps <- read.traps({_in_r(file)}, {options})")


def secr_mask_script(file: str, cell_size: float) -> str:
    """Returns the R lines that read the mask file named `file`.

    Without the spacing, secr would measure the distance between every two cells.
    """
    cells = f"read.table({_in_r(file)}, header = TRUE)"
    return _r_script("secr", f"mask <- read.mask(data = {cells}, spacing = {cell_size:.10g})")


def oscr_traps_script(points: Waypoints, file: str, occasions: int, detector: Detector) -> str:
    """Returns the R lines that read the oSCR trap table named `file`."""
    reading = 'colClasses = c(trap = "character"), na.strings = c("", "NA"), encoding = "UTF-8"'
    lines, options = [f"tdf <- read.csv({_in_r(file)}, {reading})"], ""
    if points.covariates:
        options = ", trapcov.names = covariates"
        lines += [
            f"covariates <- {_r_names(points.covariates)}",
            f'names(tdf)[-(1:{occasions + 4})] <- paste0(covariates, ".1")  # As oSCR names them',
        ]
    if detector == Detector.COUNT:
        options += ", remove.extracaps = FALSE"
        lines.append('# These detectors count, so fit with encmod = "P".')
    return _r_script(
        "oSCR",
        *lines,
        "# Then, with the session, animal, occasion and trap of each detection in edf:",
        "# data <- data2oscr(edf, sess.col = 1, id.col = 2, occ.col = 3, trap.col = 4,",
        f"#   tdf = list(tdf), K = {occasions}, ntraps = {len(points.names)}{options})",
    )


def secr_traps(points: Waypoints, script: str) -> str:
    """Returns a file for `read.traps`, with `script` as a comment. Covariates follow a slash."""
    slash = ["/"] if points.covariates else []
    lines = [
        f"# Metres in {points.crs}",
        *(f"# {line}" for line in script.splitlines()[2:]),
        " ".join(
            [
                "# Detector x y",
                *["usage"] * (points.usage is not None),
                *slash,
                *map(_word, points.covariates),
            ]
        ),
    ]
    rows = zip(_words(points.names), points.xy, points.usage_cells(), *points.covariates.values())
    for name, (x, y), usage, *values in rows:
        lines.append(" ".join([name, f"{x:.2f}", f"{y:.2f}", *usage, *slash, *map(_word, values)]))
    return "\n".join(lines) + "\n"


def secr_mask(xy: Array, covariates: dict[str, Array]) -> str:
    """Returns a file for `read.mask`: the cells' centres and covariates, under a header."""
    lines = [" ".join(["x", "y", *_words(list(covariates))])]
    for (x, y), *values in zip(xy.tolist(), *covariates.values()):
        lines.append(" ".join([f"{x:.3f}", f"{y:.3f}", *(f"{value:.8g}" for value in values)]))
    return "\n".join(lines) + "\n"


def oscr_traps(points: Waypoints, occasions: int) -> str:
    """Returns oSCR's trap deployment table: usage on each occasion, a slash and covariates."""
    header = ["trap", "X", "Y", *(f"X{occasion + 1}" for occasion in range(occasions))]
    rows: list[list[Any]] = [header + (["sep", *points.covariates] if points.covariates else [])]
    columns = points.names, points.xy.tolist(), points.usage_cells(occasions)
    for name, (x, y), usage, *values in zip(*columns, *points.covariates.values()):
        rows.append([name, round(x, 2), round(y, 2), *usage, *(["/", *values] if values else [])])
    return csv_text(rows)
