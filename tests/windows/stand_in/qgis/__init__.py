"""As much of QGIS as Check Set-up and the warm-up use, on real Qt."""

import sys
from types import SimpleNamespace
from unittest.mock import MagicMock

import PyQt5
from PyQt5 import QtCore, QtGui, QtWidgets, sip


class QgsApplication(QtWidgets.QApplication):
    profile = ""

    @classmethod
    def qgisSettingsDirPath(cls):
        return cls.profile

    @staticmethod
    def platform():
        return "desktop"


core = MagicMock(
    QgsApplication=QgsApplication,
    QgsProcessingException=RuntimeError,
    QgsMessageLog=SimpleNamespace(logMessage=print),
)
core.Qgis.QGIS_VERSION_INT = 34400
core.Qgis.version.return_value = "3.44.0"
utils = SimpleNamespace(iface=None)
sys.modules.update({"qgis.core": core, "qgis.PyQt": PyQt5})
for module in (QtCore, QtGui, QtWidgets, sip):
    sys.modules[module.__name__.replace("PyQt5", "qgis.PyQt")] = module
