"""Starts QGIS without a window, with this checkout as its plugin."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from checkout import ROOT, import_plugin

_kept_alive: list[Any] = []


@contextmanager
def qgis_with_plugin() -> Iterator[Any]:
    """Starts QGIS and yields the plugin's Processing provider.

    If the `with` block ends without an error, the process exits at once.
    """
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ.setdefault("QGIS_CUSTOM_CONFIG_PATH", str(ROOT / "build" / "profile"))
    import_plugin()
    from qgis.core import QgsApplication

    application = QgsApplication([], False)
    application.initQgis()
    sys.path.append(str(Path(application.pkgDataPath()) / "python" / "plugins"))
    from processing.core.Processing import Processing

    from scr_design.plugin.provider import Provider

    Processing.initialize()
    provider = Provider()
    provider.register()
    _kept_alive.append((application, provider))
    yield provider
    # QGIS can crash while Python tears its objects down, which would hide a good run.
    sys.stdout.flush()
    os._exit(0)
