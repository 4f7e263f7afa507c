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
            "Every row that cannot be used is listed in the log and in the Problems table."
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
                ANIMALS=tr("Animals"),
                DETECTION_COUNT=tr("Detections"),
                STATION_COUNT=tr("Stations"),
                PROBLEM_COUNT=tr("Rows with a problem"),
            ),
        ]

    def run_job(self, job: Job) -> Results:
        from ..core.survey.importing import import_survey
        from ..ui.reports.survey import import_report, import_verdict
        from .reading.surveyfiles import crs_of, read_files
        from .writing.surveys import write_survey

        sheets, reading = read_files(job)
        imported = job.compute(lambda _: import_survey(*sheets, reading))
        survey, crs = imported.survey, crs_of(job, imported.stations)
        job.warn(*reading.warnings())
        verdict = import_verdict(imported, not reading.problems)
        job.conclude(verdict, lambda page: import_report(page, imported, reading.problems))
        write_survey(job, imported, reading, crs)
        return {
            "ANIMALS": len(survey.animals),
            "DETECTION_COUNT": len(survey.animal),
            "STATION_COUNT": len(survey.stations),
            "PROBLEM_COUNT": len(reading.problems),
        }
