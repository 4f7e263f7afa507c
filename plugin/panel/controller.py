"""Makes the study panel work: keeps its values in the project, and runs its buttons."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterator
from functools import partial
from html import escape
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QFileDialog

from ...algorithms.reading.snapshot import STUDY_PROPERTY
from ...core.errors import InputError
from ...core.text import tr
from ...ui import compat, editing
from ...ui.panel.dock import StudyDock
from ...ui.panel.fields import Parameters
from . import display, files, requests, rounds, sources
from .background import BackgroundRun
from .preview import ImportPreview
from .requests import algorithm
from .results import MADE_WITH, ResultsTab
from .sources import carries_study

ENTRY = "scr_design", "panel"
_DIALOGS = (
    *("optimize", "layout", "effort", "evaluate", "simulate", "monitor", "route", "export"),
    *("fieldreturn", "importsurvey", "fit"),
)
_OF_A_SURVEY = "STATIONS", "DETECTIONS"


class StudyPanel(QObject):
    """Connects the study panel's form and buttons to the project and the algorithms.

    `open_dialog` opens an algorithm's dialog, given its name and parameters, and returns it.
    `is_ready` returns whether the plugin is set up to run.
    """

    finished = pyqtSignal(object)
    """Emitted with the `BackgroundRun` when a run that a button started has ended."""

    def __init__(
        self,
        iface: Any,
        open_dialog: Callable[[str, Parameters], Any],
        is_ready: Callable[..., bool],
    ) -> None:
        self.dock = StudyDock(iface.mainWindow(), requests.definition)
        super().__init__(self.dock)
        self._iface = iface
        self._open_dialog = open_dialog
        self._is_ready = is_ready
        self._project = QgsProject.instance()
        self._form, self._survey = self.dock.form, self.dock.survey
        self.results = ResultsTab(iface, self.dock, self._live_inputs, self._fingerprint)
        self.preview = ImportPreview(self.dock, self.results.marks)
        self._running: BackgroundRun | None = None
        self._study_file = ""
        self._stated: Parameters = {}
        self._guesses: dict[str, Any] = {}
        """The states of the boxes that were emptied for a study, to give back without it."""
        self._offered: Callable[[], None] = lambda: None
        self._connect()
        self._restore()
        self.results.follow(iface.activeLayer())

    def _connect(self) -> None:
        dock, project = self.dock, self._project
        for name, button in dock.buttons.items():
            button.setToolTip(f"<p>{escape(algorithm(name).shortHelpString().splitlines()[0])}</p>")
            button.clicked.connect(lambda _, name=name: self.run(name))
        for name in _DIALOGS:
            words = algorithm(name).displayName() + "…"
            dock.dialogs.addAction(words).triggered.connect(lambda _, name=name: self._open(name))
        dock.offered.clicked.connect(lambda: self._offered())
        dock.cancel.clicked.connect(self.cancel)
        self._form.changed.connect(self._on_change)
        self._form.sources.aboutToShow.connect(self._list_sources)
        self._survey.changed.connect(self._keep)
        self.results.report_wanted.connect(lambda: self.run("evaluate"))
        self._outside = [
            (project.readProject, self._restore),
            (project.cleared, self._restore),
            (project.writeProject, self._store),
        ]
        for signal, slot in self._outside:
            signal.connect(slot)

    def remove(self) -> None:
        """Cancels any run, stores the form in the project, and disconnects the panel from QGIS."""
        self.cancel()
        self._store()
        for signal, slot in self._outside:
            signal.disconnect(slot)
        self.preview.stop()
        self.results.remove()

    # What the project keeps

    def _store(self, *_: Any) -> None:
        state = self._form.state() | {
            "STUDY": self._study_file and self._project.writePath(self._study_file),
            "DETECTORS": self.results.chosen,
            "GUESSES": self._guesses,
            "SURVEY": self._survey.state(),
        }
        text = json.dumps(state)
        is_wanted = self._is_touched or self.detectors is not None
        if is_wanted and text != self._project.readEntry(*ENTRY)[0]:
            self._project.writeEntry(*ENTRY, text)

    def _restore(self, *_: Any) -> None:
        self.cancel()
        state: dict[str, Any] = {}
        with contextlib.suppress(ValueError, TypeError):
            state = dict(json.loads(self._project.readEntry(*ENTRY)[0]))
        self._is_touched = bool(state)
        self._form.restore(state)
        parts = (state.get(key) for key in ("GUESSES", "SURVEY"))
        self._guesses, survey = (part if isinstance(part, dict) else {} for part in parts)
        self._survey.restore(survey)
        self.preview.refresh()
        file = state.get("STUDY")
        self.dock.say("")
        self._show_source(self._project.readPath(file) if file else "")
        self.results.chosen = str(state.get("DETECTORS", ""))
        self.results.show_run(None)
        self.results.watch()

    def _keep(self) -> None:
        self._is_touched = True
        self._store()
        self.dock.say("")

    def _on_change(self) -> None:
        self._keep()
        self.dock.offer("")  # It was for other values.
        self.results.follow_form()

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

        Guesses that were typed before would override the study, so they are put by until there is
        none again.
        """
        before = self._form.state()
        stated = self._show_source(file)
        if stated:
            self._form.clear_guesses(stated)
            now = self._form.state()
            self._guesses = {
                key: was for key, was in before.items() if was != now[key]
            } | self._guesses
        elif not file:
            self._form.restore(before | self._guesses)
            self._guesses = {}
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

    # Runs

    @property
    def detectors(self) -> Any:
        """The layer of detectors that is chosen in the panel, or None."""
        return self.results.detectors

    def parameters(self, name: str) -> Parameters:
        """Returns the inputs of the algorithm `name`, from the forms, study and detectors."""
        study = {"STUDY": self._study_file} if self._study_file else {}
        values = {} if name == "importsurvey" else self._form.parameters() | study
        inputs = requests.inputs(name, values, self._subject_of(name), self._stated)
        return self._survey.completed(name, inputs)

    def _subject_of(self, name: str) -> Any:
        """A return is set against the plan that went to the field, whatever is shown since."""
        plan = self._project.mapLayer(self._survey.fields["DETECTORS"].state())
        return plan if name == "fieldreturn" and plan is not None else self.detectors

    def _box(self, name: str) -> Parameters:
        with contextlib.suppress(InputError):
            return self._form.fields[name].parameters()
        return {}

    def _live_inputs(self) -> Parameters:
        """A layout is judged by the study that it carries, and any other layer by the form."""
        return self._box("ROADS") if carries_study(self.detectors) else self.parameters("evaluate")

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
            values = self.parameters(name)
            if (dialog := self._open_dialog(name, values)) is not None:
                self._ask_to_save()
                files.name_outputs(
                    dialog, lambda: requests.outputs(name, values, self.detectors, for_dialog=True)
                )
        except InputError as error:
            self._blame(name, error.parameter, error.message)
        except OSError as error:
            self._cannot_write(error)

    def _blame(self, name: str, parameter: str, message: str, label: str = "") -> None:
        """Shows what is wrong with a parameter of the algorithm `name`, and any box for it."""
        form = self._survey if self._survey.has_box(name, parameter) else self._form
        if (box_label := form.point_at(parameter)) is not None:
            self.dock.show_tab(form)
            label = box_label
        elif label and parameter != "DETECTORS":
            label = tr("{0}, under All settings").format(label)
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
            if name == "evaluate" and self.detectors is not None:
                values = self._live_inputs() | {"DETECTORS": self.detectors.id()}
            requests.require_inputs(name, values)
            if name == "export":
                rounds.require_current(self.detectors)
            elif name == "fit":
                self._survey.require_answer(values)
            self._ask_to_save()
            values |= requests.outputs(name, values, self.detectors)
        except InputError as error:
            return self._blame(name, error.parameter, error.message)
        except OSError as error:
            return self._cannot_write(error)
        run = self._running = BackgroundRun(algorithm(name), values, self._labels(name))
        compat.add_to_history(run.algorithm, values, run.context)
        run.progressChanged.connect(self._on_progress)
        run.informed.connect(self.dock.say)
        self.dock.say("")
        button = self.dock.buttons.get(name)
        self.dock.show_running(button.text() if button else tr("Report"))
        run.warnings += self._caveats(name, values)
        if name == "route":
            load = partial(self._adopt, editing.round_digest(self.detectors))
        else:
            load = partial(self._load, self._fingerprint() if name == "optimize" else "")
        run.start(lambda _: self._finish(run, load))

    def _labels(self, name: str) -> dict[str, str]:
        """Returns what the messages of the algorithm `name` should call the panel's settings."""
        labels = self._form.labels()
        if name == "fieldreturn":  # The box is for the next design, and not for this plan.
            labels["OCCASIONS"] = tr("{0}, under All settings").format(labels["OCCASIONS"])
        return labels | (self._survey.labels() if name in self._survey.buttons else {})

    def _caveats(self, name: str, values: Parameters) -> Iterator[str]:
        """Yields warnings of what the Study tab shows and this run does not use."""
        if name == "effort" and self._box("FIELD_HOURS"):
            yield tr("“Time a round” limits Design only. These may take longer.")
        if name == "fit" and any(
            self._stated.get(f"{kind}_COEFFICIENTS") and f"{kind}_RASTERS" not in values
            for kind in ("DENSITY", "DETECTION")
        ):
            yield tr("The covariates of “Values from” were not fitted. To fit them, add each.")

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
        name = run.algorithm.name()
        if run.results and name == "evaluate":
            QDesktopServices.openUrl(QUrl.fromLocalFile(run.results["REPORT"]))
        elif run.results:
            self.dock.show_tab(self.dock.page)
            try:
                load(run)
                self.results.show_run(run)
                self._hand_on(name, run.parameters, run.results)
            except InputError as error:
                self._blame(name, error.parameter, error.message)
            if not files.is_saved(self._project):
                words = tr("The project is not saved, so these files are lost when QGIS closes.")
                self.dock.say(words, is_warning=True)
        elif run.isCanceled():
            self.dock.say(tr("Cancelled."))
        else:
            label, parameter, message = display.blame_in(run.error)
            self._blame(name, parameter, message, label)
        self.finished.emit(run)

    def _hand_on(self, name: str, inputs: Parameters, results: Parameters) -> None:
        """Fills in the next step with a run's results, or offers a button for it."""
        if name in ("export", "fieldreturn"):
            self._survey.enter({"DETECTORS": inputs["DETECTORS"]})
        if name == "effort" and results.get("BEST_COUNT"):
            advised = {key: int(results[f"BEST_{key}"]) for key in ("COUNT", "OCCASIONS", "BLOCKS")}
            words = tr("Design it: {COUNT} new detectors, {OCCASIONS} occasions").format(**advised)
            self._offer(words, partial(self._design_with, advised))
        elif name == "fieldreturn":
            self._survey.start_afresh("stations")
            emptied = dict.fromkeys(("STATIONS_LAYER", "CRS"))
            self._survey.enter({"STATIONS_FILE": [results["STATIONS"]], **emptied})
        elif name == "importsurvey":
            loaded = (sources.layer_of(self._project, results[key]) for key in _OF_A_SURVEY)
            self._survey.enter(
                {key: layer and layer.id() for key, layer in zip(_OF_A_SURVEY, loaded)}
            )
            self._offer(tr("Fit this survey"), partial(self.run, "fit"))
        elif name == "fit":
            self._offer(tr("Plan the next survey from this fit"), partial(self._plan_from, results))

    def _offer(self, words: str, step: Callable[[], None]) -> None:
        self._offered = step
        self.dock.offer(words)

    def _design_with(self, numbers: dict[str, int]) -> None:
        self._form.enter({name: [str(value), 0] for name, value in numbers.items()})
        self.run("optimize")

    def _plan_from(self, fit: Parameters) -> None:
        self.start_from(fit["STUDY_FILE"])
        self.dock.show_tab(self._form)

    def _adopt(self, digest: str, run: BackgroundRun) -> None:
        layer = self._project.mapLayer(run.parameters["DETECTORS"])
        if layer is None or editing.round_digest(layer) != digest:
            raise InputError("", tr("The detectors changed meanwhile. Plan the route again."))
        rounds.adopt(run, layer)
        self.results.watch()

    def _load(self, fingerprint: str, run: BackgroundRun) -> None:
        from processing.gui.Postprocessing import handleAlgorithmResults

        before = set(self._project.mapLayers())
        handleAlgorithmResults(run.algorithm, run.context, run)
        self.dock.say("")
        new = (layer for key, layer in self._project.mapLayers().items() if key not in before)
        for layer in list(filter(carries_study, new)):
            layer.setCustomProperty(MADE_WITH, fingerprint)
            rounds.keep(run, layer)
            self._iface.setActiveLayer(layer)
            self.results.choose(layer)
