"""scrdesign:importsurvey"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import core
from ..core.errors import InputError
from ..core.text import tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import factories as make
from .parameters import surveyfiles

if TYPE_CHECKING:
    from .job import Job

_OF_STATIONS = ("STATIONS_FILE", "STATIONS_LAYER", "STATIONS_FILES")
_FILES = ("DETECTIONS_FILE", "OPERATION_FILE", *_OF_STATIONS)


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
        from .host import QgisHost
        from .reading.frame import Crs, Frame
        from .reading.options import read_options
        from .writing.surveys import write_survey

        frame, options = Frame.nowhere(), read_options(job, Frame.nowhere(), but=_FILES)
        given = [name for name in _OF_STATIONS if job.given(name)]
        if len(given) != 1:
            message = tr("Give just one of STATIONS_FILE, STATIONS_LAYER and STATIONS_FILES.")
            raise InputError([*given, "STATIONS_FILE"][0], message)
        files = job.text("DETECTIONS_FILE"), self._stations(job), job.text("OPERATION_FILE")
        try:
            survey = QgisHost(job, frame).call(core.read_survey, *files, **options)
        except InputError as error:  # `core` has one name for all three.
            blamed = given[0] if error.parameter in _OF_STATIONS else error.parameter
            raise InputError(blamed, error.message) from None
        job.conclude(survey)
        is_as_given = survey.file_crs == options.get("crs", "")
        write_survey(job, survey, job.crs("CRS") if is_as_given else Crs(survey.file_crs))
        return survey.outputs

    def _stations(self, job: Job) -> Any:
        from .reading.points import point_table
        from .reading.vectors import open_source

        if not job.given("STATIONS_LAYER"):
            return job.files("STATIONS_FILES") or job.text("STATIONS_FILE")
        source = open_source(job, "STATIONS_LAYER")
        return point_table(job.shown("STATIONS_LAYER"), source)
