"""The Results tab, as rich text."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any

from ...core.text import number, tr
from ...ui.panel.dock import links, paragraphs
from . import files, rounds
from .background import BackgroundRun


def hint() -> str:
    """Returns the HTML that the tab shows before there are any results."""
    words = tr(
        "Press Design, or choose detectors above. A layer that SCR Design made or evaluated is "
        "judged here as you move, add or delete its detectors."
    )
    return paragraphs([words])


def _round_takes(hours: float, days: int) -> str:
    from ...core.reports.rounds import in_days

    return tr("One round takes {0} hours, or {1}, as planned.").format(number(hours), in_days(days))


def verdict(run: BackgroundRun) -> str:
    """Returns the HTML for a finished run: its title, verdict, files and warnings."""
    shown = [output for output in ("REPORT", *files.ENDINGS["export"]) if output in run.results]
    describe = run.algorithm.parameterDefinition
    made = [(describe(output).description(), Path(run.results[output])) for output in shown]
    is_design = run.algorithm.name() == "optimize" and run.results["HOURS"] is not None
    time = (run.results["HOURS"], run.results["FIELD_DAYS"]) if is_design else None
    first, *rest = run.results["VERDICT"].splitlines()
    return (
        f"<h3>{escape(run.results['TITLE'])}</h3>"
        + paragraphs([first, _round_takes(*time) if time else ""])
        + links([*made, (tr("Open the folder"), made[0][1].parent)])
        + paragraphs(run.warnings, are_warnings=True)
        + paragraphs(rest)
    )


def offer(advised: dict[str, int]) -> str:
    """Returns the words of the button that designs the `advised` effort, if there is one."""
    words = tr("Design it: {COUNT} new detectors, {OCCASIONS} occasions")
    return words.format(**advised) if advised else ""


def field_time(layer: Any, is_outdated: bool, limit: float | None) -> str:
    """Returns the HTML that says how long a round takes, or why that is not known."""
    if is_outdated:
        words = tr(
            "The detectors have changed, so the route and its hours are out of date. Plan the "
            "route makes a new one, with the Field work on the Study tab."
        )
        return paragraphs([words], are_warnings=True)
    if (time := rounds.time_of(layer)) is None:
        return ""
    words = _round_takes(*time)
    if limit is None or time[0] <= limit:
        return paragraphs([words])
    over = tr("That is over your limit of {0} hours.").format(number(limit))
    return paragraphs([f"{words} {over}"], are_warnings=True)


def figures(run: BackgroundRun, layer: Any, above: str, is_outdated: bool, time: str) -> str:
    """Returns the HTML for a live evaluation of the detectors in `layer`, as they now stand.

    Nothing is repeated from the verdict that is shown `above`. `is_outdated` adds a warning that
    the user has since changed the study or the rules. `time` is from `field_time`.
    """
    warnings = [warning for warning in run.warnings if escape(warning) not in above]
    if not run.results:
        return paragraphs([run.error or tr("The evaluation was stopped."), *warnings], True) + time
    if is_outdated:
        words = tr(
            "These figures are for the study and rules as designed. You have changed them since."
        )
        warnings.insert(0, words)
    parts = ["<hr>" * bool(above), f"<h3>{escape(run.results['HEADLINE'])}</h3>"]
    parts += [time, paragraphs(warnings, are_warnings=True)]
    if not above:
        parts.append(paragraphs(run.results["VERDICT"].splitlines()))
        source = Path(layer.source().split("|")[0])
        if source.suffix == ".gpkg" and source.with_suffix(".html").is_file():
            parts.append(links([(tr("Report of the design"), source.with_suffix(".html"))]))
    return "".join([*parts, run.results["HTML"]])
