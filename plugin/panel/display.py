"""The Results tab, as rich text."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any

from ...core.text import tr
from ...ui.panel.dock import links, paragraphs
from . import files
from .background import BackgroundRun


def hint() -> str:
    words = tr(
        "Press Design, or choose detectors above. A layer that SCR Design made or evaluated is "
        "judged here as you move, add or delete its detectors."
    )
    return paragraphs([words])


def verdict(run: BackgroundRun) -> str:
    shown = [own for own in ("REPORT", *files.ENDINGS["export"]) if own in run.results]
    describe = run.algorithm.parameterDefinition
    made = [(describe(own).description(), Path(run.results[own])) for own in shown]
    first, *rest = run.results["VERDICT"].splitlines()
    return (
        f"<h3>{escape(run.results['TITLE'])}</h3>"
        + paragraphs([first])
        + links([*made, (tr("Open the folder"), made[0][1].parent)])
        + paragraphs(run.warnings, are_warnings=True)
        + paragraphs(rest)
    )


def figures(run: BackgroundRun, layer: Any, above: str, is_outdated: bool) -> str:
    """Of the detectors as they now stand. Nothing is repeated from the verdict `above`."""
    warnings = [own for own in run.warnings if escape(own) not in above]
    if not run.results:
        return paragraphs([run.error or tr("The evaluation was stopped."), *warnings], True)
    if is_outdated:
        words = tr(
            "These figures are for the study and rules as designed. You have changed them since."
        )
        warnings.insert(0, words)
    parts = ["<hr>" * bool(above), f"<h3>{escape(run.results['HEADLINE'])}</h3>"]
    parts.append(paragraphs(warnings, are_warnings=True))
    if not above:
        parts.append(paragraphs(run.results["VERDICT"].splitlines()))
        source = Path(layer.source().split("|")[0])
        if source.suffix == ".gpkg" and source.with_suffix(".html").is_file():
            parts.append(links([(tr("Report of the design"), source.with_suffix(".html"))]))
    return "".join([*parts, run.results["HTML"]])
