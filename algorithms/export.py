"""scrdesign:export"""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.text import listed, tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import assumptions, constraints, layouts
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job

_FOR_R = "SECR_TRAPS", "SECR_MASK", "OSCR_TRAPS"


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
        from ..core.field import gps, rfiles
        from ..core.field.blocks import Blocks
        from ..core.field.fieldsheet import field_sheet
        from ..core.reports.blocks import naming_blocks
        from ..core.runtime import limits
        from ..core.study.overrides import PARAMETERS
        from ..core.tasks.routing import waypoints_of
        from .habitatmask import whole_cells
        from .host import QgisHost
        from .reading import vectors
        from .reading.points import read_numbered_points
        from .reading.study import StudyReader
        from .routelines import read_route
        from .writing.fieldpacks import in_utm, write_field_pack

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
        base = vectors.optional_layer(job, "BASE")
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
            route_lines=read_route(job, frame),
            base=base and read_numbered_points(job, base, frame),
            is_edited=job.snapshot.is_edited,
        )
        waypoints = replace(waypoints, crs=frame.description)
        occasions = occasions if waypoints.usage is None else waypoints.usage.shape[1]
        blocks = None if waypoints.blocks is None else Blocks(waypoints.blocks, waypoints.usage)
        for name, write in (("GPX", gps.gpx), ("KML", gps.kml)):
            if job.outputs.wanted(name) and not frame.is_located:
                message = tr("Waypoints need a real CRS. Untick ASSUME_METRES, or skip this file.")
                raise InputError(name, message)
            job.outputs.text(name, write(waypoints))
        counts = Counter(name for name, _ in gps.places(waypoints))
        if clashes := [name for name, count in counts.items() if count > 1]:
            message = tr("A detector has the name of the base or of a spare site: {0}. Rename it.")
            job.warn(message.format(listed(clashes)))
        is_known = frame.description.startswith("EPSG")
        on_sheet = waypoints if is_known else in_utm(frame, waypoints)[1]
        # The byte-order mark tells Excel the encoding.
        job.outputs.text("FIELD_SHEET", field_sheet(on_sheet), "utf-8-sig")
        files = {name: Path(job.outputs.destination(name)).name for name in _FOR_R}

        def write_for_r(name: str, content: str, script: str) -> None:
            job.outputs.text(name, content)
            job.outputs.beside(name, ".R", script)

        if files["SECR_TRAPS"]:
            script = rfiles.secr_traps_script(waypoints, files["SECR_TRAPS"], detector)
            write_for_r("SECR_TRAPS", rfiles.secr_traps(waypoints, script), script)
        if files["OSCR_TRAPS"]:
            if blocks is not None and (blocks.usage % 1).any():
                message = tr(
                    "Some sites work for only part of an occasion, but oSCR takes a detector to be "
                    "on or off for a whole one. Export with more OCCASIONS, or use secr."
                )
                job.warn(message)
            script = rfiles.oscr_traps_script(waypoints, files["OSCR_TRAPS"], occasions, detector)
            write_for_r("OSCR_TRAPS", rfiles.oscr_traps(waypoints, occasions), script)
        if files["SECR_MASK"]:
            mask = whole_cells(job, reader, detectors)
            script = rfiles.secr_mask_script(files["SECR_MASK"], mask.landscape.cell_size)
            write_for_r(
                "SECR_MASK", rfiles.secr_mask(mask.landscape.xy, mask.cell_columns()), script
            )
        else:
            drawn = {"REGION", "NON_HABITAT"} if job.outputs.wanted("FIELD_MAP") else set()
            idle = sorted(set(PARAMETERS) - {"OCCASIONS", *drawn})
            job.unused(tr("only SECR_MASK needs it."), *idle)
        if not job.outputs.wanted("OSCR_TRAPS") and blocks is None:
            job.unused(tr("only OSCR_TRAPS needs it."), "OCCASIONS")
        sentences = [
            naming_blocks(tr("{0} detectors were exported.").format(len(detectors)), blocks)
        ]
        if any(files.values()):
            words = tr(
                "Coordinates for secr and oSCR are metres in {0}. The R lines that read each file "
                "are beside it, in a file that ends in .R."
            )
            sentences.append(words.format(frame.description))
        job.name.gist, job.verdict = job.subject, sentences
        if not job.outputs.wanted("FIELD_MAP"):
            job.unused(tr("only FIELD_MAP needs it."), "BACKGROUND")
            return {"LAYOUT": ""}
        # Last, so that a run that fails leaves the project as it was.
        study = replace(reader.study, placement=detectors.placement)
        return {"LAYOUT": write_field_pack(job, frame, study, waypoints)}
