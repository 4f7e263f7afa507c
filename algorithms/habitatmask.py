"""scrdesign:habitatmask"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.text import tr
from .base import Algorithm, Results
from .parameters import assumptions
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job


class HabitatMask(Algorithm):
    ID, GROUP = "habitatmask", "design"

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
            assumptions.region(required=True),
            assumptions.sigma(),
            *make.advanced(*assumptions.mask_options()),
            make.layer_output(
                "OUTPUT", tr("Habitat mask"), tr("A point at the centre of each cell.")
            ),
            *make.numeric_outputs(CELLS=tr("Cells"), AREA=tr("Area of the mask (km²)")),
        ]

    def run_job(self, job: Job) -> Results:
        from ..ui import styles
        from .reading.record import describe_inputs
        from .reading.study import read_bare_mask, read_place
        from .writing.appearance import Appearance
        from .writing.layouts import located_table

        place = read_place(job)
        landscape = read_bare_mask(job, place, None)
        table = located_table(place.frame, landscape.xy)
        table.columns["in_region"] = landscape.in_region
        covariates = landscape.density_covariates
        for name, values in covariates.by_name().items() if covariates else ():
            table.add(name, values)
        job.outputs.layer("OUTPUT", table, Appearance(styles.mask, describe_inputs(job)))
        return {"CELLS": len(landscape), "AREA": landscape.area / 1e6}
