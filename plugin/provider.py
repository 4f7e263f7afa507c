"""The Processing provider, `scrdesign`."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..algorithms.adaptivefit import AdaptiveFit
from ..algorithms.adaptiveselect import AdaptiveSelect
from ..algorithms.adaptivesimulate import AdaptiveSimulate
from ..algorithms.base import ICON
from ..algorithms.candidatesites import CandidateSites
from ..algorithms.compare import Compare
from ..algorithms.effort import Effort
from ..algorithms.evaluate import Evaluate
from ..algorithms.export import Export
from ..algorithms.fit import FitSurvey
from ..algorithms.habitatmask import HabitatMask
from ..algorithms.importsurvey import ImportSurvey
from ..algorithms.layout import StandardLayout
from ..algorithms.optimize import Optimize
from ..algorithms.route import PlanRoute
from ..algorithms.simulate import Simulate
from . import dependencies

ALGORITHMS = (
    CandidateSites,
    Evaluate,
    HabitatMask,
    Optimize,
    AdaptiveFit,
    AdaptiveSelect,
    AdaptiveSimulate,
    FitSurvey,
    ImportSurvey,
    Effort,
    Export,
    PlanRoute,
    Compare,
    Simulate,
    StandardLayout,
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "scrdesign"

    def name(self) -> str:
        return "SCR Design"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())

    def require_kernels(self) -> None:
        """Each algorithm calls this before it imports numba."""
        dependencies.require()
