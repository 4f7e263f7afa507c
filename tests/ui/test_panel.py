"""The panel's widgets by themselves. test_desktop.py uses the whole panel."""

import gc
import weakref

from qgis.PyQt.QtTest import QTest

from scr_design.ui import compat
from scr_design.ui.panel.covariates import CovariateRows


def test_a_removed_row_is_not_garbage_while_qt_still_has_it(qgis_app):
    """A run's thread could otherwise collect it while Qt calls on it, and crash QGIS."""
    covariates = CovariateRows()
    row = weakref.ref(covariates.add())
    covariates.restore(None)
    gc.collect()
    assert row() is not None
    row = row()
    QTest.qWait(20)
    assert compat.is_deleted(row)
