"""Detectors and masks as files for secr and oSCR, with the R lines that read them.

The lines give R the user's own names and values, so that captures match. Whatever a file cannot
hold as it is, they put back.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..choices import Detector
from ..errors import InputError
from ..spreadsheets import as_text, as_typed, csv_text
from ..text import listed, tr
from .rtext import are_misread, are_numbers, strings, syntactic, variables, vector, word
from .waypoints import Waypoints

_SECR_DETECTORS = {
    Detector.COUNT: "count",
    Detector.PROXIMITY: "proximity",
    Detector.MULTI_CATCH: "multi",
}
# In a model formula these mean the package's own terms, whatever the covariates are called.
_MASK_TERMS = {"x2", "y2", "xy", "g", "session", "Session"}
_SECR_TERMS = {*"tTbBkK", "tt", "ts", "tcov", "kcov", "h2", "h3", "g", "session", "Session"}
_SECR_TERMS |= {"bn", "bk", "Bk", "Br", "bkn", "bkc", "Bkc"}
_OSCR_TERMS = {*"tTb", "sex", "session"}
_EFFORT = "log_effort"
_AS_TEXT = 'colClasses = "character", na.strings = "", encoding = "UTF-8"'


@dataclass(frozen=True)
class RFile:
    """A file for R, the lines that read it, and what its user must be told."""

    text: str
    script: str
    warnings: list[str]


def secr_traps(points: Waypoints, file: str, detector: Detector) -> RFile:
    """Returns a file for `read.traps`, to be named `file`. Covariates follow a slash."""
    points, warnings = _without_guards(points)
    names = variables(list(points.covariates))
    is_plain = all(word(name) == name != "NA" for name in points.names)
    options = f"detector = {strings(_SECR_DETECTORS[detector])}"
    options += f", covnames = {_made_names(names.values())}" if names else ""
    options += "" if points.usage is None else ", binary.usage = FALSE"
    options += "" if is_plain else r', sep = "\t", na.strings = ""'
    reading = f"traps <- read.traps({strings(file)}, {options})"
    # secr reads covariates a second time, without their quotation marks, so quoting is no help.
    spoilt = {
        names[field]: values
        for field, values in points.covariates.items()
        if are_misread(values) or any(word(value) != value for value in values if value)
    }
    lines = [reading, *_restoring(points.names, spoilt)]
    if not is_plain or are_misread(points.names):
        lines += [
            "# Read the session, animal, occasion and detector of each capture as text:",
            f'# captures <- read.csv("captures.csv", {_AS_TEXT})',
            "# capthist <- make.capthist(captures, traps)",
        ]
    comments = [f"Metres in {points.crs}", "library(secr)", reading]
    comments += [f"Then run the rest of {file}.R, which mends the covariates."] * bool(spoilt)
    text = "".join(f"# {comment}\n" for comment in comments) + _secr_table(points, is_plain)
    warnings += _of_names(names, "secr", _SECR_TERMS) + _of_secr_cells(points, spoilt)
    return RFile(text, _script("secr", *lines), warnings)


def _secr_table(points: Waypoints, is_plain: bool) -> str:
    """Unless names are plain, they are quoted and tabs part the columns."""
    slash, usage = ["/"] * bool(points.covariates), points.usage_cells()
    headings = _occasion_headings(len(usage[0]))
    # One heading serves only where an import can tell how many columns it stands for.
    if is_plain and headings and (slash or len(headings) == 1):
        headings = ["usage"]
    rows = [["# Detector", "x", "y", *headings, *slash, *map(word, points.covariates)]]
    columns = points.names, points.xy, usage, *points.covariates.values()
    for name, (x, y), efforts, *values in zip(*columns):
        cell = name if word(name) == name else '"' + name.replace('"', '""') + '"'
        rows.append([cell, f"{x:.2f}", f"{y:.2f}", *efforts, *slash, *map(word, values)])
    return "".join((" " if is_plain else "\t").join(row) + "\n" for row in rows)


def _restoring(detectors: Sequence[str], covariates: dict[str, Sequence[str]]) -> list[str]:
    if not covariates:
        return []
    return [
        "# read.traps would change these covariates, so here they are as in the layer.",
        f"rows <- match(rownames(traps), {vector(detectors)})",
        *(
            f"covariates(traps)[[{strings(name)}]] <- {vector(values)}[rows]"
            for name, values in covariates.items()
        ),
    ]


def _of_secr_cells(points: Waypoints, spoilt: dict[str, Sequence[str]]) -> list[str]:
    warnings = []
    values = [value for column in spoilt.values() for value in column if value]
    if changes := _changes((value, word(value)) for value in values):
        message = tr(
            "secr's file cannot hold some covariate values, so it has {0}. The R lines beside it "
            "put yours back: run them all."
        )
        warnings.append(message.format(changes))
    cells = [*points.names, *(word(value) for row in points.covariates.values() for value in row)]
    if formulas := [f"“{cell}”" for cell in dict.fromkeys(cells) if as_text(cell) != cell]:
        message = tr(
            "secr's file has {0} as typed, for R. A spreadsheet would run such text as a formula, "
            "so do not open that file in one."
        )
        warnings.append(message.format(listed(formulas)))
    return warnings


def secr_mask(
    xy: Array, covariates: dict[str, Array], file: str, cell_size: float, offset: str = ""
) -> RFile:
    """Returns a file for `read.mask`: the cells' centres and covariates, under a header.

    `offset` names any covariate to which density is known to be proportional.
    """
    names = variables(list(covariates), ("x", "y"))
    headings = (
        word(old) if old.isascii() and syntactic(old) == new else new for old, new in names.items()
    )
    rows = [" ".join(["x", "y", *headings])]
    for (x, y), *values in zip(xy.tolist(), *covariates.values()):
        rows.append(" ".join([f"{x:.3f}", f"{y:.3f}", *(f"{value:.8g}" for value in values)]))
    # Without the spacing, secr would measure the distance between every two cells.
    cells = f"read.table({strings(file)}, header = TRUE)"
    lines = [f"mask <- read.mask(data = {cells}, spacing = {cell_size:.10g})"]
    if offset:
        name = names[offset]
        lines += [
            f"# Density is proportional to {name}. secr ignores offset() in a formula, so this",
            "# function makes it an offset. exp(D1) is then the mask's mean density per hectare.",
            f"mean_surface <- mean(covariates(mask)${name})",
            "as_offset <- function(design, beta)",
            "  if (missing(beta)) 1 else beta + log(design[, 2] / mean_surface)",
            f"# fit <- secr.fit(capthist, mask = mask, model = D ~ {name},",
            "#   details = list(Dfn = as_offset))",
        ]
    warnings = _of_names(names, "secr", _MASK_TERMS)
    return RFile("\n".join(rows) + "\n", _script("secr", *lines), warnings)


def oscr_traps(points: Waypoints, file: str, occasions: int, detector: Detector) -> RFile:
    """Returns oSCR's trap deployment table: usage on each occasion, a slash and covariates."""
    points, warnings = _without_guards(points)
    usage = np.array(points.usage_cells(occasions), float)
    is_partial = not np.isin(usage, (0, 1)).all()
    # data2oscr fails on a table that ends after one column of usage.
    is_lone = occasions == 1 and not points.covariates
    has_effort = is_partial or (is_lone and not usage.all())
    usage_columns = 0 if is_lone and not has_effort else occasions
    header = ["trap", "X", "Y", *_occasion_headings(usage_columns)]
    names = variables(list(points.covariates), (*header, "sep", "Session", *[_EFFORT] * has_effort))
    rows: list[list[Any]] = [header + (["sep", *names] if names else [])]
    columns = points.names, points.xy.tolist(), points.usage_cells(usage_columns)
    for name, (x, y), efforts, *values in zip(*columns, *points.covariates.values()):
        slashed = ["/", *values] if values else []
        rows.append([name, round(x, 2), round(y, 2), *efforts[:usage_columns], *slashed])

    lines = _reading_oscr(points, file, len(header))
    if names:
        lines += [
            f"covariates <- {_made_names(names.values())}",
            f'names(tdf)[-(1:{occasions + 4})] <- paste0(covariates, ".1")  # As oSCR names them',
        ]
    if has_effort:
        lines += _effort_as_offset(occasions, bool(names), detector)
    options = ", trapcov.names = covariates" * (bool(names) or has_effort)
    if detector == Detector.COUNT:
        options += ", remove.extracaps = FALSE"
        lines.append('# These detectors count, so fit with encmod = "P".')
    if "NA" in points.names or are_misread(points.names):
        lines += [
            "# Read the traps' names in edf as text too:",
            f'# edf <- read.csv("captures.csv", {_AS_TEXT})',
        ]
    lines += [
        "# Then, with the session, animal, occasion and trap of each detection in edf:",
        "# data <- data2oscr(edf, sess.col = 1, id.col = 2, occ.col = 3, trap.col = 4,",
        f"#   tdf = list(tdf), K = {occasions}, ntraps = {len(points.names)}{options})",
    ]
    if is_partial:
        message = tr(
            "Some detectors' effort on an occasion is neither 0 nor 1, but oSCR takes a detector "
            "to be on or off for a whole one. The R lines make the effort a covariate: fit with "
            "p0 ~ offset(log_effort), or use secr."
        )
        warnings.append(message)
    warnings += _of_names(names, "oSCR", _OSCR_TERMS)
    return RFile(csv_text(rows), _script("oSCR", *lines), warnings)


def _reading_oscr(points: Waypoints, file: str, slash_place: int) -> list[str]:
    columns = list(points.covariates.values())
    types = 'c(trap = "character"), na.strings = c("", "NA")'
    if "NA" in points.names or any(map(are_misread, columns)):
        kinds = ["character"] * bool(columns)
        kinds += ["numeric" if are_numbers(column) else "character" for column in columns]
        last = f", {strings(*kinds)}" if kinds else ""
        types = f'c("character", rep("numeric", {slash_place - 1}){last}), na.strings = ""'
    lines = [f'tdf <- read.csv({strings(file)}, colClasses = {types}, encoding = "UTF-8")']
    cells = dict.fromkeys(cell for column in (points.names, *columns) for cell in column)
    if guarded := [as_text(cell) for cell in cells if as_text(cell) != cell]:
        lines += [
            "# In the file, an apostrophe keeps a spreadsheet from running these as formulas.",
            f"guarded <- {vector(guarded)}",
            "tdf[] <- lapply(tdf, function(x) ifelse(x %in% guarded, substring(x, 2), x))",
        ]
    return lines


def _effort_as_offset(occasions: int, has_covariates: bool, detector: Detector) -> list[str]:
    usage = f"tdf[3 + 1:{occasions}]"
    model = ' and encmod = "CLOG"' * (detector == Detector.PROXIMITY)
    return [
        "# oSCR takes any usage but 1 as off, so the effort becomes a covariate.",
        f"# Fit with p0 ~ offset({_EFFORT}){model}.",
        f"effort <- as.matrix({usage})",
        f"{usage} <- as.data.frame(sign(effort))",
        *['tdf$sep <- "/"'] * (not has_covariates),
        f'tdf[paste0("{_EFFORT}.", 1:{occasions})] <- as.data.frame(log(effort + (effort == 0)))',
        f'covariates <- c({"covariates, " * has_covariates}"{_EFFORT}")',
    ]


def _occasion_headings(occasions: int) -> list[str]:
    return [f"X{occasion + 1}" for occasion in range(occasions)]


def _script(package: str, *lines: str) -> str:
    note = "# Copy these lines into your script: the next export replaces this file."
    return "\n".join([note, "# Run them in this folder.", f"library({package})", *lines, ""])


def _made_names(names: Iterable[str]) -> str:
    return f"make.names(c({strings(*names)}), unique = TRUE)"


def _without_guards(points: Waypoints) -> tuple[Waypoints, list[str]]:
    """A layer that was saved as CSV still has the apostrophes that guarded its text there."""
    names = list(map(as_typed, points.names))
    if len(set(names)) < len(set(points.names)):
        message = tr("Two detectors' names differ only by a leading apostrophe. Rename one.")
        raise InputError("DETECTORS", message)
    cells = (cell for column in (points.names, *points.covariates.values()) for cell in column)
    changes = _changes((cell, as_typed(cell)) for cell in cells)
    message = tr("R is given text without the apostrophe that guards it in a spreadsheet: {0}.")
    covariates: dict[str, Sequence[str]] = {
        field: list(map(as_typed, values)) for field, values in points.covariates.items()
    }
    warnings = [message.format(changes)] if changes else []
    return replace(points, names=names, covariates=covariates), warnings


def _changes(pairs: Iterable[tuple[str, str]]) -> str:
    words = tr("“{1}” for “{0}”")
    return listed([words.format(old, new) for old, new in dict.fromkeys(pairs) if old != new])


def _of_names(names: dict[str, str], package: str, own_terms: set[str]) -> list[str]:
    warnings = []
    if changes := _changes(names.items()):
        message = tr("Some covariates need other names in R. In your models, write {0}.")
        warnings.append(message.format(changes))
    if hidden := [f"“{old}”" for old, new in names.items() if new in own_terms]:
        message = tr(
            "In a model, {0} takes {1} for a term of its own, and not for your covariate. Rename "
            "the field or raster before you fit it."
        )
        warnings.append(message.format(package, listed(hidden)))
    return warnings
