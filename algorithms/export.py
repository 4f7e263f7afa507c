"""scrdesign:export"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.text import tr
from .base import Algorithm, Results
from .parameters import assumptions, constraints, layouts
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job


class Export(Algorithm):
    ID, GROUP, KIND = "export", "field", "export"

    def displayName(self) -> str:
        return tr("Export for the field")

    def shortHelpString(self) -> str:
        return tr(
            "Writes the detectors as a field pack of maps and a table to print, as waypoints for "
            "a GPS or Google Earth, as a field sheet to fill in, and as input files for the R "
            "packages secr and oSCR.\nGive each file that you want a name in a folder of your "
            "own: temporary files are lost when QGIS closes."
        )

    def declare(self) -> list[Any]:
        names = tr(
            "The field that names each detector. Empty: id, station or name, or else numbers."
        )
        covariates = tr("Fields to add to the field sheet and to the files for secr and oSCR.")
        occasions = tr(
            "For oSCR's table, which has a column for each, and for any blocks, which share them. "
            "At 1, the layer's are used."
        )
        text, table = "Text files (*.txt)", "CSV files (*.csv)"
        sheet = tr("A table with blank columns for dates and notes. Filled in, it can be imported.")
        mask = tr("For secr's read.mask. It needs the layer's study, σ, or the habitat mask.")
        pack = tr("A PDF to print: maps with numbered detectors, and the table in visiting order.")
        shown = tr("To draw on the field maps. Empty: those that the layer was designed with.")
        return [
            layouts.detectors(),
            make.field("ID_FIELD", tr("Name field"), names, "DETECTORS"),
            *make.advanced(
                make.field(
                    "COVARIATE_FIELDS", tr("Covariate fields"), covariates, "DETECTORS", many=True
                ),
                make.integer("OCCASIONS", tr("Occasions"), occasions, 1),
                *assumptions.recorded_effort("DETECTORS"),
                assumptions.study(),
                assumptions.override(),
                assumptions.region(),
                make.described(constraints.roads(), shown),
                make.described(constraints.exclude(), shown),
                assumptions.sigma(),
                *assumptions.mask_options(),
                assumptions.mask(),
            ),
            make.file_output("FIELD_MAP", tr("Field pack"), pack, "PDF files (*.pdf)"),
            make.file_output(
                "GPX",
                tr("GPS waypoints"),
                tr("GPX with a route, for any GPS."),
                "GPX files (*.gpx)",
            ),
            make.file_output(
                "KML", tr("Google Earth file"), tr("KML placemarks."), "KML files (*.kml)"
            ),
            make.file_output("FIELD_SHEET", tr("Field sheet"), sheet, table),
            make.file_output(
                "SECR_TRAPS", tr("secr traps"), tr("For secr's read.traps."), text, False
            ),
            make.file_output("SECR_MASK", tr("secr mask"), mask, text, False),
            make.file_output(
                "OSCR_TRAPS", tr("oSCR traps"), tr("For oSCR's data2oscr."), table, False
            ),
        ]

    def run_job(self, job: Job) -> Results:
        from dataclasses import replace

        from ..core.errors import InputError, require_between
        from ..core.field import gps
        from ..core.field.blocks import Blocks
        from ..core.field.fieldsheet import field_sheet
        from ..core.reports.blocks import naming_blocks
        from ..core.runtime import limits
        from ..core.tasks.routing import waypoints_of
        from .host import QgisHost
        from .reading import vectors
        from .reading.study import StudyReader
        from .writing.fieldpacks import in_utm, write_field_pack
        from .writing.rfiles import write_r_files

        if not job.outputs.any_wanted():
            raise InputError("GPX", tr("No file is asked for. Give at least one of them a name."))
        layer = vectors.read_layer(job, "DETECTORS")
        needs_study = job.outputs.wanted("SECR_MASK") or job.outputs.wanted("OSCR_TRAPS")
        reader = StudyReader(job, [layer], like_sites=True, estimated=True, lenient=not needs_study)
        frame, detector, detectors = (
            reader.frame,
            reader.as_designed.detector,
            reader.detectors(layer),
        )
        occasions = (reader.study if job.is_set("OCCASIONS") else reader.as_designed).occasions
        require_between("OCCASIONS", occasions, 1, limits.OCCASIONS)
        if detectors.placement and (excluded := vectors.optional_polygons(job, "EXCLUDE", frame)):
            detectors = replace(
                detectors, placement=replace(detectors.placement, excluded=excluded)
            )
        waypoints = QgisHost(job, frame).call(
            waypoints_of,
            replace(reader.study, occasions=occasions, detector=detector),
            detectors,
            id_field=job.text("ID_FIELD"),
            covariate_fields=job.field_names("COVARIATE_FIELDS"),
            with_route=job.outputs.wanted("GPX") or job.outputs.wanted("FIELD_MAP"),
            with_usage=job.outputs.wanted("SECR_TRAPS") or job.outputs.wanted("OSCR_TRAPS"),
            effort_field=job.text("EFFORT_FIELD") or None,
            ignore_effort=job.switch("IGNORE_EFFORT"),
            occasions=occasions if job.is_set("OCCASIONS") else None,
        )
        waypoints = replace(waypoints, crs=frame.description)
        occasions = occasions if waypoints.usage is None else waypoints.usage.shape[1]
        blocks = None if waypoints.blocks is None else Blocks(waypoints.blocks, waypoints.usage)
        for name, write in (("GPX", gps.gpx), ("KML", gps.kml)):
            if job.outputs.wanted(name) and not frame.is_located:
                message = tr("Waypoints need a real CRS. Untick ASSUME_METRES, or skip this file.")
                raise InputError(name, message)
            job.outputs.text(name, write(waypoints))
        is_known = frame.description.startswith("EPSG")
        on_sheet = waypoints if is_known else in_utm(frame, waypoints)[1]
        # The byte-order mark tells Excel the encoding.
        job.outputs.text("FIELD_SHEET", field_sheet(on_sheet), "utf-8-sig")
        if job.outputs.wanted("FIELD_MAP"):
            study = replace(reader.study, placement=detectors.placement)
            write_field_pack(job, frame, study, waypoints)
        of_r_files = write_r_files(job, reader, detectors, waypoints, occasions)
        sentences = [
            naming_blocks(tr("{0} detectors were exported.").format(len(detectors)), blocks)
        ]
        job.name.gist, job.verdict = job.subject, sentences + of_r_files
        return {}
