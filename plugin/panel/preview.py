"""Shows how the chosen files would be read, and their stations on the map, before an import."""

from __future__ import annotations

import contextlib
import threading
from functools import partial
from typing import TYPE_CHECKING, Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException, QgsProject
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...algorithms.labels import all_labels, with_labels
from ...core.errors import InputError
from ...ui.panel.dock import StudyDock
from .marks import MapMarks
from .requests import algorithm

if TYPE_CHECKING:
    from ...core.tasks.previewing import SurveyPreview

_AFTER_A_KEY_MS = 300


class ImportPreview(QObject):
    """Reads the top of the files in the background, when the Field data tab shows or changes."""

    shown = pyqtSignal(object)
    """Emitted with each `SurveyPreview`."""
    _read = pyqtSignal(int, object)

    def __init__(self, dock: StudyDock, marks: MapMarks) -> None:
        super().__init__(dock)
        self._form, self._marks = dock.survey, marks
        self._labels = all_labels(algorithm("importsurvey"), self._form.labels())
        self._number, self._is_chosen = 0, False
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._start)
        self._read.connect(self._show)
        self._form.changed.connect(self._on_change)
        dock.tabs.currentChanged.connect(self.refresh)
        dock.visibilityChanged.connect(self.refresh)

    def _on_change(self) -> None:
        self._is_chosen = True
        self.refresh()

    def refresh(self, *_: Any) -> None:
        """Reads the files again soon, if the tab is in view."""
        self._number += 1
        self._pause.start(_AFTER_A_KEY_MS)

    def stop(self) -> None:
        """Shows nothing more, not even what is being read."""
        self._number += 1
        self._pause.timeout.disconnect()

    def _start(self) -> None:
        values: dict[str, Any] = {}
        with contextlib.suppress(InputError, QgsProcessingException):  # Import will say why.
            values = self._form.completed("importsurvey", {})
            if layer := QgsProject.instance().mapLayer(values.pop("STATIONS_LAYER", "")):
                from ...algorithms.reading.points import point_table

                values["STATIONS_FILE"] = point_table(layer.name(), layer)
        files = [values.pop(f"{kind}_FILE", "") for kind in ("DETECTIONS", "STATIONS", "OPERATION")]
        if not (any(files) and self._form.isVisible()):
            self._marks.plot()
            self._form.show_reading((), [])
            return
        cells = values.pop("COLUMN_ROLES", [])
        options = {name.lower(): value for name, value in values.items()}
        options["column_roles"] = list(zip(cells[::3], cells[1::3], cells[2::3]))
        work = partial(self._work, self._number, files, options)
        threading.Thread(target=work, name="scr_design", daemon=True).start()

    def _work(self, number: int, files: list[Any], options: dict[str, Any]) -> None:
        from ...core.tasks.previewing import preview_survey

        preview = preview_survey(*files, **options)
        with contextlib.suppress(RuntimeError):  # The panel has gone meanwhile.
            self._read.emit(number, preview)

    def _show(self, number: int, preview: SurveyPreview) -> None:
        if number == self._number:
            problems = [with_labels(self._labels, problem) for problem in preview.problems]
            self._form.show_reading(preview.files, problems)
            crs = QgsCoordinateReferenceSystem(preview.crs)
            self._marks.plot(preview.coordinates, crs, brings_into_view=self._is_chosen)
            self._is_chosen = False
            self.shown.emit(preview)
