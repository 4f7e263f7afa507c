"""Checks that the packages a run needs are there."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingException

from ..core.runtime import cache
from ..core.text import tr


def require() -> None:
    missing = [name for name in ("numba", "scipy", "matplotlib") if find_spec(name) is None]
    if missing:
        message = tr("SCR Design needs the Python packages {0}. Install them and restart QGIS.")
        raise QgsProcessingException(message.format(", ".join(missing)))
    cache.choose_folder(Path(QgsApplication.qgisSettingsDirPath()) / "scr_design" / "compiled")
