"""A clean QGIS profile with the plugin's ZIP unpacked in it, for tests that start a new QGIS."""

import os
import shutil
import subprocess
import zipfile

import package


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


def qgis_process(environment, *arguments):
    program = shutil.which("qgis_process.bin") or "qgis_process"
    command = [program, *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200)
