"""Loads the plugin and designs the example survey in a new process, and prints the times."""

import json
import os
import sys
import tempfile
from pathlib import Path

import harness

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("QGIS_CUSTOM_CONFIG_PATH", str(harness.ROOT / "build" / "profile"))

from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

import scr_design

application = QgsApplication([], False)
application.initQgis()
load, plugin = harness.timed(lambda: scr_design.classFactory(None))
load += harness.timed(plugin.initProcessing)[0]

from scr_design.plugin import example  # noqa: E402

with tempfile.TemporaryDirectory() as folder:
    parameters = example.design_parameters(example.write_layers(Path(folder)))
    parameters |= dict.fromkeys(("OUTPUT", "COVERAGE", "REPORT"), "TEMPORARY_OUTPUT")
    algorithm = application.processingRegistry().createAlgorithmById("scrdesign:optimize")
    context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
    run, (_, succeeded) = harness.timed(lambda: algorithm.run(parameters, context, feedback))
print(json.dumps({"load": load, "run": run, "compiled": "Compiling" in feedback.textLog()}))
sys.stdout.flush()
os._exit(not succeeded)
