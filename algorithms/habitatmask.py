"""scrdesign:habitatmask"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.text import tr
from .base import Algorithm, Results
from .parameters import factories as make
from .parameters import model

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
            model.region(required=True),
            model.sigma(),
            *make.advanced(
                *model.habitat(),
                *model.detection_curve(),
                model.density_rasters(),
                model.missing_data(),
                make.assume_metres(),
            ),
            make.layer_output(
                "OUTPUT", tr("Habitat mask"), tr("A point at the centre of each cell.")
            ),
            *make.numeric_outputs(CELLS=tr("Cells"), AREA=tr("Area of the mask (km²)")),
        ]

    def run_job(self, job: Job) -> Results:
        from ..core.choices import Function
        from ..core.model.parameters import Model, default_spacing
        from ..ui import styles
        from .reading.record import describe_inputs
        from .reading.study import read_landscape, read_place
        from .writing.appearance import Appearance
        from .writing.layouts import located_table

        buffer, cell_size = job.optional_number("BUFFER"), job.optional_number("SPACING")
        if buffer is None or cell_size is None:
            function = Function(job.choice("DETECTION_FUNCTION"))
            shape = job.optional_number("SHAPE")
            curve = Model(job.number("SIGMA"), 0.1, 1.0, function=function, shape=shape)
            buffer, cell_size = (
                job.compute(lambda _: curve.default_buffer),
                default_spacing([curve]),
            )
        place = read_place(job)
        landscape = read_landscape(job, place, None, buffer, cell_size)
        table = located_table(place.frame, landscape.xy)
        table.columns["in_region"] = landscape.in_region
        if landscape.density_covariates is not None:
            covariates = landscape.density_covariates
            for name, values in zip(covariates.names, covariates.values.T):
                table.add(name, values)
        job.outputs.layer("OUTPUT", table, Appearance(styles.mask, describe_inputs(job)))
        return {"CELLS": len(landscape), "AREA": len(landscape) * landscape.cell_area / 1e6}
