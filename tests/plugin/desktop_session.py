"""Designs, edits and checks a survey in the real QGIS desktop. test_desktop.py starts it."""

import hashlib
import re
import sys

import qgis.utils
from desk import (
    FOLDER,
    canvas,
    choose,
    copy_the_example,
    desktop,
    enter,
    evaluation,
    follow,
    groups,
    iface,
    menu,
    named,
    on_a_laptop,
    pause,
    picture,
    press,
    project,
    put_away,
    seen,
    shown,
    start,
    until,
    window,
)
from qgis.core import QgsApplication, QgsGeometry, QgsPointXY
from qgis.gui import QgsGui
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QTextEdit

IN_THE_LAKE = QgsPointXY(471_000, 4_896_500)
FIELD_WORK = {
    "ROADS": "Roads",
    "SPEED_FIELD": "speed",
    "BARRIERS": "Lake",
    "ELEVATION": "Elevation",
    "BASE": "Base camp",
}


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


def begin():
    on_a_laptop()
    seen["actions"] = [action.text() for action in desktop().actions if not action.icon().isNull()]
    warm_up = desktop().warm_up
    yield from until(warm_up.bar.isVisible)
    seen["numba at start"] = "numba" in sys.modules
    yield from picture(window, "warming")
    for text, name in (("Check Set-up…", "setup"), ("Help", "help")):
        menu(text)
        yield from picture(desktop().dialogs[-1], name)
        desktop().dialogs[-1].close()
    copy_the_example()
    seen["example"] = desktop().panel.parameters("optimize")


def break_a_road():
    roads = named("Roads")
    track = next(road for road in roads.getFeatures() if road["name"] == "East track")
    apart = QgsGeometry.fromPolylineXY(track.geometry().asPolyline()[8:])
    assert roads.dataProvider().changeGeometryValues({track.id(): apart})


def design_1():
    (layer,) = (
        one for one in project.mapLayers().values() if re.match(r"Design 1: \d", one.name())
    )
    return layer


def route():
    """The route's name, opacity and stops, and the detectors in the order of their stop field."""
    lines, points = named("Design 1: route"), list(design_1().getFeatures())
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
    seen["scrolls"] = dock.tabs.widget(0).verticalScrollBar().maximum()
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
    dock.tabs.widget(0).verticalScrollBar().setValue(10_000)
    yield from picture(window, "more")

    dock.buttons["optimize"].click()
    yield from picture(window, "running")
    dock.cancel.click()
    yield from until(dock.buttons["optimize"].isVisible)
    seen["cancelled"] = [dock.notice.text(), groups()]
    seen["designed"] = (yield from press("optimize"))["TOTAL_ERROR"]
    seen["route designed"] = route()
    yield from until(lambda: dock.page.rugs)
    yield from picture(window, "designed")
    seen["at first sight"], seen["bars"] = shown(), dock.page.content.bars
    seen["results scroll"] = dock.page.verticalScrollBar().maximum()
    follow("run")
    seen["verdict"] = "".join(map(str, dock.page.content))
    seen["order"] = [layer.name() for layer in project.layerTreeRoot().layerOrder()]
    seen["renderer"] = named("Design 1: detection").renderer().type()
    yield from picture(window, "details")
    follow("run")


def rug():
    (plot,), layer = desktop().panel.dock.page.rugs, iface.activeLayer()
    terrain = named("Ruggedness").dataProvider()

    def click(value, height):
        place = QPoint(round(plot.pixel_of(value)), round(height * plot.height()))
        QTest.mouseClick(plot, Qt.MouseButton.LeftButton, pos=place)

    def ruggedness(point):
        return terrain.sample(point, 1)[0]

    lowest = float(plot.rug.at_detectors.min())
    click(lowest, 0.7)
    (chosen,) = (point.geometry().asPoint() for point in layer.selectedFeatures())
    seen["tick"] = [lowest, ruggedness(chosen)]
    click((plot.rug.span[0] + lowest) / 2, 0.4)
    ground = desktop().panel.results.marks.ground.asGeometry()
    inside = [ruggedness(part.centroid().asPoint()) for part in ground.asGeometryCollection()]
    seen["gap"] = [plot.caption(), ground.area(), sorted(inside)[len(inside) // 2]]
    seen["habitat"] = sum(
        sign * next(named(name).getFeatures()).geometry().area()
        for name, sign in (("Reserve", 1), ("Lake", -1))
    )
    yield from picture(window, "gap")
    layer.removeSelection()


def click_map(point):
    pixel = canvas.getCoordinateTransform().transform(point)
    place = QPoint(round(pixel.x()), round(pixel.y()))
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=place)


def edit():
    layer, before = iface.activeLayer(), coverage()
    layer.startEditing()
    thinned = yield from evaluation(lambda: layer.deleteFeatures(layer.allFeatureIds()[10:30]))
    has_changed = coverage() != before
    panel = desktop().panel
    seen["thinned"] = [layer.name(), groups()[0][0], len(panel.dock.page.rugs[0].rug.detectors)]
    seen["gap after edit"] = panel.results.marks.ground.size()
    seen["route thinned"] = route()
    undone = yield from evaluation(layer.rollBack)
    seen["undo"] = [thinned, undone, has_changed, coverage() == before]
    seen["route undone"] = route()

    layer.startEditing()
    yield from evaluation(lambda: layer.deleteFeatures(layer.allFeatureIds()[10:30]))
    panel.dock.close()
    layer.deleteFeature(layer.allFeatureIds()[0])
    seen["names unwatched"] = [layer.name()]
    layer.rollBack()
    seen["names unwatched"].append(layer.name())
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
    seen["edited"] = yield from evaluation(
        lambda: layer.changeGeometry(by_id[7].id(), beside), True
    )
    seen["flags"], seen["after edit"] = panel.results.marks.rings.size(), shown()
    yield from picture(window, "edited")
    desktop().panel.dock.buttons["export"].click()
    seen["stale export"] = desktop().panel.dock.notice.text()
    seen["hours again"] = (yield from press("route"))["HOURS"]
    yield from until(lambda: "as planned" in shown() and "up from" in shown())
    yield from picture(window, "planned again")
    yield from evaluation(layer.commitChanges)
    assert not layer.isEditable()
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
    moved = put_away()
    seen["cleared"] = desktop().panel.parameters("simulate")
    seen["reopened"] = yield from evaluation(lambda: iface.addProject(moved))
    seen["after move"], seen["route after move"] = shown(), route()
    seen["order after move"] = [layer.name() for layer in project.layerTreeRoot().layerOrder()]


def take_values_from(source):
    sources = desktop().panel.dock.form.sources
    sources.aboutToShow.emit()
    next(action for action in sources.actions() if action.text().startswith(source)).trigger()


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
    designed = yield from press("optimize", desktop().panel.dock.offered)
    values = desktop().panel.parameters("optimize")
    seen["advised"] = [(advice[f"BEST_{name}"], values[name]) for name in ("COUNT", "OCCASIONS")]
    seen["advised title"] = designed["TITLE"]
    seen["history"] = history()

    form = desktop().panel.dock.form
    guesses = desktop().panel.parameters("optimize")
    take_values_from("Design 1")
    desktop().panel.dock.tabs.setCurrentIndex(0)
    form.fold()
    yield from picture(window, "from a study")
    seen["from a study"] = desktop().panel.parameters("optimize")
    choose(desktop().panel.dock.layers, "Design 1")
    seen["simulated from a study"] = (yield from press("simulate"))["TOTAL_ERROR"]
    take_values_from("My guesses")
    seen["guesses"] = [guesses, desktop().panel.parameters("optimize")]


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
    iface.setActiveLayer(design_1())
    menu("Study Panel")
    seen["reloaded"] = yield from evaluation(lambda: None)


def session():
    for part in (begin(), design(), rug(), edit(), check_and_export("before"), move()):
        yield from part
    for part in (check_and_export("after"), go_on(), dialogs()):
        yield from part


start(session())
