"""A clean QGIS profile with the plugin's ZIP unpacked in it, for tests that start a new QGIS."""

import json
import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import package
import pytest


def install(folder):
    """Returns the environment in which to start QGIS."""
    profile = folder / "profiles" / "default"
    with zipfile.ZipFile(package.build(folder)) as archive:
        archive.extractall(profile / "python" / "plugins")
    (profile / "QGIS").mkdir()
    (profile / "QGIS" / "QGIS3.ini").write_text(
        "[PythonPlugins]\nscr_design=true\nprocessing=true\n"
        "[qgis]\ncheckVersion=false\nshowTips=false\n"
        "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n"
        "[app]\nnews-feed\\disabled=true\nplugin_installer\\checkOnStart=false\n"
        "[fonts]\ndownloadMissingFonts=false\n"
        "[plugin-manager]\nautomatically-check-for-updates=false\n"
    )
    return {**os.environ, "QGIS_CUSTOM_CONFIG_PATH": str(folder), "PYTHONPATH": ""}


def desktop_session(script, folder):
    """Runs a script that uses `desk` in the QGIS desktop, and returns what it saw."""
    if not shutil.which("xvfb-run"):
        pytest.skip("there is no virtual screen")
    environment = install(folder) | {"SESSION_FOLDER": str(folder)}
    environment["PYTHONPATH"] = str(Path(__file__).parent)
    del environment["QT_QPA_PLATFORM"]
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24 -dpi 96"]
    desktop = ["qgis", "--nologo", "--noversioncheck", "--code", str(script)]
    done = subprocess.run(
        [*screen, "timeout", "900", *desktop], env=environment, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    seen = json.loads((folder / "seen.json").read_text())
    assert "error" not in seen, seen["error"]
    return seen


def qgis_process(environment, *arguments):
    program = shutil.which("qgis_process.bin") or "qgis_process"
    command = [program, *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=500)
