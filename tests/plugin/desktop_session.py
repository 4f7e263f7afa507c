"""Uses the plugin as a person would, inside the real QGIS desktop. test_desktop.py starts it.

It writes what it saw, and a picture of each screen, to the folder in SESSION_FOLDER.
"""

import faulthandler
import hashlib
import json
import os
import shutil
import sys
import time
import traceback
from pathlib import Path

import qgis.utils
from qgis.core import QgsApplication, QgsGeometry, QgsPointXY, QgsProject
from qgis.gui import QgsGui
from qgis.PyQt.QtCore import QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QTextEdit, QToolBar

FOLDER, seen = Path(os.environ["SESSION_FOLDER"]), {}
iface, project = qgis.utils.iface, QgsProject.instance()
window, canvas = iface.mainWindow(), iface.mapCanvas()
IN_THE_LAKE = QgsPointXY(471_000, 4_896_500)
FIELD_WORK = {
    "ROADS": "Roads",
    "SPEED_FIELD": "speed",
    "BARRIERS": "Lake",
    "ELEVATION": "Elevation",
    "BASE": "Base camp",
}


def until(condition, seconds=120):
    deadline = time.time() + seconds
    while not condition():
        assert time.time() < deadline, "timed out"
        yield


def pause(seconds):
    later = time.time() + seconds
    yield from until(lambda: time.time() > later and not canvas.isDrawing())


def picture(widget, name):
    iface.messageBar().clearWidgets()
    yield from pause(0.4)
    widget.grab().save(str(FOLDER / f"{name}.png"))


def desktop():
    return qgis.utils.plugins["scr_design"].desktop


def menu(text):
    next(action for action in desktop().actions if action.text() == text).trigger()


def named(start):
    return next(layer for layer in project.mapLayers().values() if layer.name().startswith(start))


def choose(box, text):
    box.setCurrentIndex(box.findText(text, Qt.MatchFlag.MatchStartsWith))
    box.activated.emit(box.currentIndex())


def enter(field, value, unit=None):
    if hasattr(field, "edit"):
        field.edit.clear()
        QTest.keyClicks(field.edit, value)
    if unit or not hasattr(field, "edit"):
        choose(field.box, unit or value)


def shown():
    return desktop().panel.dock.page.toPlainText()


def press(name, button=None):
    panel, done = desktop().panel, []
    panel.finished.connect(done.append)
    (button or panel.dock.buttons[name]).click()
    assert not panel.dock.buttons["route"].isEnabled(), panel.dock.notice.text()
    yield from until(lambda: done)
    panel.finished.disconnect(done.append)
    assert done[0].results, done[0].error
    return done[0].results


def evaluation(edit):
    """The total error after `edit`, which is timed."""
    live, done = desktop().panel.live, []
    note = lambda run: done.append((run, time.time()))  # noqa: E731
    live.evaluated.connect(note)
    edit()
    start = time.time()
    yield from until(lambda: done)
    live.evaluated.disconnect(note)
    seen.setdefault("delays", []).append(done[0][1] - start)
    assert done[0][0].results, done[0][0].error
    return done[0][0].results["TOTAL_ERROR"]


def coverage():
    """What is drawn, and not merely what is in the file."""
    layer = named("Design 1: detection")
    block = layer.dataProvider().block(1, layer.extent(), 60, 40)
    return hashlib.sha256(bytes(block.data())).hexdigest()


def history():
    if hasattr(QgsGui, "historyProviderRegistry"):
        entries = QgsGui.historyProviderRegistry().queryEntries()
        return [entry.entry["python_command"] for entry in entries]
    from processing.core.ProcessingLog import ProcessingLog

    return [entry.text for entry in ProcessingLog.getLogEntries()]


def groups():
    return [(group.name(), group.isVisible()) for group in project.layerTreeRoot().findGroups()]


def begin():
    QgsApplication.setUITheme(os.environ.get("SESSION_THEME", "default"))
    window.setGeometry(0, 0, 1366, 700)  # What a title bar and a task bar leave of 768.
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    for bar in window.findChildren(QToolBar):
        kinds = "File", "MapNav", "Plugin", "mDigit", "Attributes", "DataSource"
        bar.setVisible(any(kind in bar.objectName() for kind in kinds))
    seen["actions"] = [action.text() for action in desktop().actions if not action.icon().isNull()]
    warm_up = desktop().warm_up
    yield from until(lambda: warm_up.bar.isVisible() and warm_up.bar.value() > 0, 90)
    seen["numba at start"] = "numba" in sys.modules
    yield from picture(window, "warming")
    for text, name in (("Check Set-up…", "setup"), ("Help", "help")):
        menu(text)
        yield from picture(desktop().dialogs[-1], name)
        desktop().dialogs[-1].close()
    menu("Open the Example Project")
    seen["example"] = desktop().panel.parameters("optimize")
    shutil.copytree(project.homePath(), FOLDER / "mine")
    project.read(str(FOLDER / "mine" / Path(project.fileName()).name))


def break_a_road():
    roads = named("Roads")
    track = next(road for road in roads.getFeatures() if road["name"] == "East track")
    apart = QgsGeometry.fromPolylineXY(track.geometry().asPolyline()[8:])
    assert roads.dataProvider().changeGeometryValues({track.id(): apart})


def route():
    """The route's name, opacity and stops, and the detectors in the order of their stop field."""
    lines, points = named("Design 1: route"), list(named("Design 1: 50").getFeatures())
    ends = [leg["ends_at"] for leg in lines.getFeatures() if leg["ends_at"].isdecimal()]
    order = [str(point["id"]) for point in sorted(points, key=lambda point: point["stop"] or 0)]
    return [lines.name(), lines.opacity(), ends, order]


def design():
    dock = desktop().panel.dock
    form, fields = dock.form, dock.form.fields
    form.restore({})
    yield from picture(window, "empty")
    enter(fields["REGION"], "Reserve")
    enter(fields["NON_HABITAT"], "Lake")
    enter(fields["SIGMA"], "75", "km²")
    enter(fields["DENSITY"], "5")
    form.add_covariate.click()
    enter(form.covariates.rows[0].raster, "Ruggedness")
    enter(form.covariates.rows[0].coefficient, "0.5")
    enter(fields["COUNT"], "50")
    enter(fields["OCCASIONS"], "60")
    dock.buttons["optimize"].click()
    yield from until(lambda: dock.notice.isVisible() and dock.buttons["optimize"].isVisible())
    seen["complaint"] = dock.notice.text()
    yield from picture(window, "complaint")
    enter(fields["LAMBDA0"], "2.5", "photos")
    yield from picture(window, "study")
    seen["scrolls"] = dock.scroll.verticalScrollBar().maximum()
    seen["window"] = [window.width(), window.height()]
    form.point_at("EXCLUDE")
    enter(fields["EXCLUDE"], "Mine")
    enter(fields["ACCESS"], "Roads")
    enter(fields["ACCESS_DISTANCE"], "9000")
    enter(fields["MIN_SPACING"], "500")
    form.point_at("REPLICATES")
    enter(fields["REPLICATES"], "100")
    enter(fields["COUNTS"], "20")
    break_a_road()
    form.point_at("ROADS")
    for name, value in FIELD_WORK.items():
        enter(fields[name], value)
    dock.scroll.verticalScrollBar().setValue(10_000)
    yield from picture(window, "more")

    dock.buttons["optimize"].click()
    yield from picture(window, "running")
    dock.cancel.click()
    yield from until(dock.buttons["optimize"].isVisible)
    seen["cancelled"] = [dock.notice.text(), groups()]
    seen["designed"] = (yield from press("optimize"))["TOTAL_ERROR"]
    seen["route designed"] = route()
    yield from until(lambda: "Figure" in shown())
    seen["verdict"] = dock.page.toHtml()
    seen["order"] = [layer.name() for layer in project.layerTreeRoot().layerOrder()]
    seen["renderer"] = named("Design 1: detection").renderer().type()
    yield from picture(window, "designed")


def click_map(point):
    pixel = canvas.getCoordinateTransform().transform(point)
    place = QPoint(round(pixel.x()), round(pixel.y()))
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=place)


def edit():
    layer, before = iface.activeLayer(), coverage()
    layer.startEditing()
    thinned = yield from evaluation(lambda: layer.deleteFeatures(layer.allFeatureIds()[10:30]))
    has_changed = coverage() != before
    seen["route thinned"] = route()
    undone = yield from evaluation(layer.rollBack)
    seen["undo"] = [thinned, undone, has_changed, coverage() == before]
    seen["route undone"] = route()

    layer.startEditing()
    yield from evaluation(lambda: layer.deleteFeatures(layer.allFeatureIds()[10:30]))
    desktop().panel.dock.close()
    layer.rollBack()
    seen["undone unwatched"] = coverage() == before
    yield from evaluation(lambda: menu("Study Panel"))

    layer.startEditing()
    by_id = {feature["id"]: feature for feature in layer.getFeatures()}
    yield from evaluation(lambda: layer.deleteFeatures([by_id[at].id() for at in (3, 24, 50)]))
    iface.actionAddFeature().trigger()
    yield from evaluation(lambda: click_map(IN_THE_LAKE))
    seen["form"] = QApplication.activeModalWidget() is not None
    beside = QgsGeometry(by_id[8].geometry())
    beside.translate(100, 0)
    seen["edited"] = yield from evaluation(lambda: layer.changeGeometry(by_id[7].id(), beside))
    seen["flags"], seen["after edit"] = desktop().panel.live.flags.size(), shown()
    yield from picture(window, "edited")
    desktop().panel.dock.buttons["export"].click()
    seen["stale export"] = desktop().panel.dock.notice.text()
    seen["hours again"] = (yield from press("route"))["HOURS"]
    yield from until(lambda: "as planned" in shown() and "Figure" in shown())
    yield from picture(window, "planned again")
    assert layer.commitChanges()
    yield from pause(0.1)
    seen["route again"] = route()
    seen["places"] = {
        point["id"]: [point["latitude"], point["longitude"]] for point in layer.getFeatures()
    }


def check_and_export(when):
    seen[f"simulated {when}"] = (yield from press("simulate"))["TOTAL_ERROR"]
    yield from picture(window, "simulated")
    seen[f"files {when}"] = yield from press("export")
    yield from picture(window, "exported")


def move():
    assert project.write()
    name = Path(project.fileName()).name
    iface.newProject(False)
    seen["cleared"] = desktop().panel.parameters("simulate")
    shutil.rmtree(Path(QgsApplication.qgisSettingsDirPath()) / "scr_design" / "example")
    shutil.move(FOLDER / "mine", FOLDER / "moved")
    seen["reopened"] = yield from evaluation(lambda: iface.addProject(str(FOLDER / "moved" / name)))
    seen["after move"], seen["route after move"] = shown(), route()
    seen["order after move"] = [layer.name() for layer in project.layerTreeRoot().layerOrder()]


def go_on():
    fields = desktop().panel.dock.form.fields
    for name, value in (("COUNT", "15"), ("BLOCKS", "2"), ("FIELD_HOURS", "56")):
        enter(fields[name], value)
    seen["hours"] = (yield from press("optimize"))["HOURS"]
    yield from picture(window, "blocks")
    seen["blocks"] = sorted({leg["block"] for leg in named("Design 2: route").getFeatures()})
    seen["groups"] = groups()
    seen["best"] = (yield from press("compare"))["BEST"]
    yield from picture(window, "compared")
    for name in ("SIGMA_VARIATION", "SITE_PREFERENCE"):
        enter(desktop().panel.dock.form.fields[name], "0")
    for name, value in (("COUNTS", "12;24"), ("TARGET_CV", "0,3")):
        enter(fields[name], value)
    advice = yield from press("effort")
    seen["effort"], seen["after effort"] = advice["VERDICT"], shown()
    yield from picture(window, "effort")
    designed = yield from press("optimize", desktop().panel.dock.design_advised)
    values = desktop().panel.parameters("optimize")
    seen["advised"] = [(advice[f"BEST_{name}"], values[name]) for name in ("COUNT", "OCCASIONS")]
    seen["advised title"] = designed["TITLE"]
    seen["history"] = history()

    form = desktop().panel.dock.form
    form.sources.aboutToShow.emit()
    next(
        action for action in form.sources.actions() if action.text().startswith("Design 1")
    ).trigger()
    desktop().panel.dock.tabs.setCurrentIndex(0)
    form.fold()
    yield from picture(window, "from a study")
    seen["from a study"] = desktop().panel.parameters("optimize")
    choose(desktop().panel.dock.layers, "Design 1")
    seen["simulated from a study"] = (yield from press("simulate"))["TOTAL_ERROR"]


def log_of(dialog):
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def dialogs():
    from processing import createAlgorithmDialog
    from processing.core.ProcessingResults import resultsList

    for algorithm in QgsApplication.processingRegistry().providerById("scrdesign").algorithms():
        dialog = createAlgorithmDialog(algorithm.id())
        dialog.resize(900, 680)
        dialog.grab().save(str(FOLDER / f"dialog {algorithm.name()}.png"))
        if algorithm.name() == "fit":
            chosen = dialog.createProcessingParameters()
            seen["fit"] = [str(chosen["STATIONS"]), str(chosen["DETECTIONS"])]
        dialog.close()
        yield
    menu("Copy the Models to Edit")
    copies = QgsApplication.processingRegistry().providerById("model").algorithms()
    seen["copies"] = [model.validate()[0] for model in copies]

    runs, told = sys.modules["scr_design.algorithms.runs"].runs, []
    runs.on_dialog = lambda: told.append(True)
    simple = {"REGION": named("Reserve").id(), "SIGMA": 2000, "LAMBDA0": 1, "DENSITY": 4}
    filled = desktop().panel.parameters("layout")
    desktop().open_dialog("layout", simple | {name: filled[name] for name in FIELD_WORK})
    dialog = desktop().dialogs[-1]
    seen["told of dialog"] = bool(told)
    dialog.resize(900, 680)
    dialog.runButton().click()
    yield from until(
        lambda: (
            "These 40 detectors" in log_of(dialog).split("finished")[-1]
            and resultsList.getResults()
        )
    )
    yield from picture(dialog, "log")
    seen["log"], seen["viewer"] = log_of(dialog), resultsList.getResults()[-1].name
    dialog.close()
    seen["layers of a dialog"] = [layer.name() for layer in project.layerTreeRoot().layerOrder()]

    desktop().open_dialog("optimize", {**simple, "EFFORT": 500})
    dialog = desktop().dialogs[-1]
    dialog.runButton().click()
    yield from pause(1)
    dialog.cancelButton().click()
    yield from until(lambda: "Cancelled" in log_of(dialog), 10)
    seen["cancelled log"] = log_of(dialog)
    yield from picture(dialog, "cancelled")

    dialog.runButton().click()
    yield from pause(1)
    seen["running"] = QgsApplication.taskManager().countActiveTasks()
    qgis.utils.unloadPlugin("scr_design")
    yield from until(lambda: not QgsApplication.taskManager().countActiveTasks(), 5)
    seen["unloaded"] = QgsApplication.processingRegistry().providerById("scrdesign") is None
    seen["stale"] = [name for name in sys.modules if name.startswith("scr_design.")]
    qgis.utils.loadPlugin("scr_design")
    qgis.utils.startPlugin("scr_design")
    iface.setActiveLayer(named("Design 1: 50"))
    menu("Study Panel")
    seen["reloaded"] = yield from evaluation(lambda: None)


def session():
    for part in (begin(), design(), edit(), check_and_export("before"), move()):
        yield from part
    for part in (check_and_export("after"), go_on(), dialogs()):
        yield from part


def advance(steps):
    try:
        next(steps)
        QTimer.singleShot(20, lambda: advance(steps))
        return
    except StopIteration:
        pass
    except Exception:
        seen["error"] = traceback.format_exc()
        window.grab().save(str(FOLDER / "error.png"))
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    os._exit(0)


faulthandler.enable(sys.__stderr__)  # QGIS alone would name only the signal.
qgis.utils.showException = lambda *error, **_: seen.setdefault(
    "error", "".join(traceback.format_exception(*error[:3]))
)
QTimer.singleShot(500, lambda: advance(session()))
