"""Finds out whether numba and its companions work here, and says how to get them."""

from __future__ import annotations

import contextlib
import hashlib
import importlib
import json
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

from qgis import utils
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
    can_install: bool = False
    """Whether installing numba into the user's profile might mend it."""
    can_try: bool = False
    """Whether numba might yet work in QGIS itself, if the user will risk a crash."""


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
    return tr("Another way is QGIS from conda-forge.") + " " + _conda_steps()


def _conda_steps() -> str:
    return tr(
        "Install Miniforge, and run this in its terminal: “conda create -n qgis -c conda-forge "
        "qgis numba scipy matplotlib”. Start that QGIS with “conda activate qgis” and then “qgis”."
    )


def _unless_official_mac(trouble: Trouble) -> Trouble:
    """Returns `trouble`, or its real cause if this is the macOS app from the QGIS website.

    That app is signed without the entitlement to run generated code (qgis/qgis-notarize). It is
    known by having its Python inside it, as conda's and MacPorts' apps do not.
    """
    if sys.platform != "darwin" or ".app/Contents" not in sys.prefix:
        return trouble
    cause = tr(
        "SCR Design cannot work in the macOS app from the QGIS website. It needs numba to compile "
        "code, and macOS does not let that app run such code. Installing numba will not help."
    )
    advice = tr("Use QGIS from conda-forge, which can be installed beside this one.")
    return Trouble(cause, f"{advice} {_conda_steps()}")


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
        advice = lacks_wheel() or tr("Add {1} with the package manager that installed this QGIS.")
    else:
        advice = tr("On Debian or Ubuntu, run: sudo apt install {0}. Then restart QGIS.")
    packages = " ".join(f"python3-{name}" for name in names)
    return advice.format(packages, ", ".join(names)) + " " + other_qgis()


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

    It may if it has been seen to compile here, and it has not crashed QGIS.
    """
    return not missing_packages() and is_noted(_trial_note(), identity()) and not _crashes()


def has_compiled(output: str) -> bool:
    """Returns whether a child's output shows that numba compiled there, and remembers it if so."""
    if child.COMPILED in output:
        make_note(_trial_note(), identity())
    return child.COMPILED in output


def _cannot_compile(detail: str, can_try: bool) -> Trouble:
    cause = tr("numba is installed but cannot compile ({0}).").format(detail)
    return _unless_official_mac(Trouble(cause, _advice(["numba"]), True, can_try))


def _child_trouble() -> Trouble | None:
    """Tries numba in a child process, and returns why QGIS should not load it, or None."""
    if is_noted(_trial_note(), identity()):
        return None
    process = QProcess()
    start_child(process, "try")
    process.waitForFinished(_LONGEST_TRIAL_MS)
    if process.state() != QProcess.ProcessState.NotRunning:
        process.kill()
        process.waitForFinished()
        cause = tr("numba did not load within two minutes, as when a virus scanner first meets it.")
        return Trouble(cause, tr("Try again."))
    output = bytes(process.readAll()).decode(errors="replace")
    if has_compiled(output):
        return None
    if raised := re.search(f'{child.RAISED} (".*")', output):
        return _cannot_compile(json.loads(raised[1]), can_try=True)
    if child.TRYING in output:
        cause = tr(
            "numba crashed when it was tried in a process of its own, so it was not loaded into "
            "QGIS."
        )
        return _unless_official_mac(
            Trouble(cause, f"{tr('Another numba may work.')} {other_qgis()}", can_install=True)
        )
    cause = tr(
        "numba could not be tested outside QGIS, since the Python program {0} does not start or is "
        "not the one that QGIS uses."
    )
    advice = tr("numba may well work, but it crashes some builds of QGIS, so it was not loaded.")
    untried = _unless_official_mac(Trouble(cause.format(process.program()), advice, can_try=True))
    # qgis_process has nobody to ask, and no unsaved work to lose.
    return None if untried.can_try and QgsApplication.platform() == "qgis_process" else untried


def _crashes() -> list[Path]:
    """Returns the marker files that were left by a QGIS that died while trying this numba."""
    found = []
    for mark in profile_folder().glob("trying-*.txt"):
        if not (is_noted(mark, identity()) or is_noted(mark, "")):  # Older releases left it empty.
            continue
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
        mark.write_text(identity(), encoding="utf-8")
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            mark.unlink()
        lock.unlock()


def _forget_crashes() -> None:
    for mark in _crashes():
        mark.unlink(missing_ok=True)


def _crash_trouble() -> Trouble | None:
    if not _crashes():
        return None
    if utils.iface is None:  # There is no button to click, so the next run tries again.
        _forget_crashes()
    cause = tr("QGIS stopped while it was loading numba last time, so numba may crash it.")
    advice = f"{tr('Another numba may work.')} {other_qgis()}"
    return _unless_official_mac(Trouble(cause, advice, can_install=True, can_try=True))


def _load(name: str) -> None:
    """Imports a required package, and raises an exception if it is broken or too old."""
    oldest, part = PACKAGES[name]
    importlib.import_module(part)
    if _version(sys.modules[name]) < oldest:
        words = tr("version {0} is older than {1}.{2}")
        raise ImportError(words.format(sys.modules[name].__version__, *oldest))


def _package_trouble() -> Trouble | None:
    """Returns what is missing, or else what is wrong with any package but numba, or None."""
    if missing := missing_packages():
        cause = tr("SCR Design needs Python packages that this QGIS lacks: {0}.")
        trouble = Trouble(cause.format(", ".join(missing)), _advice(missing), missing == ["numba"])
        return _unless_official_mac(trouble) if "numba" in missing else trouble
    for name in (name for name in PACKAGES if name != "numba"):
        try:
            _load(name)
        except Exception as error:  # A broken package can raise anything.
            cause = tr("{0} is installed but does not work ({1}).")
            return Trouble(cause.format(name, child.in_brief(error)), _advice([name]))
    return None


def _trouble_in_qgis() -> Trouble | None:
    """Loads numba into QGIS and compiles with it. A success is remembered."""
    _forget_crashes()
    try:
        with _marked():
            _load("numba")
            child.compile_something()
    except Exception as error:
        return _cannot_compile(child.in_brief(error), can_try=False)
    make_note(_trial_note(), identity())
    return None


def diagnose(tries_anyway: bool = False) -> Trouble | None:
    """Checks that the required packages work, and returns the trouble, or None if they do.

    numba is loaded only if a child process compiled with it and it has not crashed QGIS, or if the
    user `tries_anyway`.
    """
    with _trying:
        if _Session.works:
            return None
        trouble = _package_trouble()
        if not tries_anyway:
            trouble = trouble or _crash_trouble() or _child_trouble()
        trouble = trouble or _trouble_in_qgis()
        _Session.works = trouble is None
        return trouble


def require() -> None:
    """Raises a QgsProcessingException, with advice, unless the required packages work."""
    trouble = diagnose()
    if trouble is not None:
        install = tr("Plugins ▸ SCR Design ▸ Check Set-up can install numba for you.")
        attempt = tr("To load this numba anyway, use Plugins ▸ SCR Design ▸ Check Set-up.")
        offers = install * trouble.can_install, attempt * trouble.can_try
        raise QgsProcessingException(
            " ".join(filter(None, (trouble.cause, trouble.advice, *offers)))
        )
