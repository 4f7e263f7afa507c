"""Scratch folders without `tempfile`, which can retry a refusal for ever on Windows."""

from __future__ import annotations

import secrets
from pathlib import Path


def new_folder(parent: Path, prefix: str = ".scr_design_") -> Path:
    """Creates a folder with a random name in `parent` and returns it. The caller removes it."""
    folder = parent / f"{prefix}{secrets.token_hex(6)}"
    folder.mkdir()
    return folder


def require_writable(folder: Path) -> None:
    """Raises an OSError unless the folder can be written to.

    It tries, since on Windows `os.access` says yes to every folder.
    """
    new_folder(folder).rmdir()
