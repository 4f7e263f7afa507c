"""Makes the study panel work: keeps its values in the project, and runs its buttons."""

from __future__ import annotations

import contextlib
import json
import re
from functools import partial
from html import escape
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog

from ...algorithms.reading.snapshot import STUDY_PROPERTY
from ...core.errors import InputError
from ...core.text import tr
from ...ui import compat, editing
from ...ui.panel.dock import StudyDock
from ...ui.panel.fields import Parameters
from . import display, files, requests, rounds, sources
from .background import BackgroundRun
from .live import LiveResults, carries_study
from .requests import algorithm

ENTRY = "scr_design", "panel"
_DIALOGS = "optimize", "layout", "effort", "evaluate", "simulate", "monitor", "route", "export"
_MADE_WITH = "scr_design/panel_study"
_BLAME = re.compile(r".*?\[([A-Z0-9_]+)\]: (.*)", re.DOTALL)


class StudyPanel(QObject):
    """Connects the study panel's form and buttons to the project and the algorithms.

    `open_dialog` opens an algorithm's dialog, given its name and parameters. `is_ready` returns
    whether the plugin is set up to run.
    """

    finished = pyqtSignal(object)
    """Emitted with the `BackgroundRun` when a run that a button started has ended."""

    def __init__(
        self,
        iface: Any,
        open_dialog: Callable[[str, Parameters], None],
        is_ready: Callable[..., bool],
    ) -> None:
        self.dock = StudyDock(iface.mainWindow(), requests.definition)
        super().__init__(self.dock)
        self._iface = iface
        self._open_dialog = open_dialog
        self._is_ready = is_ready
        self._project = QgsProject.instance()
        self._form = self.dock.form
        self.live = LiveResults(self, iface.mapCanvas(), lambda: self._box("ROADS"))
        self._route = rounds.RouteWatch(self)
        self._running: BackgroundRun | None = None
        self._evaluation: BackgroundRun | None = None
        self._verdict, self._study_file, self._chosen = "", "", ""
        self._stated: Parameters = {}
        self._advised: dict[str, int] = {}
        self._connect()
        self._restore()
        self._follow(iface.activeLayer())

    def _connect(self) -> None:
        dock, project = self.dock, self._project
        for name, button in dock.buttons.items():
            button.setToolTip(f"<p>{escape(algorithm(name).shortHelpString().splitlines()[0])}</p>")
            button.clicked.connect(lambda _, name=name: self.run(name))
        for name in _DIALOGS:
            words = algorithm(name).displayName() + "…"
            dock.dialogs.addAction(words).triggered.connect(lambda _, name=name: self._open(name))
        dock.design_advised.clicked.connect(self._design_advised)
        dock.cancel.clicked.connect(self.cancel)
        dock.layers.activated.connect(lambda _: self._choose(dock.layers.currentLayer()))
        dock.visibilityChanged.connect(self._watch)
        self._form.changed.connect(self._on_change)
        self._form.sources.aboutToShow.connect(self._list_sources)
        self.live.edited.connect(self._on_edit)
        self.live.evaluated.connect(self._on_evaluation)
        self._route.changed.connect(self._on_route)
        self._outside = [
            (self._iface.currentLayerChanged, self._follow),
            (project.readProject, self._restore),
            (project.cleared, self._restore),
            (project.writeProject, self._store),
            (project.layersAdded, self._watch),
            (project.layersRemoved, self._watch),
        ]
        for signal, slot in self._outside:
            signal.connect(slot)

    def remove(self) -> None:
        """Cancels any run, stores the form in the project, and disconnects the panel from QGIS."""
        self.cancel()
        self._store()
        for signal, slot in self._outside:
            signal.disconnect(slot)
        self.dock.visibilityChanged.disconnect(self._watch)
        self.live.remove()
        self._route.watch(None)

    # What the project keeps

    def _store(self, *_: Any) -> None:
        file = self._study_file and self._project.writePath(self._study_file)
        text = json.dumps({**self._form.state(), "STUDY": file, "DETECTORS": self._chosen})
        if self._is_touched and text != self._project.readEntry(*ENTRY)[0]:
            self._project.writeEntry(*ENTRY, text)

    def _restore(self, *_: Any) -> None:
        self.cancel()
        state: dict[str, Any] = {}
        with contextlib.suppress(ValueError, TypeError):
            state = dict(json.loads(self._project.readEntry(*ENTRY)[0]))
        self._is_touched = bool(state)
        self._verdict = ""
        self._form.restore(state)
        self._chosen = str(state.get("DETECTORS", ""))
        file = state.get("STUDY")
        self.dock.say("")
        self._show_source(self._project.readPath(file) if file else "")
        self._watch()

    def _on_change(self) -> None:
        self._is_touched, self._advised = True, {}  # The advice was for other values.
        self._store()
        self.dock.say("")
        self._show()

    # The study to start from

    def _list_sources(self) -> None:
        menu = self._form.sources
        menu.clear()

        def add(words: str, call: Callable[..., None], *arguments: Any) -> None:
            menu.addAction(words.replace("&", "&&")).triggered.connect(lambda: call(*arguments))

        add(tr("My guesses"), self.start_from, "")
        for layer in sources.layers_with_studies(self._project):
            add(layer.name(), self._start_from_layer, layer)
        add(tr("A study file…"), self._browse)
        menu.addSeparator()
        for name in ("importsurvey", "fit"):
            add(algorithm(name).displayName() + "…", self._open, name)

    def _browse(self) -> None:
        kinds = tr("Study files") + " (*.json)"
        home = self._project.homePath()
        if file := QFileDialog.getOpenFileName(self.dock, tr("Study file"), home, kinds)[0]:
            self.start_from(file)

    def _start_from_layer(self, layer: Any) -> None:
        self._ask_to_save()
        name = tr("{0} study").format(layer.name().split(": ")[0])
        try:
            file = files.new_files(self._project, name, {"": ".json"})[""]
            Path(file).write_text(layer.customProperty(STUDY_PROPERTY), encoding="utf-8")
        except OSError as error:
            self._cannot_write(error)
        else:
            self.start_from(file)

    def start_from(self, file: str) -> None:
        """Makes the study in `file` the panel's starting point. An empty name means no study.

        Guesses that were typed before would override the study, so they are cleared.
        """
        stated = self._show_source(file)
        if stated:
            self._form.clear_guesses(stated)
        if stated or not file:
            self._on_change()

    def _show_source(self, file: str) -> dict[str, Any]:
        self._study_file = file
        stated: dict[str, Any] = {}
        try:
            stated = (
                sources.stated_in(Path(file)) if file and self._is_ready(loads_numba=True) else {}
            )
        except InputError as error:
            self.dock.say(f"{Path(file).name}: {error.message}", is_warning=True)
        self._stated = stated
        self._form.show_source(Path(file).stem, stated)
        return stated

    # The detectors that are shown

    @property
    def detectors(self) -> Any:
        """The layer of detectors that is chosen in the panel, or None."""
        return self._project.mapLayer(self._chosen)

    def _follow(self, layer: Any) -> None:
        if carries_study(layer):
            self._choose(layer)

    def _choose(self, layer: Any) -> None:
        if (chosen := layer.id() if layer is not None else "") != self._chosen:
            self._chosen = chosen
            self._verdict = ""
        self._watch()

    def _watch(self, *_: Any) -> None:
        self.dock.layers.setLayer(self.detectors)
        wanted = (
            self.detectors if carries_study(self.detectors) and not self.dock.isHidden() else None
        )
        if wanted is not self.live.layer:
            self._evaluation = None
            self.live.watch(wanted)
        self._route.watch(self.detectors)
        self._show()

    def _box(self, name: str) -> Parameters:
        with contextlib.suppress(InputError):
            return self._form.fields[name].parameters()
        return {}

    def _on_edit(self) -> None:
        self._verdict = ""
        self.dock.tabs.setCurrentIndex(1)

    def _on_route(self) -> None:
        self._verdict = ""  # Its hours are those of the route before.
        self._show()

    def _on_evaluation(self, run: BackgroundRun) -> None:
        self._evaluation = run
        self._show(keep_place=True)

    def _show(self, keep_place: bool = False) -> None:
        layer, text = self.detectors, self._verdict
        if not carries_study(layer):
            text = text or display.hint()
        elif self._evaluation is not None:
            is_outdated = layer.customProperty(_MADE_WITH) not in (None, "", self._fingerprint())
            limit = self._box("FIELD_HOURS").get("FIELD_HOURS")
            time = display.field_time(layer, self._route.is_outdated, limit)
            text += display.figures(self._evaluation, layer, text, is_outdated, time)
        self.dock.offer(display.offer(self._advised) if self._verdict else "")
        self.dock.show_results(text, keep_place)

    # Runs

    def parameters(self, name: str) -> Parameters:
        """Returns the inputs of the algorithm `name`, from the form, study and detectors."""
        study = {"STUDY": self._study_file} if self._study_file else {}
        return requests.inputs(name, self._form.parameters() | study, self.detectors, self._stated)

    def _fingerprint(self) -> str:
        """Returns text that changes with the study and the rules, but not if the project moves."""
        with contextlib.suppress(InputError):
            values = requests.without_suggestions(self.parameters("optimize"))
            values |= {"COUNT": 0, "STUDY": Path(self._study_file).name}
            values.pop("OVERRIDE", None)  # It follows from the rest.
            return json.dumps(values, sort_keys=True)
        return "?"

    def _open(self, name: str) -> None:
        try:
            self._open_dialog(name, self.parameters(name))
            if name == "export" and self.detectors is not None:
                rounds.require_current(self.detectors)
        except InputError as error:
            self._blame(error.parameter, error.message)

    def _blame(self, parameter: str, message: str, label: str = "") -> None:
        if (box_label := self._form.point_at(parameter)) is not None:
            self.dock.tabs.setCurrentIndex(0)
            label = box_label
        self.dock.say(f"{label}: {message}" if label else message, is_warning=True)

    def _cannot_write(self, error: OSError) -> None:
        words = tr("The results cannot be written beside the project ({0}). Save it elsewhere.")
        self.dock.say(words.format(error.strerror), is_warning=True)

    def _ask_to_save(self) -> None:
        if not self._project.fileName():
            self.dock.say(tr("Results are kept beside the project, so please save it first."))
            self._iface.actionSaveProject().trigger()

    def run(self, name: str) -> None:
        """Starts the algorithm `name` in the background, unless a run is already under way.

        If an input is wrong, the panel says so and nothing starts.
        """
        if self._running is not None or not self._is_ready():
            return
        try:
            values = self.parameters(name)
            requests.require_layers(name, values)
            if name == "export":
                rounds.require_current(self.detectors)
            self._ask_to_save()
            values |= requests.outputs(name, values, self.detectors)
        except InputError as error:
            return self._blame(error.parameter, error.message)
        except OSError as error:
            return self._cannot_write(error)
        run = self._running = BackgroundRun(algorithm(name), values)
        compat.add_to_history(run.algorithm, values, run.context)
        run.progressChanged.connect(self._on_progress)
        run.informed.connect(self.dock.say)
        self.dock.say("")
        self.dock.show_running(self.dock.buttons[name].text())
        if self._box("FIELD_HOURS") and name == "effort":
            run.pushWarning(tr("Hours a round limits Design only. These surveys may take longer."))
        if name == "route":
            load = partial(self._adopt, editing.round_digest(self.detectors))
        else:
            load = partial(self._load, self._fingerprint())
        run.start(lambda _: self._finish(run, load))

    def _design_advised(self) -> None:
        self._form.enter(self._advised)
        self.run("optimize")

    def _on_progress(self, percent: float) -> None:
        self.dock.progress.setValue(round(percent))

    def cancel(self) -> None:
        """Cancels the run that a button started, if there is one."""
        if self._running is not None:
            self._running.cancel()

    def _finish(self, run: BackgroundRun, load: Callable[[BackgroundRun], None]) -> None:
        if compat.is_deleted(self):
            return
        self._running = None
        self.dock.show_running("")
        self.dock.say("")
        if run.results:
            try:
                load(run)
                self._verdict, self._advised = display.verdict(run), requests.advised(run.results)
            except InputError as error:
                self._blame(error.parameter, error.message)
            self._show()
            self.dock.tabs.setCurrentIndex(1)
            if not files.is_saved(self._project):
                words = tr("The project is not saved, so these files are lost when QGIS closes.")
                self.dock.say(words, is_warning=True)
        elif run.isCanceled():
            self.dock.say(tr("Cancelled."))
        elif blame := _BLAME.fullmatch(run.error):
            self._blame(blame[1], blame[2], run.error[: blame.start(2) - 2])
        else:
            self.dock.say(run.error, is_warning=True)
        self.finished.emit(run)

    def _adopt(self, digest: str, run: BackgroundRun) -> None:
        layer = self._project.mapLayer(run.parameters["DETECTORS"])
        if layer is None or editing.round_digest(layer) != digest:
            raise InputError("", tr("The detectors changed meanwhile. Plan the route again."))
        rounds.adopt(run, layer)
        self._route.check()

    def _load(self, fingerprint: str, run: BackgroundRun) -> None:
        from processing.gui.Postprocessing import handleAlgorithmResults

        before = set(self._project.mapLayers())
        handleAlgorithmResults(run.algorithm, run.context, run)
        self.dock.say("")
        new = (layer for key, layer in self._project.mapLayers().items() if key not in before)
        for layer in list(filter(carries_study, new)):
            layer.setCustomProperty(_MADE_WITH, fingerprint)
            rounds.keep(run, layer)
            self._iface.setActiveLayer(layer)
            self._choose(layer)
