"""Goes from a design to the field and back to a fit, by the panel alone, in the real QGIS desktop.

test_field_trip.py starts it. The team and the animals are played by plain numpy.
"""

import csv
import datetime
import hashlib
from pathlib import Path

import numpy as np
from desk import (
    FOLDER,
    choose,
    copy_the_example,
    desktop,
    enter,
    evaluation,
    follow,
    groups,
    iface,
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
from qgis.core import QgsFeatureRequest, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QLabel

FIRST_DAY, DAYS = datetime.date(2026, 3, 1), 60
DENSITY, SIGMA, LAMBDA0 = 40e-8, 2000, 0.04


class Browser(QObject):
    """Takes the place of the user's web browser."""

    @pyqtSlot(QUrl)
    def open(self, url):
        seen["opened"] = Path(url.toLocalFile()).read_text().split("<h1>")[1].split("</h1>")[0]


def dock():
    return desktop().panel.dock


def show_field_data(name):
    dock().show_tab(dock().survey)
    yield from picture(window, name)


def design_and_pack():
    on_a_laptop()
    copy_the_example()
    dock().form.point_at("FIELD_HOURS")
    enter(dock().form.fields["COUNT"], "30")
    enter(dock().form.fields["FIELD_HOURS"], "5", "days")
    design = yield from press("optimize")
    seen["design"] = {name: design[name] for name in ("HOURS", "TOTAL_ERROR")}
    yield from until(lambda: dock().page.rugs)
    yield from picture(window, "designed")
    seen["pack"] = yield from press("export")
    yield from picture(window, "exported")
    follow("print layout")
    yield from until(iface.openLayoutDesigners)
    (designer,) = iface.openLayoutDesigners()
    designer.window().setGeometry(0, 0, 1366, 700)
    designer.setAtlasPreviewEnabled(True)
    yield from pause(3)
    yield from picture(designer.window(), "layout designer")
    seen["sheets"] = project.layoutManager().printLayouts()[0].atlas().count()
    designer.close()


def write_table(name, rows):
    path = Path(project.homePath()) / name
    with open(path, "w", newline="", encoding="utf-8") as file:
        table = csv.DictWriter(file, rows[0].keys())
        table.writeheader()
        table.writerows(rows)
    return str(path)


def do_the_field_work():
    """Returns the filled-in sheet, and the photographs from the cameras that came back."""
    with open(seen["pack"]["FIELD_SHEET"], encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        row |= {"start": FIRST_DAY, "end": FIRST_DAY + datetime.timedelta(DAYS - 1)}
    moved, stolen, unreached = rows[2:4], rows[8:9], rows[15:18]
    for row in moved:
        row["y"] = round(float(row["y"]) + 400)
    for row in stolen:
        row |= {"end": "", "status": "stolen"}
    for row in unreached:
        row |= {"start": "", "end": "", "status": "not reached"}
    working = [row for row in rows if row["end"]]
    xy = np.array([[row["x"], row["y"]] for row in working], float)
    seen["stood"] = {row["station"]: point for row, point in zip(working, xy.tolist())}
    random, (low, high) = np.random.default_rng(1), (xy.min(0) - 5 * SIGMA, xy.max(0) + 5 * SIGMA)
    centres = random.uniform(low, high, (round(DENSITY * np.prod(high - low)), 2))
    distances = np.linalg.norm(centres[:, None] - xy, axis=2)
    counts = random.poisson(DAYS * LAMBDA0 * np.exp(-0.5 * (distances / SIGMA) ** 2))
    dawn = datetime.datetime.combine(FIRST_DAY, datetime.time())
    photographs = [
        {
            "who": f"cat {animal}",
            "station": working[camera]["station"],
            "datetime": dawn + datetime.timedelta(seconds=int(second)),
        }
        for (animal, camera), count in np.ndenumerate(counts)
        for second in random.integers(DAYS * 86_400, size=count)
    ]
    seen["photographs"] = len(photographs)
    return write_table("filled in.csv", rows), write_table("photographs.csv", photographs)


def complaint(name):
    dock().buttons[name].click()
    return dock().notice.text()


def preview(change):
    """The roles of the photographs' columns, and the problems, after `change`."""
    shown = []
    desktop().panel.preview.shown.connect(shown.append)
    change()
    yield from until(lambda: shown)
    labels = (label.text() for label in dock().survey.findChildren(QLabel) if label.isVisible())
    return shown[0].files[0].roles, [text for text in labels if "⚠" in text]


def come_back():
    sheet, photographs = do_the_field_work()
    fields = dock().survey.fields
    seen["no file"] = complaint("fieldreturn")
    fields["RETURN"].box.setFilePath(sheet)
    yield from show_field_data("field data")
    seen["return"] = yield from press("fieldreturn")
    yield from until(lambda: dock().page.rugs)
    seen["after return"] = shown()
    yield from picture(window, "returned")
    seen["plans"] = [
        desktop().panel.parameters("fieldreturn")["DETECTORS"],
        named("Design 1: 30").id(),
    ]

    dock().show_tab(dock().survey)
    seen["unread"] = yield from preview(
        lambda: fields["DETECTIONS_FILE"].box.setFilePath(photographs)
    )
    seen["on the map"] = len(desktop().panel.results.marks.stations.asGeometry().asMultiPoint())
    dock().tabs.currentWidget().ensureWidgetVisible(dock().buttons["importsurvey"])
    yield from picture(window, "columns")
    roles = dock().survey.columns.menu_for(0, 0).actions()
    seen["read"] = yield from preview(next(one for one in roles if one.text() == "Animal").trigger)
    seen["import"] = yield from press("importsurvey")
    seen["after import"] = shown()
    in_metres = QgsFeatureRequest().setDestinationCrs(project.crs(), project.transformContext())
    stations = named("Survey 1: stations").getFeatures(in_metres)
    seen["stations"] = {str(one["station"]): list(one.geometry().asPoint()) for one in stations}
    yield from picture(window, "imported")
    dock().offered.click()
    seen["question"] = dock().notice.text()
    yield from picture(window, "question")
    choose(fields["BUFFER"].box, "No")
    dock().form.covariates.remove(dock().form.covariates.rows[0])
    seen["fit"] = yield from press("fit")
    seen["after fit"] = shown()
    yield from picture(window, "fitted")
    dock().offered.click()
    seen["next design"] = desktop().panel.parameters("optimize")
    choose(fields["BUFFER"].box, "Yes")
    seen["closed fit"] = desktop().panel.parameters("fit")


def report_an_edit():
    QDesktopServices.setUrlHandler("file", browser := Browser(), "open")
    choose(dock().layers, "Return 1: 26")
    layer = desktop().panel.detectors
    layer.startEditing()
    yield from evaluation(lambda: layer.deleteFeatures(layer.allFeatureIds()[:4]))
    before = {point["id"]: point["worth"] for point in layer.getFeatures()}
    seen["edited"] = yield from evaluation(layer.commitChanges)
    seen["worth"] = [(before[point["id"]], point["worth"]) for point in layer.getFeatures()]
    seen["edited name"] = layer.name()
    follow("report")
    yield from until(lambda: "opened" in seen)
    QDesktopServices.unsetUrlHandler("file")
    del browser


def evaluate_in_a_dialog():
    next(one for one in dock().dialogs.actions() if one.text().startswith("Evaluate")).trigger()
    dialog, done = desktop().dialogs[-1], []
    dialog.algorithmFinished.connect(lambda *run: done.append(run))
    for count in (1, 2):
        dialog.runButton().click()
        yield from until(lambda count=count: len(done) == count)
        yield from pause(0.5)
    seen["evaluations"] = [results["OUTPUT"] for _, results in done]
    dialog.close()


def contents():
    """What each layer and layout of the project holds."""

    def held(layer):
        if not layer.isValid():
            return "broken"
        if isinstance(layer, QgsVectorLayer):
            return layer.featureCount()
        return hashlib.sha256(Path(layer.source()).read_bytes()).hexdigest()

    layouts = project.layoutManager().printLayouts()
    return {
        "layers": {key: [one.name(), held(one)] for key, one in project.mapLayers().items()},
        "groups": groups(),
        "sheets": {layout.name(): layout.atlas().updateFeatures() for layout in layouts},
    }


def move():
    seen["before move"] = contents()
    iface.addProject(put_away())
    choose(dock().layers, "Design 1: 30")
    seen["reopened"] = yield from evaluation(lambda: choose(dock().layers, "Return 1: 22"))
    seen["after move"] = contents()
    sources = (layer.source() for layer in project.mapLayers().values())
    seen["elsewhere"] = [source for source in sources if str(FOLDER / "moved") not in source]
    seen["import after move"] = yield from press("importsurvey")
    yield from show_field_data("moved")


def session():
    for part in (design_and_pack, come_back, report_an_edit, evaluate_in_a_dialog, move):
        yield from part()


start(session())
