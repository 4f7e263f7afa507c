import gc
import os
from collections import Counter
from importlib.util import find_spec

from checkout import import_plugin

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads spin, and slow other tests.
os.environ["PROJ_NETWORK"] = "OFF"
import_plugin()

import pytest  # noqa: E402


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = Counter()
    for item in items:
        if study := item.get_closest_marker("study"):
            seen[item.function] += 1
            if seen[item.function] > study.kwargs.get("quick", 0):
                item.add_marker("long")


# The tests of core also run without QGIS.
@pytest.fixture(scope="session", autouse=find_spec("qgis") is not None)
def provider(qgis_app, qgis_processing):
    from scr_design.plugin.provider import Provider

    provider = Provider()
    provider.register()
    yield provider
    qgis_app.processingRegistry().removeProvider(provider)
    # A file layer left in a reference cycle would crash Python if it outlived QGIS.
    gc.collect()
