"""Finds QGIS's own Python, and starts `child.py` in it."""

from __future__ import annotations

import json
import os
import sys
from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QProcess, QProcessEnvironment

from ..core.runtime import cache
from . import child


def python() -> str:
    """Returns the path of the Python program that belongs to this QGIS.

    Inside QGIS, sys.executable is often QGIS itself, or any Python that is first on the PATH.
    """
    version = "python{}.{}".format(*sys.version_info)
    program = Path(sys.executable or "")
    # In a macOS bundle python3.x needs PYTHONHOME, which the wrapper beside it sets.
    folders = program.parent, Path(QgsApplication.applicationDirPath())
    options = [folder / "python" for folder in folders if folder.name == "MacOS"]
    names = "python.exe", f"bin/{version}", version, "bin/python3"
    options += [Path(sys.exec_prefix) / name for name in names]
    options += [program] if program.name.lower().startswith("python") else []
    options += [program.parent / name for name in names]
    return next((str(path) for path in options if path.is_file()), version)


def start_child(process: QProcess, task: str) -> None:
    """Starts `child.py` in `process`, on the task "try", "compile" or "assist".

    The child sees the packages that QGIS sees. Its standard error is discarded.
    """
    orders = {
        "task": task,
        "python": child.python_build(),
        "path": [os.fspath(folder) for folder in sys.path],
        "package": __name__.rsplit(".", 2)[0],
        "root": str(Path(__file__).parent.parent),
        "profile": QgsApplication.qgisSettingsDirPath(),
    }
    environment = QProcessEnvironment()
    one_thread = dict.fromkeys(("SCR_DESIGN_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    for name, value in {
        **os.environ,
        **one_thread,
        "SCR_DESIGN_CACHE": str(cache.folder()),
    }.items():
        environment.insert(name, value)
    process.setProcessEnvironment(environment)
    process.setStandardErrorFile(QProcess.nullDevice())
    process.start(python(), [child.__file__, json.dumps(orders)])
