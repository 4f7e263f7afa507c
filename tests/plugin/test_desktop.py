"""The plugin in the real QGIS desktop."""

import json
import shutil
import subprocess
from pathlib import Path

import profiles
import pytest


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="there is no virtual screen")
def test_a_session_from_the_example_to_edits_and_unloading(tmp_path):
    environment = profiles.install(tmp_path) | {"SESSION_FOLDER": str(tmp_path)}
    del environment["QT_QPA_PLATFORM"]
    script = str(Path(__file__).with_name("desktop_session.py"))
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1500x950x24"]
    desktop = ["qgis", "--nologo", "--noversioncheck", "--code", script]
    done = subprocess.run(
        [*screen, "timeout", "240", *desktop], env=environment, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()[-2000:]
    seen = json.loads((tmp_path / "seen.json").read_text())
    assert "error" not in seen, seen["error"]
    assert len(seen["actions"]) == 5
    assert seen["renderers"]["Detection probability"] == "singlebandpseudocolor"
    assert seen["order"].index("Detectors") < seen["order"].index("Detection probability")
    assert "SEED = 1" in seen["metadata"]
    designed, thinned, mended, undone, reloaded = seen["cvs"]
    assert designed < mended < thinned
    assert designed == undone == reloaded
    assert (seen["running"], seen["unloaded"]) == (1, True)
