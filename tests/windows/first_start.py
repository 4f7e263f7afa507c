"""A first start in the profile given: installs numba, warms up, and prints what it saw as JSON."""

import json
import os
import sys

from checkout import import_plugin
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QEventLoop
from qgis.PyQt.QtWidgets import QStatusBar

QgsApplication.profile = sys.argv[1]
application = QgsApplication([])
import_plugin()
del os.environ["SCR_DESIGN_CACHE"]

from scr_design.plugin import dependencies, setupcheck, warmup  # noqa: E402

dialog = setupcheck.SetupCheck(None, dependencies.diagnose())
seen = {"before": dialog.status.text()}
installing = QEventLoop()
dialog.installer.output.connect(print)
dialog.installer.finished.connect(installing.quit)
dialog.install.click()
installing.exec()
seen["after"] = dialog.status.text()
seen["installed"] = os.listdir(dependencies.packages_folder())

status = QStatusBar()
warm_up = warmup.WarmUp(status)
warm_up.start()
while warm_up.is_busy:
    application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
seen["steps left"] = warm_up.bar.maximum() - warm_up.bar.value()
warm_up.start()
seen["warms up again"] = warm_up.is_busy

from scr_design.core import rehearsal  # noqa: E402
from scr_design.core.runtime import jit  # noqa: E402

for step in rehearsal.STEPS:
    step()
seen["compiled again"] = jit.compilations.count
print(json.dumps(seen), flush=True)
os._exit(0)
