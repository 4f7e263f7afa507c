"""scrdesign:export"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.text import tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import assumptions, constraints, layouts
from .parameters import factories as make

if TYPE_CHECKING:
    from ..core.field.waypoints import Waypoints
    from ..core.inputs.detectors import Detectors
    from .job import Job
    from .reading.study import StudyReader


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
        spares = tr("Adds each detector's spare site to the waypoints, named like “7 spare”.")
        text, table = "Text files (*.txt)", "CSV files (*.csv)"
        sheet = tr("A table with blank columns for dates and notes. Filled in, it can be imported.")
        mask = tr("For secr's read.mask. It needs the layer's study, σ, or the habitat mask.")
        pack = tr(
            "A PDF to print: an overview, a map for each day, and a table to fill in. It is also "
            "added to the project as a print layout."
        )
        route = tr(
            "The lines from Design a survey or Plan a route, for the maps and the GPS. Empty: the "
            "route that came with the detectors, if it is in the project."
        )
        base = tr("One point, for the maps and the GPS. Empty: the base of the route.")
        background = tr("Layers to draw under the field maps. Empty: the project's visible layers.")
        shown = tr("To draw on the field maps. Empty: those that the layer was designed with.")
        return [
            layouts.detectors(),
            make.field("ID_FIELD", tr("Name field"), names, "DETECTORS"),
            *make.advanced(
                make.field(
                    "COVARIATE_FIELDS", tr("Covariate fields"), covariates, "DETECTORS", many=True
                ),
                make.in_dialog(True, make.switch("SPARES", tr("Spare sites on the GPS"), spares)),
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
                make.features("ROUTE", tr("Route"), route, compat.LINES),
                make.features("BASE", tr("Base"), base, compat.POINTS),
                make.layers("BACKGROUND", tr("Background layers"), background, compat.MAP_LAYERS),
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
            make.text_output("LAYOUT", tr("Name of the print layout")),
        ]

    def prepareAlgorithm(self, parameters: Results, context: Any, feedback: Any) -> bool:
        from .reading.rounds import note_round

        is_ready = super().prepareAlgorithm(parameters, context, feedback)
        note_round(self._snapshot, context)
        return is_ready

    def run_job(self, job: Job) -> Results:
        from dataclasses import replace

        from ..core.errors import InputError, require_between
        from ..core.field.blocks import Blocks
        from ..core.reports.blocks import naming_blocks
        from ..core.runtime import limits
        from .reading import vectors
        from .reading.study import StudyReader
        from .writing.fieldpacks import write_field_pack
        from .writing.rfiles import write_r_files
        from .writing.waypoints import write_waypoints

        if not job.outputs.any_wanted():
            raise InputError("GPX", tr("No file is asked for. Give at least one of them a name."))
        layer = vectors.read_layer(job, "DETECTORS")
        needs_study = job.outputs.wanted("SECR_MASK") or job.outputs.wanted("OSCR_TRAPS")
        reader = StudyReader(job, [layer], like_sites=True, estimated=True, lenient=not needs_study)
        frame, detectors = reader.frame, reader.detectors(layer)
        occasions = (reader.study if job.is_set("OCCASIONS") else reader.as_designed).occasions
        require_between("OCCASIONS", occasions, 1, limits.OCCASIONS)
        if detectors.placement and (excluded := vectors.optional_polygons(job, "EXCLUDE", frame)):
            rules = replace(detectors.placement, excluded=excluded)
            detectors = replace(detectors, placement=rules)
        waypoints = _waypoints(job, reader, detectors, occasions)
        occasions = occasions if waypoints.usage is None else waypoints.usage.shape[1]
        write_waypoints(job, frame, waypoints)
        of_r_files = write_r_files(job, reader, detectors, waypoints, occasions)
        blocks = None if waypoints.blocks is None else Blocks(waypoints.blocks, waypoints.usage)
        answer = naming_blocks(tr("{0} detectors were exported.").format(len(detectors)), blocks)
        advice = tr(
            "Have the team note each site's dates, fate and actual position in the field sheet, "
            "and give that to Back from the field."
        )
        job.name.gist = job.subject
        job.verdict = [answer, *[advice] * job.outputs.wanted("FIELD_SHEET"), *of_r_files]
        if not job.outputs.wanted("FIELD_MAP"):
            job.unused(tr("only FIELD_MAP needs it."), "BACKGROUND")
            return {"LAYOUT": ""}
        # Last, so that a run that fails leaves the project as it was.
        study = replace(reader.study, placement=detectors.placement)
        return {"LAYOUT": write_field_pack(job, frame, study, waypoints)}


def _waypoints(job: Job, reader: StudyReader, detectors: Detectors, occasions: int) -> Waypoints:
    """Returns the detectors with all that the wanted files say of them."""
    from dataclasses import replace

    from ..core.tasks.exporting import waypoints_of
    from .host import QgisHost
    from .reading import vectors
    from .reading.points import read_numbered_points
    from .reading.storedstudy import in_frame
    from .routelines import read_route

    frame, wanted, base = reader.frame, job.outputs.wanted, vectors.optional_layer(job, "BASE")
    can_list_spares = any(map(wanted, ("GPX", "KML", "FIELD_SHEET")))
    has_spares = wanted("FIELD_MAP") or (can_list_spares and job.switch("SPARES"))
    waypoints = QgisHost(job, frame).call(
        waypoints_of,
        replace(reader.study, occasions=occasions, detector=reader.as_designed.detector),
        detectors,
        id_field=job.text("ID_FIELD"),
        covariate_fields=job.field_names("COVARIATE_FIELDS"),
        with_route=wanted("GPX") or wanted("FIELD_MAP"),
        with_usage=wanted("SECR_TRAPS") or wanted("OSCR_TRAPS"),
        effort_field=job.text("EFFORT_FIELD") or None,
        ignore_effort=job.switch("IGNORE_EFFORT"),
        occasions=occasions if job.is_set("OCCASIONS") else None,
        route_lines=read_route(job, frame),
        base=base and read_numbered_points(job, base, frame),
        is_edited=job.snapshot.is_edited,
        leeway_under=in_frame(reader.as_designed, frame) if has_spares else None,
    )
    return replace(waypoints, crs=frame.description)
