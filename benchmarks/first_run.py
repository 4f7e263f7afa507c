"""A first design in a new QGIS, on the example. Prints the times.

With a number, the user first spends that many seconds on the inputs, with the panel open.
"""

import json
import os
import sys
import tempfile
import time
from pathlib import Path

import harness

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("QGIS_CUSTOM_CONFIG_PATH", str(harness.ROOT / "build" / "profile"))

from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback
from qgis.gui import QgsStatusBar
from whole_run import as_in_dialog

import scr_design

application = QgsApplication([], True)
application.initQgis()
load, plugin = harness.timed(lambda: scr_design.classFactory(None))
load += harness.timed(plugin.initProcessing)[0]
figures = {"load": load}

if sys.argv[1:]:
    from scr_design.plugin.warmup import WarmUp

    status_bar = QgsStatusBar()
    began = last = time.perf_counter()
    warm_up = WarmUp(status_bar)
    warm_up.expect_run()
    figures |= {"stall": 0.0, "busy": 0.0}
    while last - began < float(sys.argv[1]):
        application.processEvents()
        time.sleep(0.01)
        now = time.perf_counter()
        figures["stall"] = max(figures["stall"], now - last)
        last = now
        figures["busy"] = now - began if warm_up.is_busy else figures["busy"]

from scr_design.plugin import example  # noqa: E402

with tempfile.TemporaryDirectory() as folder:
    layers = example.write_layers(Path(folder))
    parameters = as_in_dialog("optimize") | example.design_parameters(layers)
    algorithm = application.processingRegistry().createAlgorithmById("scrdesign:optimize")
    context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
    for name in ("run", "second run"):
        figures[name], (_, succeeded) = harness.timed(
            lambda: algorithm.run(parameters, context, feedback)
        )
        if not succeeded:
            break
if sys.argv[1:]:
    warm_up.stop()
print(json.dumps(figures))
sys.stdout.flush()
os._exit(not succeeded)
