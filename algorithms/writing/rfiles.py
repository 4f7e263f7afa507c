"""Writes the files for secr and oSCR, each with the R lines that read it."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ...core.field import rfiles
from ...core.field.waypoints import Waypoints
from ...core.inputs.attributes import free_field_name
from ...core.inputs.detectors import Detectors
from ...core.study.assumptions import Study
from ...core.study.overrides import PARAMETERS
from ...core.text import listed, tr
from ..habitatmask import whole_cells

if TYPE_CHECKING:
    from ..job import Job
    from ..reading.study import StudyReader

_FOR_R = "SECR_TRAPS", "SECR_MASK", "OSCR_TRAPS"


def write_r_files(
    job: Job, reader: StudyReader, detectors: Detectors, waypoints: Waypoints, occasions: int
) -> list[str]:
    """Writes those that are wanted, and returns what the verdict should say of them."""
    files = {name: Path(job.outputs.destination(name)).name for name in _FOR_R}
    detector, made = reader.as_designed.detector, {}
    if file := files["SECR_TRAPS"]:
        made["SECR_TRAPS"] = rfiles.secr_traps(waypoints, file, detector)
    if file := files["OSCR_TRAPS"]:
        made["OSCR_TRAPS"] = rfiles.oscr_traps(waypoints, file, occasions, detector)
    if file := files["SECR_MASK"]:
        mask = whole_cells(job, reader, detectors)
        columns, cell_size = mask.cell_columns(), mask.landscape.cell_size
        offset = "" if mask.landscape.surface is None else list(columns)[-1]
        made["SECR_MASK"] = rfiles.secr_mask(mask.xy, columns, file, cell_size, offset)
        job.warn(*_set_aside(reader.as_designed, reader.study))
    else:
        drawn = {"REGION", "NON_HABITAT"} if job.outputs.wanted("FIELD_MAP") else set()
        idle = sorted(set(PARAMETERS) - {"OCCASIONS", *drawn})
        job.unused(tr("only SECR_MASK needs it."), *idle)
    if not files["OSCR_TRAPS"] and waypoints.blocks is None:
        job.unused(tr("only OSCR_TRAPS needs it."), "OCCASIONS")
    if not made:
        return []
    for name, r_file in made.items():
        job.outputs.text(name, r_file.text)
        job.outputs.beside(name, ".R", r_file.script)
        job.warn(*r_file.warnings)
    job.warn(*_left_out(reader.as_designed, waypoints))
    words = tr(
        "Coordinates for secr and oSCR are metres in {0}. The R lines that read each file "
        "are beside it, in a file that ends in .R."
    )
    return [words.format(waypoints.crs)]


def _set_aside(designed: Study, used: Study) -> list[str]:
    """Returns a warning if the mask lacks ground that the layer was designed for."""

    def parts(study: Study) -> set[str]:
        given = {
            "NON_HABITAT": study.non_habitat,
            "MASK": study.mask,
            "DENSITY_RASTERS": study.density_covariates or None,
            "CLASS_RASTER": study.land_cover,
            "DENSITY_SURFACE": study.density_surface,
        }
        return {name for name, part in given.items() if part is not None}

    lacking = sorted(parts(designed) - parts(used))
    message = tr(
        "The layer was designed with {0}, which the mask for secr lacks, as SIGMA sets the "
        "layer's study aside. Leave SIGMA at 0 to use that study."
    )
    return [message.format(listed(lacking))] if lacking else []


def _left_out(study: Study, waypoints: Waypoints) -> list[str]:
    """Returns a warning of each part of the study's ground that no file for R holds."""
    warnings = []
    if study.resistance is not None:
        message = tr(
            "The study's RESISTANCE, “{0}”, is not in the files for R, where distances will be "
            "straight lines. For least-cost ones, give that raster to secr's userdist or to "
            "oSCR's costDF."
        )
        warnings.append(message.format(study.resistance.name))
    fields = {free_field_name(name, ()).casefold() for name in waypoints.covariates}
    rasters = (term.name for term in study.detection_covariates)
    if lacking := [name for name in rasters if free_field_name(name, ()).casefold() not in fields]:
        message = tr(
            "The study's DETECTION_RASTERS ({0}) are not in the files for R. To fit them there, "
            "name the fields that hold their values at the detectors in COVARIATE_FIELDS."
        )
        warnings.append(message.format(listed(lacking)))
    return warnings
