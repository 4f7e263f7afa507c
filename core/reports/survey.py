"""The report of importsurvey."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from .. import plots
from ..fitting.observations import ENOUGH_MOVEMENTS
from ..likelihood.histories import movements
from ..survey.importing import Session
from ..survey.reading import BadRow
from ..survey.sheet import Sheet
from ..text import listed, number, tr
from .page import Page, Verdict

_PROBLEMS_SHOWN = 300
_SESSIONS_SHOWN = 8


def _roles() -> dict[str, str]:
    return {
        "animal": tr("animal"),
        "station": tr("station"),
        "datetime": tr("date and time"),
        "elapsed": tr("time since the start"),
        "ampm": tr("half of the day"),
        "start_time": tr("time of the start"),
        "end_time": tr("time of the end"),
        "outage_start": tr("start of an outage"),
        "outage_end": tr("end of an outage"),
        "switch": tr("on or off"),
        "bad_clock": tr("mark of a wrong clock"),
    }


def column_rows(sheets: Iterable[Sheet]) -> list[tuple[str, str, str]]:
    """Returns the file, the role and the heading of each column that was read from `sheets`."""
    return [
        (sheet.file, _roles().get(role, role), heading)
        for sheet in sheets
        for role, heading in sheet.served.items()
    ]


def import_verdict(sessions: Sequence[Session], is_clean: bool) -> Verdict:
    """Returns the verdict on imported `sessions`: their counts of detections, animals and stations.

    `is_clean` says that the import gave no warnings.
    """
    surveys = [session.survey for session in sessions]
    counts = [
        (
            len(survey.animal),
            len(survey.animals),
            len(survey.stations),
            len(movements(survey.animal, survey.station, survey.time)),
        )
        for survey in surveys
    ]
    detections, animals, stations, moves = map(sum, zip(*counts))
    who = tr("1 animal") if animals == 1 else tr("{0:,} animals").format(animals)
    where = tr("1 station") if stations == 1 else tr("{0:,} stations").format(stations)
    first = (
        tr("1 detection of {1} at {2} was imported.")
        if detections == 1
        else tr("{0:,} detections of {1} at {2} were imported.")
    )
    moved = (
        tr("An animal moved between stations once.")
        if moves == 1
        else tr("Animals moved between stations {0:,} times.").format(moves)
    )
    effort = sum(survey.operation.effort.sum() for survey in surveys) / stations
    unit = tr("days") if surveys[0].is_timed else tr("occasions")
    if number(effort) == "1":
        unit = tr("day") if surveys[0].is_timed else tr("occasion")
    verdict = [
        first.format(detections, who, where),
        _next_step(moves, is_clean),
        moved,
        tr("A station worked for {0} {1} on average.").format(number(effort), unit),
    ]
    if len(sessions) > 1:
        words = tr("These are sums over {0} sessions, which are kept apart: {1}.")
        verdict.append(words.format(len(sessions), listed([session.name for session in sessions])))
    if sexes := [
        sex for survey in surveys if survey.sex is not None for sex in survey.sex.tolist()
    ]:
        words = tr("{0:,} are female, {1:,} male and {2:,} of unknown sex.")
        if sexes.count(0) == 1:
            words = tr("{0:,} is female, {1:,} male and {2:,} of unknown sex.")
        verdict.append(
            words.format(sexes.count(0), sexes.count(1), animals - sexes.count(0) - sexes.count(1))
        )
    return Verdict(f"{who}, {where}", verdict, is_clean)


def _next_step(moves: int, is_clean: bool) -> str:
    if not is_clean:
        return tr("Read the warnings, mend the files if need be, and then fit the survey.")
    if moves < ENOUGH_MOVEMENTS:
        return tr(
            "Check the stations and dates in the report, then try a fit. With so few movements "
            "between stations, expect a rough estimate or none."
        )
    return tr(
        "Check the stations and dates in the report, then fit the survey to estimate density."
    )


def import_report(
    page: Page,
    sessions: Sequence[Session],
    file_crs: str,
    crs: str,
    columns: Sequence[tuple[str, str, str]],
    problems: Sequence[BadRow],
) -> None:
    """Adds to `page` how the files were read, each session's map and calendar, and any bad rows.

    `columns` come from `column_rows`. The stations' coordinates are in `file_crs`, and are mapped
    in the plane `crs`.
    """
    page.heading(tr("How the files were read"))
    page.table([tr("File"), tr("Read as"), tr("Column")], columns, numbers=False)
    for session in sessions[:_SESSIONS_SHOWN]:
        page.heading(tr("Session {0}").format(session.name) if session.name else tr("The stations"))
        page.figure(
            "station_map",
            plots.survey.station_map(session.survey, file_crs, crs),
            tr("Check that the places and the distances are right."),
        )
        if session.survey.operation.effort.any():
            page.figure(
                "calendar",
                plots.survey.calendar(session.survey),
                tr("Check that the dates and the gaps are as you remember them."),
            )
    if len(sessions) > _SESSIONS_SHOWN:
        page.paragraph(tr("Only the first {0} sessions are drawn.").format(_SESSIONS_SHOWN))
    if problems:
        page.heading(tr("Rows with a problem"))
        header = [tr("File"), tr("Row"), tr("Problem"), tr("Value")]
        page.table(header, sorted(problems)[:_PROBLEMS_SHOWN], numbers=False)
        if len(problems) > _PROBLEMS_SHOWN:
            page.paragraph(tr("The Problems table has all {0:,}.").format(len(problems)))
