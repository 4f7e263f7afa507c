"""The report of importsurvey."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.likelihood.histories import movements
from ...core.survey.importing import Imported
from ...core.survey.reading import BadRow
from ...core.text import number, tr
from ..plots.survey import calendar
from .page import Page, Verdict

_PROBLEMS_SHOWN = 300


def import_verdict(imported: Imported, is_clean: bool) -> Verdict:
    survey = imported.survey
    first = tr("{0:,} detections of {1:,} animals at {2:,} stations were imported.")
    second = tr(
        "Animals moved between stations {0:,} times. A station worked for {1} {2} on average."
    )
    moves = len(movements(survey.animal, survey.station, survey.time))
    unit = tr("days") if survey.is_timed else tr("occasions")
    verdict = [
        first.format(len(survey.animal), len(survey.animals), len(survey.stations)),
        second.format(moves, number(survey.operation.effort.mean()), unit),
    ]
    gist = tr("{0:,} animals, {1:,} stations").format(len(survey.animals), len(survey.stations))
    return Verdict(gist, verdict, is_clean)


def import_report(page: Page, imported: Imported, problems: Sequence[BadRow]) -> None:
    page.figure(
        calendar(imported.survey), tr("Check that the dates and the gaps are as you remember them.")
    )
    if problems:
        page.heading(tr("Rows with a problem"))
        header = [tr("File"), tr("Row"), tr("Problem"), tr("Value")]
        page.table(header, sorted(problems)[:_PROBLEMS_SHOWN], numbers=False)
        if len(problems) > _PROBLEMS_SHOWN:
            page.paragraph(tr("The Problems table has all {0:,}.").format(len(problems)))
