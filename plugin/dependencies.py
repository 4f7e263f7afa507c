"""Finds out whether numba and its companions work here, and says how to get them."""

from __future__ import annotations

import contextlib
import importlib
import os
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingException
from qgis.PyQt.QtCore import QLockFile

from ..core.runtime import cache
from ..core.text import tr

_PACKAGES = ("numpy", "scipy", "matplotlib", "numba")
_trying = threading.Lock()


@dataclass(frozen=True)
class Trouble:
    cause: str
    advice: str
    can_install: bool
    """Whether a numba of the profile's own might mend it."""


class _Session:
    works = False


def profile_folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath()) / "scr_design"


def packages_folder() -> Path:
    """Compiled packages suit only one version of Python."""
    return profile_folder() / "python{}.{}".format(*sys.version_info)


def _advice(missing: list[str]) -> str:
    if sys.platform == "win32":
        advice = tr("If you installed QGIS with OSGeo4W, run its installer again and add {0}.")
    elif sys.platform == "darwin":
        advice = tr("On macOS, the current QGIS from the QGIS website has everything but numba.")
    else:
        advice = tr("On Debian or Ubuntu, run: sudo apt install {0}. Then restart QGIS.")
    return advice.format(" ".join(f"python3-{name}" for name in missing))


def _crashes() -> list[Path]:
    """The marks of tries whose QGIS has since died."""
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
    """Leaves a mark behind only if QGIS dies inside."""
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


def _compile_something() -> None:
    numba, numpy = (importlib.import_module(name) for name in ("numba", "numpy"))
    if tuple(int(part) for part in numba.__version__.split(".")[:2]) < (0, 56):
        raise ImportError(f"numba {numba.__version__} < 0.56")
    if numba.njit(lambda values: values[1] + 1)(numpy.ones(2)) != 2:
        raise ArithmeticError("1 + 1")


def diagnose() -> Trouble | None:
    """None if all is well. A crash is reported once; the next call tries numba again."""
    with _trying:
        if _Session.works:
            return None
        own = os.fspath(packages_folder())
        if os.path.isdir(own) and own not in sys.path:
            sys.path.insert(0, own)
            importlib.invalidate_caches()
        missing = [name for name in _PACKAGES if find_spec(name) is None]
        if missing:
            cause = tr("SCR Design needs Python packages that this QGIS lacks: {0}.")
            return Trouble(cause.format(", ".join(missing)), _advice(missing), missing == ["numba"])
        crashes = _crashes()
        for mark in crashes:
            mark.unlink(missing_ok=True)
        if crashes:
            cause = tr("QGIS stopped while it was loading numba last time, so numba may crash it.")
            advice = tr(
                "Save your project before you try again. If it crashes again, install another "
                "numba."
            )
            return Trouble(cause, advice, True)
        try:
            with _marked():
                _compile_something()
        except Exception as error:  # A broken numba can raise anything.
            detail = (str(error).strip().splitlines() or [type(error).__name__])[0][:200]
            cause = tr("numba is installed but cannot compile ({0}).").format(detail)
            return Trouble(cause, tr("Install a current numba, then restart QGIS."), True)
        cache.choose_folder(profile_folder() / "compiled")
        _Session.works = True
        return None


def require() -> None:
    trouble = diagnose()
    if trouble is not None:
        offer = tr("Plugins ▸ SCR Design ▸ Check Set-up can install numba for you.")
        parts = trouble.cause, trouble.advice, offer * trouble.can_install
        raise QgsProcessingException(" ".join(parts).strip())
