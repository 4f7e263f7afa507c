"""Loads a translation from i18n/, if there is one for QGIS's language."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QLocale, QTranslator

from ..core import text

CONTEXT = "SCRDesign"
_FOLDER = Path(__file__).parent.parent / "i18n"


def install(folder: Path = _FOLDER) -> None:
    """Makes `tr` use the translation in `folder` for QGIS's language, if there is one."""
    translator = QTranslator()
    if translator.load(QLocale(QgsApplication.locale()), "scr_design", "_", str(folder)):
        text.set_translator(lambda source: translator.translate(CONTEXT, source.encode()) or source)
