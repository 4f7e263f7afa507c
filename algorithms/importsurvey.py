"""scrdesign:importsurvey"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.text import tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import factories as make
from .parameters import surveyfiles

if TYPE_CHECKING:
    from .job import Job


class ImportSurvey(Algorithm):
    ID, GROUP, KIND = "importsurvey", "pilot", "survey"

    def displayName(self) -> str:
        return tr("Import a survey")

    def shortHelpString(self) -> str:
        return tr(
            "Turns your survey's files into a stations layer and a detections table, ready for "
            "fitting. It reads CSV files and spreadsheets with the usual column names, and the "
            "files of camtrapR, Camtrap DP, secr and oSCR.\n"
            "Rows that cannot be used are summed up in the log, and listed in the Problems table."
        )

    def declare(self) -> list[Any]:
        stations = tr("A point for each station, with when it worked.")
        detections = tr("A row for each detection that was kept.")
        problems = tr("Each row that was left out or needs a look, and why.")
        return [
            *surveyfiles.survey_files(),
            *surveyfiles.spelling(),
            *surveyfiles.column_names(),
            make.layer_output("STATIONS", tr("Stations"), stations),
            make.layer_output("DETECTIONS", tr("Detections"), detections, compat.TABLES),
            make.layer_output("PROBLEMS", tr("Problems"), problems, compat.TABLES, optional=True),
            make.report_output(),
            *make.numeric_outputs(
                ANIMALS=tr("Animals, summed over sessions"),
                DETECTION_COUNT=tr("Detections"),
                STATION_COUNT=tr("Stations, summed over sessions"),
                SESSION_COUNT=tr("Sessions"),
                PROBLEM_COUNT=tr("Rows with a problem"),
            ),
        ]

    def run_job(self, job: Job) -> Results:
        from ..core.reports.survey import column_rows, import_report, import_verdict
        from ..core.survey.importing import import_survey
        from .reading.surveyfiles import crs_of, new_reading, read_files
        from .writing.surveys import write_survey

        sheets, reading = read_files(job), new_reading(job)
        sessions = job.compute(lambda _: import_survey(sheets, reading))
        columns, crs = column_rows(sheets), crs_of(job, sessions[0].stations)
        sheets.clear()  # They may be huge.
        for file, role, heading in columns:
            job.info(tr("{0}: the {1} is from “{2}”.").format(file, role, heading))
        job.warn(*reading.warnings())
        details = sessions, crs.isGeographic(), columns, reading.problems
        job.conclude(
            import_verdict(sessions, not job.warnings), lambda page: import_report(page, *details)
        )
        write_survey(job, sessions, reading, crs)
        return {
            "ANIMALS": sum(len(own.survey.animals) for own in sessions),
            "DETECTION_COUNT": sum(len(own.lines) for own in sessions),
            "STATION_COUNT": sum(len(own.survey.stations) for own in sessions),
            "SESSION_COUNT": len(sessions),
            "PROBLEM_COUNT": len(reading.problems),
        }
