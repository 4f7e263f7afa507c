"""Writes the estimates and maps of a fit."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.plots import palette
from ...core.study.storage import study_text
from ...core.tasks.fitting import FittedSurvey
from ...core.text import tr
from ...ui import styles
from ..job import Job
from ..reading.frame import Frame
from ..reading.snapshot import STUDY_PROPERTY
from .appearance import Appearance
from .layouts import located_table, write_cells, write_study
from .table import Table


def write_fit(job: Job, frame: Frame, fit: FittedSurvey) -> None:
    """Writes every output of a fit but its report."""
    located, landscape, inputs = fit.animal_locations, fit.landscape, job.inputs
    write_study(job, fit.study)
    carrying_study = Appearance(None, inputs, {STUDY_PROPERTY: study_text(fit.study, None, None)})
    job.outputs.layer("OUTPUT", Table.of_rows(fit.table), carrying_study)
    if fit.models:
        job.write_rows("MODELS", fit.models)

    density = located.expected / landscape.habitat * fit.study.density_unit.square_metres
    density[landscape.habitat < landscape.cell_size**2 / 2] = np.nan
    abundance = {
        tr("Animals in the cell"): located.abundance,
        tr("Standard deviation"): located.abundance_sd,
    }
    for name, bands in (("ABUNDANCE", abundance), ("DENSITY_SURFACE", {tr("Density"): density})):
        style = partial(styles.abundance, top=palette.ramp_maximum(next(iter(bands.values()))))
        write_cells(job, name, frame, landscape, bands, style)

    animals = fit.animals
    centres = located_table(frame, located.centres, animals.pop("id"))
    centres.columns |= {"error": located.centre_error, **animals}
    job.outputs.layer("CENTRES", centres, Appearance(styles.centres, inputs))
