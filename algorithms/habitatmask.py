"""scrdesign:habitatmask"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import core
from ..core.text import tr
from .base import Algorithm, Results
from .parameters import assumptions
from .parameters import factories as make

if TYPE_CHECKING:
    from ..core.inputs.detectors import Detectors
    from ..core.tasks.ground import Ground
    from .job import Job
    from .reading.study import StudyReader


class HabitatMask(Algorithm):
    ID, GROUP, KIND = "habitatmask", "design", "mask"

    def displayName(self) -> str:
        return tr("Build habitat mask")

    def shortHelpString(self) -> str:
        return tr(
            "Makes the cells in which animals may be centred, as points. The other algorithms do "
            "this themselves; use this one to see the mask, or to delete cells by hand and give "
            "the rest back as their habitat mask."
        )

    def declare(self) -> list[Any]:
        return [
            assumptions.region(),
            assumptions.study(),
            assumptions.sigma(),
            *make.advanced(
                assumptions.override(), assumptions.sigma_variation(), *assumptions.mask_options()
            ),
            make.layer_output(
                "OUTPUT", tr("Habitat mask"), tr("A point at the centre of each cell.")
            ),
            *make.numeric_outputs(CELLS=tr("Cells"), AREA=tr("Area of the mask (km²)")),
        ]

    def run_job(self, job: Job) -> Results:
        from ..ui import styles
        from .reading.study import StudyReader
        from .writing.appearance import Appearance
        from .writing.layouts import located_table

        reader = StudyReader(job, estimated=True)
        ground = whole_cells(job, reader)
        landscape, table = ground.landscape, located_table(reader.frame, ground.landscape.xy)
        table.columns["in_region"] = landscape.inside
        for name, values in ground.cell_columns().items():
            table.add(name, values)
        job.outputs.layer("OUTPUT", table, Appearance(styles.mask, job.inputs))
        job.name.gist = tr("{0:,} cells").format(len(landscape))
        return {"CELLS": len(landscape), "AREA": landscape.area / 1e6}


def whole_cells(job: Job, reader: StudyReader, detectors: Detectors | None = None) -> Ground:
    """Returns the run's mask as it is written out. Without a region it is round `detectors`."""
    from .host import QgisHost

    study = reader.study
    if study.mask is not None or (study.buffer is not None and study.cell_size):
        job.unused(tr("the mask's extent and cells are given."), "SIGMA", "SIGMA_VARIATION")
    return QgisHost(job, reader.frame, reader).call(core.habitat_mask, study, detectors)
