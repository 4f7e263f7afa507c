"""The words of the Results tab, as rich text."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from html import escape
from pathlib import Path
from typing import Any

from ...core.text import in_days, number, tr
from ...ui.panel.page import Content, links, paragraphs
from . import rounds
from .background import BackgroundRun
from .live import Evaluated

RUN_DETAILS, LAYOUT_DETAILS, NEW_REPORT, OPEN_LAYOUT = "run", "layout", "report", "print layout"
"""The commands of the links."""
_BLAME = re.compile(r"(.*?) ?\[([A-Z0-9_]+)\]: (.*)", re.DOTALL)


def blame_in(error: str) -> tuple[str, str, str]:
    """Returns the label, the parameter and the message of a run's error. Only the last is sure."""
    found = _BLAME.fullmatch(error)
    return (found[1], found[2], found[3]) if found else ("", "", error)


def hint() -> str:
    """Returns what the tab shows before there are any results."""
    words = tr(
        "Press Design, or choose any layer of detectors above. It is judged here as you move, add "
        "or delete its points."
    )
    return paragraphs([words])


def _round_takes(hours: float, days: int) -> str:
    return tr("One round takes {0} hours, or {1}, as planned.").format(number(hours), in_days(days))


def _toggle(command: str, opened: Collection[str]) -> tuple[str, str]:
    return tr("Less ▴") if command in opened else tr("Details ▾"), command


def _files(run: BackgroundRun) -> list[tuple[str, Path | str]]:
    made = [
        (output.description(), Path(run.results[output.name()]))
        for output in run.algorithm.destinationParameterDefinitions()
        if output.type() == "fileDestination"
        and output.name() != "STUDY_FILE"
        and run.results.get(output.name())
    ]
    layout = [(tr("Edit the maps"), OPEN_LAYOUT)] if run.results.get("LAYOUT") else []
    return [*made, *layout, (tr("Open the folder"), made[0][1].parent)]


def verdict(run: BackgroundRun, opened: Collection[str], more: str = "") -> Content:
    """Returns a run's answer, advice, `more`, files, any details `opened`, and warnings."""
    answer, *rest = run.results["VERDICT"].splitlines()
    details = [_toggle(RUN_DETAILS, opened)] if rest[1:] else []
    return Content(
        lead=f"<h3>{escape(run.results['TITLE'])}</h3>" + paragraphs([answer]),
        advice=paragraphs(rest[:1])
        + more
        + links([*details, *_files(run)])
        + paragraphs(rest[1:] if RUN_DETAILS in opened else ())
        + paragraphs(run.warnings, are_warnings=True),
    )


def field_time(layer: Any, is_outdated: bool, limit: float | None) -> str:
    """Returns how long a round takes, or why that is not known."""
    if is_outdated:
        words = tr("The route and its hours are out of date. Press Plan the route for a new one.")
        return paragraphs([words], are_warnings=True)
    if (time := rounds.time_of(layer)) is None:
        return ""
    words = _round_takes(*time)
    if limit is None or time[0] <= limit:
        return paragraphs([words])
    over = tr("That is over your limit of {0} hours.").format(number(limit))
    return paragraphs([f"{words} {over}"], are_warnings=True)


def failure(run: BackgroundRun, labels: Mapping[str, str], remarks: list[str]) -> Content:
    """Returns why a layer could not be evaluated."""
    label, parameter, message = blame_in(run.error or tr("The evaluation was stopped."))
    error = ": ".join(filter(None, [labels.get(parameter, label), message]))
    return Content(paragraphs([*remarks, error, *run.warnings], are_warnings=True))


def layout(evaluated: Evaluated, opened: Collection[str], remarks: list[str], time: str) -> Content:
    """Returns the verdict on detectors as they now stand, with `remarks` among its warnings."""
    run = evaluated.run
    answer, *rest = run.results["VERDICT"].splitlines()
    details = paragraphs(rest[1:]) + run.results["HTML"] if LAYOUT_DETAILS in opened else ""
    return Content(
        lead=f"<h3>{escape(run.results['HEADLINE'])}</h3>" + paragraphs([answer]),
        advice=paragraphs([*rest[:1], evaluated.summary.likely_range if evaluated.summary else ""])
        + time
        + links([_toggle(LAYOUT_DETAILS, opened), (tr("Report"), NEW_REPORT)])
        + details
        + paragraphs([*remarks, *run.warnings], are_warnings=True),
    )


def figures(evaluated: Evaluated) -> str:
    """Returns the table of what to expect of a layout."""
    return str(evaluated.run.results["HTML"])
