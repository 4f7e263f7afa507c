"""What is done in a Python process of its own: trying numba, and compiling ahead of need.

Run as a script, it takes its orders as JSON and prints a line at each step.
"""

from __future__ import annotations

import contextlib
import ctypes
import importlib
import importlib.util
import json
import os
import re
import sys
from pathlib import Path
from typing import Any

TRYING, COMPILED, RAISED = "scr_design: trying", "scr_design: compiled", "scr_design: raised"
STEP, CAN_DESIGN = "scr_design: step", "scr_design: can design"


def python_build() -> str:
    """Returns Python's version and compiler, by which to tell that two are the same build.

    The date is left out, since conda's program and the library inside QGIS differ in it.
    """
    return re.sub(r"\(.*?\)", "", sys.version, count=1)


def compile_something() -> None:
    """Compiles and runs a trivial function, and raises an exception if numba cannot."""
    numba, numpy = (importlib.import_module(name) for name in ("numba", "numpy"))
    if getattr(getattr(numba, "config", None), "DISABLE_JIT", False):
        raise RuntimeError("NUMBA_DISABLE_JIT=1")
    if numba.njit(lambda values: values[1] + 1)(numpy.ones(2)) != 2:
        raise ArithmeticError("1 + 1")


def in_brief(error: Exception) -> str:
    """Returns the first line of an error's message, or else its kind."""
    return (str(error).strip().splitlines() or [type(error).__name__])[0][:200]


def _start_qgis(profile: str) -> Any:
    """Starts QGIS, since on some Linux builds numba crashes only then (qgis/QGIS#63594)."""
    with contextlib.suppress(ImportError):
        from qgis.core import QgsApplication

        os.environ["QT_QPA_PLATFORM"] = "offscreen"
        application = QgsApplication([], True, profile)
        application.initQgis()
        return application
    return None


def _try_numba(orders: dict[str, Any]) -> None:
    _application = _start_qgis(orders["profile"]) if sys.platform == "linux" else None
    print(TRYING, flush=True)
    try:
        compile_something()
    except Exception as error:  # A broken package can raise anything.
        print(RAISED, json.dumps(in_brief(error)), flush=True)  # JSON is ASCII in any locale.
    else:
        print(COMPILED, flush=True)
    os._exit(0)  # QGIS can crash while Python tears its objects down.


def _lower_priority() -> None:
    if sys.platform == "win32":
        idle, this_process = 0x40, ctypes.c_void_p(-1)
        ctypes.windll.kernel32.SetPriorityClass(this_process, idle)
    else:
        os.nice(19)


def _compile_all(orders: dict[str, Any]) -> None:
    _lower_priority()
    # Compiled code is of use only under the name by which QGIS imports the plugin.
    name = orders["package"]
    spec: Any = importlib.util.spec_from_file_location(name, Path(orders["root"]) / "__init__.py")
    sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])
    if orders["task"] == "compile":  # It lists the fonts once, which is slow.
        importlib.import_module("matplotlib.font_manager")
    rehearsal = importlib.import_module(f"{name}.core.rehearsal")
    steps = rehearsal.SEARCH_STEPS if orders["task"] == "assist" else rehearsal.STEPS
    for done, step in enumerate(steps):
        print(STEP, done, len(steps), flush=True)
        step()
        if step is rehearsal.DESIGN_STEPS[-1]:
            print(CAN_DESIGN, flush=True)


if __name__ == "__main__":
    _orders = json.loads(sys.argv[1])
    # Another Python could only crash on QGIS's packages, which would prove nothing.
    if python_build() == _orders["python"]:
        sys.path[:] = _orders["path"]
        (_try_numba if _orders["task"] == "try" else _compile_all)(_orders)
