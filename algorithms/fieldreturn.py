"""scrdesign:fieldreturn"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import core
from ..core.text import tr
from .base import Algorithm, Results
from .parameters import assumptions, layouts, surveyfiles
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job


class FieldReturn(Algorithm):
    ID, GROUP, KIND = "fieldreturn", "field", "return"

    def displayName(self) -> str:
        return tr("Back from the field")

    def shortHelpString(self) -> str:
        return tr(
            "Takes the filled-in field sheet, or the waypoints from the GPS, and sets them against "
            "the plan: what was moved, lost and not reached, and the error now to be expected. It "
            "can place the detectors that you have left, and writes a stations file to import.\n"
            "It works during the survey too: a detector with only a start date is taken to work "
            "to the planned end."
        )

    def declare(self) -> list[Any]:
        plan = tr("The design that was exported for the field. It carries its study.")
        returned = tr(
            "The field sheet with its dates, statuses and corrected coordinates, as CSV or a "
            "workbook. Or the waypoints that the team marked, as GPX or KML."
        )
        kinds = tr("Sheets and waypoints") + " (*.csv *.txt *.xlsx *.xls *.ods *.gpx *.kml *.kmz)"
        place = tr("They go where they help most, under the design's rules, for the time left.")
        start = tr("Such as 2026-01-31. Empty: the day on which the first detector was set.")
        late = tr("Such as 2026-02-14. Empty: the day after the last date in the file.")
        avoid = tr(
            "Newly placed detectors keep this far from sites that were not reached. Empty: σ."
        )
        changes = tr("Every site, by what became of it, with a line from where it was planned.")
        stations = tr("The actual positions and dates, for Import a survey.")
        files = [f for f in layouts.files() if f.name() != "REPRESENTATION"]
        return [
            make.described(layouts.detectors(), plan),
            make.file("RETURN", tr("Field sheet or waypoints"), returned, True, kinds),
            make.optional(make.integer("PLACE", tr("Detectors left to place"), place, 0)),
            *make.advanced(
                make.text("START_DATE", tr("First day of the season"), start),
                make.text("PLACE_DATE", tr("Day on which those left go out"), late),
                make.number("AVOID_DISTANCE", tr("Distance from unreached sites (metres)"), avoid),
                *surveyfiles.spelling(),
                assumptions.region(),
                *assumptions.essentials(),
                *assumptions.refinements(),
                *assumptions.rarities("DETECTORS"),
            ),
            files[0],
            make.layer_output("CHANGES", tr("Planned against actual"), changes, optional=True),
            make.file_output("STATIONS", tr("Stations file"), stations, "CSV files (*.csv)"),
            *files[1:],
            *make.numeric_outputs(
                MOVED=tr("Detectors moved"),
                LOST=tr("Detectors lost or broken"),
                NOT_REACHED=tr("Sites not reached"),
                ADDED=tr("Detectors added by the team"),
                PLANNED_ERROR=tr("Total error of the plan"),
            ),
            *layouts.figures(),
            *layouts.roadside_bias(),
        ]

    def run_job(self, job: Job) -> Results:
        from .host import QgisHost
        from .reading import vectors
        from .reading.options import read_options
        from .reading.study import StudyReader
        from .writing.layouts import write_layout
        from .writing.returns import write_changes

        layer, file = vectors.read_layer(job, "DETECTORS"), Path(job.text("RETURN"))
        job.outputs.protect("RETURN", file)
        reader = StudyReader(job, [layer], like_sites=True)
        options = read_options(job, reader.frame, but=("DETECTORS", "RETURN"))
        about = reader.whole_study(), reader.detectors(layer), file
        returned = QgisHost(job, reader.frame, reader).call(core.field_return, *about, **options)
        job.conclude(returned)
        write_layout(job, reader.frame, returned)
        write_changes(job, reader.frame, returned.changes)
        # The byte-order mark tells Excel the encoding.
        job.outputs.text("STATIONS", returned.stations_text, "utf-8-sig")
        return returned.outputs
