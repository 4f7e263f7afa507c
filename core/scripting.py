"""The public names. `scr_design` and `scr_design.core` offer them; docs/python.md shows how."""

from .choices import (
    Criterion,
    DensityUnit,
    Detector,
    Distribution,
    Function,
    MissingData,
    Pattern,
)
from .errors import InputError
from .geometry.area import Lines, Polygons
from .inputs.detectors import Detectors
from .inputs.indexsites import IndexSites
from .inputs.tables import SurveyTables
from .model.analysis import Analysis
from .model.parameters import AnimalClass
from .study.assumptions import (
    Alternative,
    Covariate,
    CoverClass,
    RasterFile,
    Study,
    per_100_km2,
    per_ha,
    per_km2,
)
from .study.revising import revise
from .study.storage import load, save
from .tasks.adaptive import adaptive_fit, adaptive_select, adaptive_simulate
from .tasks.candidates import candidate_sites, habitat_mask
from .tasks.comparing import compare
from .tasks.designing import design, layout
from .tasks.evaluating import evaluate
from .tasks.fitting import fit
from .tasks.importing import read_survey
from .tasks.leeway import leeway
from .tasks.monitoring import monitor
from .tasks.returning import field_return
from .tasks.routing import route
from .tasks.simulating import simulate
from .tasks.weighing import effort
