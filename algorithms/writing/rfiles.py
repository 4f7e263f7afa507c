"""Writes the files for secr and oSCR, each with the R lines that read it."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ...core.field import rfiles
from ...core.field.waypoints import Waypoints
from ...core.inputs.detectors import Detectors
from ...core.study.overrides import PARAMETERS
from ...core.text import tr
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
    detector = reader.as_designed.detector

    def write(name: str, content: str, script: str) -> None:
        job.outputs.text(name, content)
        job.outputs.beside(name, ".R", script)

    if files["SECR_TRAPS"]:
        script = rfiles.secr_traps_script(waypoints, files["SECR_TRAPS"], detector)
        write("SECR_TRAPS", rfiles.secr_traps(waypoints, script), script)
    if files["OSCR_TRAPS"]:
        if waypoints.blocks is not None and (waypoints.usage % 1).any():
            message = tr(
                "Some sites work for only part of an occasion, but oSCR takes a detector to be "
                "on or off for a whole one. Export with more OCCASIONS, or use secr."
            )
            job.warn(message)
        script = rfiles.oscr_traps_script(waypoints, files["OSCR_TRAPS"], occasions, detector)
        write("OSCR_TRAPS", rfiles.oscr_traps(waypoints, occasions), script)
    if files["SECR_MASK"]:
        mask = whole_cells(job, reader, detectors)
        script = rfiles.secr_mask_script(files["SECR_MASK"], mask.landscape.cell_size)
        write("SECR_MASK", rfiles.secr_mask(mask.landscape.xy, mask.cell_columns()), script)
    else:
        drawn = {"REGION", "NON_HABITAT"} if job.outputs.wanted("FIELD_MAP") else set()
        idle = sorted(set(PARAMETERS) - {"OCCASIONS", *drawn})
        job.unused(tr("only SECR_MASK needs it."), *idle)
    if not files["OSCR_TRAPS"] and waypoints.blocks is None:
        job.unused(tr("only OSCR_TRAPS needs it."), "OCCASIONS")
    words = tr(
        "Coordinates for secr and oSCR are metres in {0}. The R lines that read each file "
        "are beside it, in a file that ends in .R."
    )
    return [words.format(waypoints.crs)] if any(files.values()) else []
