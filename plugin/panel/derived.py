"""Keeps what follows from where detectors stand, a raster and some fields, true to their edits."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsVectorDataProvider, QgsVectorLayer

from ...algorithms.writing.layertree import sibling
from ...ui import compat, editing, styles


class Derived:
    """A layout's coverage raster, the worth by which it is drawn, and its computed fields.

    It listens for as long as the layer lives, since edits may be discarded with the panel closed.
    """

    def __init__(self, detectors: QgsVectorLayer) -> None:
        self.detectors = detectors
        self._before_edits: bytes | None = None
        self._shows_edits = False
        detectors.afterRollBack.connect(self.undo)
        detectors.afterCommitChanges.connect(self._keep)

    def coverage(self) -> Any:
        """Returns the raster that was made with the detectors, or None."""
        raster = sibling(self.detectors, "COVERAGE", QgsProject.instance())
        return raster if raster is not None and raster.source().endswith(".tif") else None

    def show_coverage(self, content: bytes) -> None:
        """Replaces that raster's file."""
        raster = self.coverage()
        with contextlib.suppress(OSError):  # The figures are right even if the file is locked.
            old = content if raster is None else Path(raster.source()).read_bytes()
            if old != content:
                if self._before_edits is None and self.detectors.isModified():
                    self._before_edits = old
                Path(raster.source()).write_bytes(content)
                raster.dataProvider().reloadData()
                raster.setDataSource(raster.source(), raster.name(), raster.providerType())
                raster.triggerRepaint()

    def show_fields(self, features: Sequence[int], columns: Mapping[str, Sequence[float]]) -> None:
        """Draws each feature by its worth in `columns`, and saves them once the edits are saved."""
        layer = self.detectors
        editing.lock_fields(layer, columns)
        is_saved = not (layer.isModified() or layer.subsetString()) and self._save(
            features, columns
        )
        if not is_saved and "worth" in columns and layer.fields().indexOf("id") >= 0:
            names = (editing.as_saved(layer.getFeature(key)["id"]) for key in features)
            styles.show_worth(layer, dict(zip(names, columns["worth"])))
            self._shows_edits = True
        else:
            self._show_saved_worth()

    def _save(self, features: Sequence[int], columns: Mapping[str, Sequence[float]]) -> bool:
        """Writes to the file, since the user's undo history is no place for these."""
        layer, provider = self.detectors, self.detectors.dataProvider()
        known = {
            at: columns[name] for name in columns if (at := provider.fieldNameIndex(name)) >= 0
        }
        new = {
            key: {
                at: values[row] if math.isfinite(values[row]) else None
                for at, values in known.items()
            }
            for row, key in enumerate(features)
        }
        if not any(
            _differs(point[at], value)
            for point in provider.getFeatures()
            for at, value in new.get(point.id(), {}).items()
        ):
            return True
        may_write = provider.capabilities() & QgsVectorDataProvider.Capability.ChangeAttributeValues
        if not (may_write and provider.changeAttributeValues(new)):
            return False
        layer.dataChanged.emit()
        self._shows_edits = True  # Its sizes are for the old values.
        return True

    def _show_saved_worth(self) -> None:
        if self._shows_edits:
            styles.show_worth(self.detectors, None)
        self._shows_edits = False

    def _keep(self) -> None:
        self._before_edits = None

    def undo(self) -> None:
        """Puts back the raster and the worth from before: at once, as QGIS may be closing."""
        if self._before_edits is not None:
            self.show_coverage(self._before_edits)
        self._keep()
        self._show_saved_worth()


def _differs(old: Any, new: float | None) -> bool:
    """A layer that is only looked at must not be rewritten for the last digits."""
    if compat.is_null(old) or new is None:
        return compat.is_null(old) != (new is None)
    return isinstance(old, float) and not math.isclose(old, new, rel_tol=0.01, abs_tol=1e-4)
