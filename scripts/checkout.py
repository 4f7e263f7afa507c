"""Imports this checkout as `scr_design`, whatever its folder is called."""

import importlib.util
import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def import_plugin() -> None:
    """Makes this checkout importable as `scr_design`, with its compiled code in build/."""
    if "scr_design" in sys.modules:
        return
    os.environ.setdefault("SCR_DESIGN_CACHE", str(ROOT / "build" / "compiled"))
    spec = importlib.util.spec_from_file_location("scr_design", ROOT / "__init__.py")
    if spec is None or spec.loader is None:
        raise ImportError(f"no plugin in {ROOT}")
    sys.modules["scr_design"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
