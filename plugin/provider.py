"""The Processing provider, `scrdesign`."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingProvider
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
from ..algorithms.fieldreturn import FieldReturn
from ..algorithms.fit import FitSurvey
from ..algorithms.habitatmask import HabitatMask
from ..algorithms.importsurvey import ImportSurvey
from ..algorithms.layout import StandardLayout
from ..algorithms.monitor import Monitor
from ..algorithms.optimize import Optimize
from ..algorithms.route import PlanRoute
from ..algorithms.runs import runs
from ..algorithms.simulate import Simulate
from . import dependencies

ALGORITHMS = (
    ImportSurvey,
    FitSurvey,
    Optimize,
    StandardLayout,
    Effort,
    HabitatMask,
    CandidateSites,
    Evaluate,
    Simulate,
    Compare,
    Monitor,
    PlanRoute,
    Export,
    FieldReturn,
    AdaptiveSelect,
    AdaptiveFit,
    AdaptiveSimulate,
)
MODELS = Path(__file__).parent.parent / "models"


class Provider(QgsProcessingProvider):
    """Offers the plugin's algorithms and models in the Processing toolbox."""

    def id(self) -> str:
        return "scrdesign"

    def name(self) -> str:
        return "SCR Design"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def register(self) -> None:
        """Adds this provider to QGIS's registry, and then the models that depend on it."""
        QgsApplication.processingRegistry().addProvider(self)
        self._add_models()
        self.algorithmsLoaded.emit()

    def load(self) -> bool:
        runs.open(dependencies.require)
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        runs.close()

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
        self._add_models()

    def _add_models(self) -> None:
        """A model finds its steps in the registry, so it waits for this provider to be there."""
        if QgsApplication.processingRegistry().providerById(self.id()) is self:
            for path in sorted(MODELS.glob("*.model3")):
                model = QgsProcessingModelAlgorithm()
                if model.fromFile(str(path)):
                    self.addAlgorithm(model)
