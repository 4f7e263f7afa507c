"""The Results tab: the last run's verdict, and the chosen detectors as they now stand."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING, Any, Callable

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.errors import InputError
from ...core.text import tr
from ...ui import compat
from ...ui.panel.dock import StudyDock
from ...ui.panel.fields import Parameters, show_layer
from ...ui.panel.page import Content, paragraphs
from ..titles import retitle
from . import display, rounds
from .background import BackgroundRun
from .live import Evaluated, LiveResults
from .marks import MapMarks
from .sources import carries_study

if TYPE_CHECKING:
    from ...core.assessment.rugs import Rug

MADE_WITH = "scr_design/panel_study"
_MAKE_A_LAYOUT = "optimize", "fieldreturn"
_OF_NO_LAYOUT = "importsurvey", "fit", "effort"


class ResultsTab(QObject):
    """Fills the dock's Results tab, and answers its clicks.

    `inputs` gives the parameters that evaluate the chosen layer, and `fingerprint` text that
    changes with the form's study and rules.
    """

    report_wanted = pyqtSignal()

    def __init__(
        self,
        iface: Any,
        dock: StudyDock,
        inputs: Callable[[], Parameters],
        fingerprint: Callable[[], str],
    ) -> None:
        super().__init__(dock)
        self._iface, self._dock, self._fingerprint = iface, dock, fingerprint
        self._project, self._labels = QgsProject.instance(), dock.form.labels()
        self.chosen = ""
        """The id of the layer of detectors."""
        self.live = LiveResults(self, inputs, self._labels)
        self.marks = MapMarks(iface.mapCanvas())
        self._route = rounds.RouteWatch(self)
        self._run: BackgroundRun | None = None
        self._evaluated: Evaluated | None = None
        self._opened: set[str] = set()
        dock.layers.activated.connect(lambda _: self.choose(dock.layers.currentLayer()))
        dock.page.commanded.connect(self._obey)
        dock.page.detectors_clicked.connect(self._select)
        dock.page.gap_clicked.connect(self._show_gap)
        self.live.edited.connect(self._on_edit)
        self.live.evaluated.connect(self._on_evaluation)
        self._route.changed.connect(self._on_route)
        self._outside: list[tuple[Any, Any]] = [
            (dock.visibilityChanged, self.watch),
            (iface.currentLayerChanged, self.follow),
            (iface.mapCanvas().destinationCrsChanged, self._draw_marks),
            (iface.mapCanvas().selectionChanged, self._mark_ticks),
            (self._project.layersAdded, self.watch),
            (self._project.layersRemoved, self.watch),
        ]
        for signal, slot in self._outside:
            signal.connect(slot)

    def remove(self) -> None:
        """Disconnects the tab from QGIS."""
        for signal, slot in self._outside:
            signal.disconnect(slot)
        self.live.remove()
        self._route.watch(None)
        self.marks.remove()

    @property
    def detectors(self) -> Any:
        """The layer of detectors that is chosen, or None."""
        return self._project.mapLayer(self.chosen)

    def follow(self, layer: Any) -> None:
        """Chooses the layer if it is one of our layouts."""
        if carries_study(layer):
            self.choose(layer)

    def choose(self, layer: Any) -> None:
        """Shows this layer of detectors, or none."""
        if (chosen := layer.id() if layer is not None else "") != self.chosen:
            self.chosen = chosen
            self.show_run(None)
        self.watch()

    def watch(self, *_: Any) -> None:
        """Follows the chosen layer's edits for as long as the panel is open."""
        show_layer(self._dock.layers, self.chosen)
        wanted = None if self._dock.isHidden() else self.detectors
        if wanted is not self.live.layer:
            self._evaluated = None
            self.live.watch(wanted)
            self._draw_marks()
        self._route.watch(self.detectors)
        self.show()

    def follow_form(self) -> None:
        """Takes note that the user has changed the study."""
        if self.detectors is not None and not carries_study(self.detectors):
            self._evaluated = None
            self.live.follow_inputs()
        self.show()

    def show_run(self, run: BackgroundRun | None) -> None:
        """Shows a finished run's verdict, or takes the last one away."""
        self._run = run
        self._opened.discard(display.RUN_DETAILS)
        self._dock.offer("")
        self.show()

    def _on_edit(self) -> None:
        self.show_run(None)
        self._dock.show_tab(self._dock.page)

    def _on_route(self) -> None:
        self.show_run(None)  # Its hours are those of the route before.

    def _on_evaluation(self, evaluated: Evaluated) -> None:
        layer, before = self.detectors, self._evaluated
        if evaluated.is_whole and evaluated.summary and before and before.summary:
            evaluated.summary.rugs[:] = before.summary.rugs  # So that a chosen gap stays.
        else:
            for plot in self._dock.page.rugs:
                plot.show_gap(None)
        self._evaluated = evaluated
        if evaluated.summary is not None and carries_study(layer):
            retitle(layer, evaluated.summary.gist)
        self.show(keep_place=True)
        self._draw_marks()

    # The page

    def show(self, keep_place: bool = False) -> None:
        """Fills the page again."""
        self._dock.page.show_content(self._content(), keep_place)
        self._mark_ticks()

    def _content(self) -> Content:
        run, evaluated, layer = self._run, self._evaluated, self.detectors
        step = run.algorithm.name() if run else ""
        if run and (evaluated is None or step in _OF_NO_LAYOUT):
            return display.verdict(run, self._opened)
        if evaluated is None or layer is None:
            return Content(display.hint() if layer is None else paragraphs([tr("Evaluating…")]))
        time = display.field_time(layer, self._route.is_outdated, self._limit())
        if evaluated.summary is None:
            content = display.failure(evaluated.run, self._labels, self._remarks(is_judged=False))
        elif run and step in _MAKE_A_LAYOUT and not self._remarks():
            content = display.verdict(
                run, self._opened, paragraphs([evaluated.summary.likely_range]) + time
            )
            if display.RUN_DETAILS in self._opened:
                content = content._replace(rest=display.figures(evaluated))
            run = None
        else:
            content = display.layout(evaluated, self._opened, self._remarks(), time)
        if evaluated.summary is not None:
            content = content._replace(bars=evaluated.summary.bars, rugs=evaluated.summary.rugs)
        if run is not None:
            above = display.verdict(run, self._opened)
            content = content._replace(lead=f"{above.lead}{above.advice}<hr>{content.lead}")
        return content

    def _limit(self) -> float | None:
        with contextlib.suppress(InputError):
            return self._dock.form.fields["FIELD_HOURS"].parameters().get("FIELD_HOURS")
        return None

    def _remarks(self, is_judged: bool = True) -> list[str]:
        """Returns what the user must know of the study by which the layer is judged."""
        if not carries_study(self.detectors):
            words = tr("This layer is judged by the Study tab, which is not yet complete.")
            return [] if is_judged else [words]
        if self.detectors.customProperty(MADE_WITH) in (None, "", self._fingerprint()):
            return []
        words = tr("These figures are for the study as designed. You have changed it since.")
        return [words]

    def _obey(self, command: str) -> None:
        if command == display.NEW_REPORT:
            self.report_wanted.emit()
        elif command == display.OPEN_LAYOUT:
            name = self._run.results["LAYOUT"] if self._run else ""
            if (layout := self._project.layoutManager().layoutByName(name)) is not None:
                self._iface.openLayoutDesigner(layout)
        else:
            self._opened ^= {command}
            self.show(keep_place=True)

    # The rugs and the map

    def _select(self, detectors: list[int]) -> None:
        if self._evaluated is not None and (layer := self.detectors) is not None:
            features = [self._evaluated.features[index] for index in detectors]
            layer.selectByIds(features)
            self._mark_ticks()
            self._iface.mapCanvas().flashFeatureIds(layer, features)

    def _mark_ticks(self, *_: Any) -> None:
        layer = self.live.layer
        if self._evaluated is not None and layer is not None and not compat.is_deleted(layer):
            selected, features = set(layer.selectedFeatureIds()), self._evaluated.features
            for plot in self._dock.page.rugs:
                plot.show_selected({at for at, key in enumerate(features) if key in selected})

    def _show_gap(self, rug: Rug, low: float, high: float) -> None:
        for plot in self._dock.page.rugs:  # A second click puts it away.
            plot.show_gap((low, high) if plot.rug is rug and plot.gap != (low, high) else None)
        self._draw_marks()

    def _draw_marks(self) -> None:
        evaluated = self._evaluated
        self.marks.ring(
            evaluated.run.results.get("FLAGGED", ()) if evaluated else (), self.detectors
        )
        self.marks.shade()
        for plot in self._dock.page.rugs:
            if plot.gap is not None and evaluated and evaluated.summary:
                self.marks.shade(plot.rug.ground_between(*plot.gap), evaluated.summary.crs)
