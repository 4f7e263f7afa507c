"""Where compiled kernels are kept. Choose the folder before importing any kernel."""

from __future__ import annotations

import os
from pathlib import Path

_chosen: Path | None = None


def choose_folder(path: Path) -> None:
    global _chosen
    _chosen = path


def folder() -> Path:
    if os.environ.get("SCR_DESIGN_CACHE"):
        return Path(os.environ["SCR_DESIGN_CACHE"])
    return _chosen or Path.home() / ".cache" / "scr_design"
