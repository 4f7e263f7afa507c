"""The installer and the warm-up on Windows Python, with real pip, numba and Qt. See .ci/windows."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from checkout import ROOT

HERE = Path(__file__).parent


@pytest.mark.skipif("SCR_DESIGN_WHEELS" not in os.environ, reason=".ci/windows runs it")
def test_numba_is_installed_and_the_warm_up_leaves_nothing_to_compile(tmp_path):
    profile = tmp_path / "José Núñez 例" / "profiles" / "default"
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PIP_")}
    environment |= {
        "PYTHONPATH": os.pathsep.join(map(str, (HERE / "stand_in", ROOT / "scripts"))),
        "QT_QPA_PLATFORM": "offscreen",
        "PIP_CONFIG_FILE": os.devnull,
        "PIP_NO_INDEX": "1",
        "PIP_FIND_LINKS": os.environ["SCR_DESIGN_WHEELS"],
    }
    command = [sys.executable, "-X", "utf8", HERE / "first_start.py", profile]
    # A pipe would never close, since Wine's desktop inherits it and stays.
    with (tmp_path / "log.txt").open("w+", encoding="utf-8", errors="replace") as log:
        done = subprocess.run(command, env=environment, input=b"", stdout=log, stderr=log)
        log.seek(0)
        printed = log.read()
    assert done.returncode == 0, printed
    seen = json.loads(printed.splitlines()[-1])
    assert "lacks: numba" in seen["before"] and "OSGeo4W" in seen["before"]
    assert "is ready, with numba" in seen["after"]
    assert {name.split("-")[0].split(".")[0] for name in seen["installed"]} == {"numba", "llvmlite"}
    assert (seen["steps left"], seen["warms up again"], seen["compiled again"]) == (1, False, 0)
    assert list((profile / "scr_design" / "compiled").rglob("*.nbc"))
