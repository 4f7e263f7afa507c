"""Where compiled kernels are kept. Choose the folder before importing any kernel."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import re
import shutil
from pathlib import Path

from .folders import require_writable

CORE = Path(__file__).parent.parent
_PACKAGE = __name__.rsplit(".", 2)[0]
_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_FINGERPRINT = re.compile("[0-9a-f]{12}")
_chosen: Path | None = None


def choose_folder(path: Path) -> None:
    """Sets the folder for compiled kernels. SCR_DESIGN_CACHE still overrides it."""
    global _chosen
    _chosen = path


def folder() -> Path:
    """Returns the cache's folder: SCR_DESIGN_CACHE, the chosen one, or one in the user's home."""
    if os.environ.get("SCR_DESIGN_CACHE"):
        return Path(os.environ["SCR_DESIGN_CACHE"])
    return _chosen or Path.home() / ".cache" / "scr_design"


def folder_for(module: str) -> Path | None:
    """Returns the folder for a module's kernels, creating it; None if it cannot be written to."""
    module_folder = folder() / fingerprints()[module]
    try:
        if not module_folder.is_dir():
            module_folder.mkdir(parents=True, exist_ok=True)
            _clear_out()
        require_writable(module_folder)
    except OSError:
        return None
    return module_folder


def forget(module: str, function: str) -> None:
    """Deletes the compiled files of one function, so that it is compiled again."""
    for file in (folder() / fingerprints()[module]).rglob(f"*.{function}-*.nb[ic]"):
        with contextlib.suppress(OSError):
            file.unlink()


@functools.cache
def fingerprints() -> dict[str, str]:
    """Returns a hash for each module that has kernels, by the module's name.

    It covers the name, the source and all the source that the module imports. numba alone would
    miss a change in an imported helper or constant, and would fail on a cache that was written
    under another package name.
    """
    sources = {
        ".".join([_PACKAGE, *path.relative_to(CORE).with_suffix("").parts]): path.read_bytes()
        for path in CORE.rglob("*.py")
    }
    imports = {name: _imported(name, text) & sources.keys() for name, text in sources.items()}
    found = {}
    for name in (name for name in sources if f"{_PACKAGE}.runtime.jit" in imports[name]):
        reached, fresh = set(), {name}
        while fresh:
            reached |= fresh
            fresh = {other for module in fresh for other in imports[module]} - reached
        parts = [name.encode(), *(sources[module] for module in sorted(reached))]
        found[name] = hashlib.sha256(b"\0".join(parts)).hexdigest()[:12]
    return found


def _imported(module: str, source: bytes) -> set[str]:
    found = set()
    for dots, path, names in _IMPORT.findall(source.decode(errors="replace")):
        base = ".".join(filter(None, [module.rsplit(".", len(dots))[0], path]))
        found |= {base, *(f"{base}.{name}" for name in re.findall(r"\w+", names))}
    return found


def _clear_out() -> None:
    """Removes what other versions compiled, and nothing else."""
    for old in folder().iterdir():
        if _FINGERPRINT.fullmatch(old.name) and old.name not in fingerprints().values():
            with contextlib.suppress(OSError):
                if all(path.is_dir() or ".nb" in path.name for path in old.rglob("*")):
                    shutil.rmtree(old)
