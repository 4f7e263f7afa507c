"""Finds out whether numba and its companions work here, and says how to get them."""

from __future__ import annotations

import contextlib
import hashlib
import importlib
import os
import platform
import re
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsProcessingException
from qgis.PyQt.QtCore import QLockFile, QProcess

from ..core.runtime import cache
from ..core.text import tr
from . import child
from .interpreter import start_child

# Each with its oldest version, and the part of it whose compiled code shows that it works.
PACKAGES = {
    "numpy": ((1, 20), "numpy"),
    "scipy": ((1, 5), "scipy.spatial"),
    "matplotlib": ((3, 3), "matplotlib.ft2font"),
    "numba": ((0, 56), "numba"),
}
_LONGEST_TRIAL_MS = 120_000
_trying = threading.Lock()


@dataclass(frozen=True)
class Trouble:
    """Why the plugin cannot run here, and what the user can do about it."""

    cause: str
    advice: str
    can_install: bool
    """Whether installing numba into the user's profile might mend it."""


class _Session:
    works = False


def profile_folder() -> Path:
    """Returns the plugin's folder in the user's QGIS profile."""
    return Path(QgsApplication.qgisSettingsDirPath()) / "scr_design"


def packages_folder() -> Path:
    """Returns the folder for packages that the plugin installs.

    Its name has Python's version, since compiled packages suit only one.
    """
    return profile_folder() / "python{}.{}".format(*sys.version_info)


def other_qgis() -> str:
    """Returns the advice to install QGIS from conda-forge instead."""
    return tr(
        "Another way is QGIS from conda-forge, with: conda create -n qgis -c conda-forge qgis "
        "numba scipy matplotlib"
    )


def lacks_wheel() -> str:
    """Returns why pip will find no numba, where that is known beforehand, or else ""."""
    if sys.platform != "darwin" or platform.machine() != "x86_64" or not find_spec("numpy"):
        return ""
    numpy = importlib.import_module("numpy")
    words = tr(
        "numba's last release for Intel Macs needs a numpy older than 2.4, and this QGIS has {0}."
    )
    return words.format(numpy.__version__) if _version(numpy) >= (2, 4) else ""


def _advice(names: list[str]) -> str:
    if sys.platform == "win32":
        advice = tr("If you installed QGIS with OSGeo4W, run its installer again and add {0}.")
    elif sys.platform == "darwin":
        advice = lacks_wheel() or tr(
            "On macOS, the current QGIS from the QGIS website has everything but numba."
        )
    else:
        advice = tr("On Debian or Ubuntu, run: sudo apt install {0}. Then restart QGIS.")
    return advice.format(" ".join(f"python3-{name}" for name in names)) + " " + other_qgis()


def _version(package: Any) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", package.__version__)[:2]))


def missing_packages() -> list[str]:
    """Returns the names of the required packages that are not installed.

    It also puts the profile's packages on `sys.path`, and keeps compiled code in the profile.
    """
    folder = os.fspath(packages_folder())
    if os.path.isdir(folder) and folder not in sys.path:
        sys.path.insert(0, folder)
        importlib.invalidate_caches()
    cache.choose_folder(profile_folder() / "compiled")
    return [name for name in PACKAGES if find_spec(name) is None]


def identity(*files: Path) -> str:
    """Returns a hash that changes with the computer, Python, QGIS, the packages or `files`.

    Packages and files count by their paths and times, so nothing is imported.
    """
    origins = (getattr(find_spec(name), "origin", None) for name in (*PACKAGES, "llvmlite"))
    paths = [*map(Path, filter(None, origins)), *files]
    parts = (
        platform.node(),
        sys.version,
        Qgis.version(),
        [(path, path.stat().st_mtime) for path in paths],
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def is_noted(note: Path, text: str) -> bool:
    """Returns whether the file `note` exists and holds exactly this text."""
    with contextlib.suppress(OSError, ValueError):
        return note.read_text(encoding="utf-8") == text
    return False


def make_note(note: Path, text: str) -> None:
    """Writes text to the file `note`, for a later start to read. A failure is ignored."""
    with contextlib.suppress(OSError):
        note.parent.mkdir(parents=True, exist_ok=True)
        note.write_text(text, encoding="utf-8")


def _trial_note() -> Path:
    return profile_folder() / "numba-tried.txt"


def is_safe() -> bool:
    """Returns whether numba may be loaded without the user's asking.

    It may if a child process survived trying it, and it has not crashed QGIS.
    """
    return not missing_packages() and is_noted(_trial_note(), identity()) and not _crashes()


def _child_trouble() -> Trouble | None:
    """Tries numba in a child process, and returns what went wrong, or None.

    It is None also if no child could be started, for that says nothing about numba.
    """
    if is_noted(_trial_note(), identity()):
        return None
    process = QProcess()
    start_child(process, "try")
    process.waitForFinished(_LONGEST_TRIAL_MS)
    if process.state() != QProcess.ProcessState.NotRunning:
        process.kill()
        process.waitForFinished()
        cause = tr("numba did not load within two minutes, as when a virus scanner first meets it.")
        return Trouble(cause, tr("Try again."), False)
    if not has_crashed(bytes(process.readAll()).decode(errors="replace")):
        return None
    cause = tr(
        "numba crashed when it was tried in a process of its own, so it was not loaded into QGIS."
    )
    advice = tr("This build of QGIS may not be allowed to run code that it compiles.")
    advice = advice if sys.platform == "darwin" else tr("Another numba may work.")
    return Trouble(cause, f"{advice} {other_qgis()}", True)


def has_crashed(output: str) -> bool:
    """Returns whether a child's output shows that numba crashed it. A success is remembered."""
    if child.SURVIVED in output:
        make_note(_trial_note(), identity())
    return child.TRYING in output and child.SURVIVED not in output


def _crashes() -> list[Path]:
    """Returns the marker files that were left by a QGIS that died while trying numba."""
    found = []
    for mark in profile_folder().glob("trying-*.txt"):
        lock = QLockFile(str(mark.with_suffix(".lock")))
        lock.setStaleLockTime(0)
        if mark.stem == f"trying-{os.getpid()}" or lock.tryLock(0):
            found.append(mark)
        lock.unlock()
    return found


@contextlib.contextmanager
def _marked() -> Iterator[None]:
    """Keeps a marker file during the block, which stays behind only if QGIS dies in it.

    QGIS may crash on numba even where a child process did not.
    """
    mark = profile_folder() / f"trying-{os.getpid()}.txt"
    lock = QLockFile(str(mark.with_suffix(".lock")))
    with contextlib.suppress(OSError):
        mark.parent.mkdir(parents=True, exist_ok=True)
        lock.tryLock(0)
        mark.touch()
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            mark.unlink()
        lock.unlock()


def _broken_package() -> Trouble | None:
    for name, (oldest, part) in PACKAGES.items():
        try:
            importlib.import_module(part)
            if _version(sys.modules[name]) < oldest:
                words = tr("version {0} is older than {1}.{2}")
                raise ImportError(words.format(sys.modules[name].__version__, *oldest))
            if name == "numba":
                child.compile_something()
        except Exception as error:  # A broken package can raise anything.
            detail = (str(error).strip().splitlines() or [type(error).__name__])[0][:200]
            cause = tr("{0} is installed but does not work ({1}).")
            if name == "numba":
                cause = tr("{0} is installed but cannot compile ({1}).")
            return Trouble(cause.format(name, detail), _advice([name]), name == "numba")
    return None


def diagnose() -> Trouble | None:
    """Checks that the required packages work, and returns the trouble, or None if they do.

    An earlier crash of QGIS is reported once; the next call tries numba again.
    """
    with _trying:
        if _Session.works:
            return None
        if missing := missing_packages():
            cause = tr("SCR Design needs Python packages that this QGIS lacks: {0}.")
            return Trouble(cause.format(", ".join(missing)), _advice(missing), missing == ["numba"])
        if crashes := _crashes():
            for mark in crashes:
                mark.unlink(missing_ok=True)
            cause = tr("QGIS stopped while it was loading numba last time, so numba may crash it.")
            advice = tr("Save your project before you try again.")
            return Trouble(cause, f"{advice} {other_qgis()}", True)
        if trouble := _child_trouble():
            return trouble
        with _marked():
            trouble = _broken_package()
        _Session.works = trouble is None
        return trouble


def require() -> None:
    """Raises a QgsProcessingException, with advice, unless the required packages work."""
    trouble = diagnose()
    if trouble is not None:
        offer = tr("Plugins ▸ SCR Design ▸ Check Set-up can install numba for you.")
        parts = trouble.cause, trouble.advice, offer * trouble.can_install
        raise QgsProcessingException(" ".join(parts).strip())
