"""Plots and maps, drawn with matplotlib.

Each module loads when it is first used, as in `plots.maps.coverage_map`, so that figures and
verdicts need no matplotlib.
"""

import importlib.util
from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("_") or importlib.util.find_spec(f"{__name__}.{name}") is None:
        raise AttributeError(name)
    return importlib.import_module(f".{name}", __name__)
