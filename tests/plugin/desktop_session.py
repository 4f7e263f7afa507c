"""Uses the plugin as a person would, inside the real QGIS desktop. test_desktop.py starts it.

It writes what it saw, and a picture of each screen, to the folder in SESSION_FOLDER.
"""

import json
import os
import time
import traceback
from pathlib import Path

import qgis.utils
from qgis.core import QgsApplication, QgsFeature, QgsGeometry, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar

FOLDER, seen = Path(os.environ["SESSION_FOLDER"]), {}
iface, project = qgis.utils.iface, QgsProject.instance()


def until(condition, seconds=120):
    deadline = time.time() + seconds
    while not condition():
        assert time.time() < deadline, "timed out"
        yield


def picture(widget, name):
    later = time.time() + 0.8
    yield from until(lambda: time.time() > later and not iface.mapCanvas().isDrawing())
    widget.grab().save(str(FOLDER / f"{name}.png"))


def detectors():
    return next(iter(project.mapLayersByName("Detectors")), None)


def session():
    window = iface.mainWindow()
    window.resize(1300, 760)
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    for bar in window.findChildren(QToolBar):
        bar.setVisible(
            any(kind in bar.objectName() for kind in ("File", "MapNav", "Plugin", "mDigit"))
        )
    desktop = qgis.utils.plugins["scr_design"].desktop
    actions = {action.text(): action for action in desktop.actions}
    seen["actions"] = [text for text, action in actions.items() if not action.icon().isNull()]

    for text, name in (("Check Set-up…", "setup"), ("Help", "help")):
        actions[text].trigger()
        yield from picture(desktop.dialogs[-1], name)
        desktop.dialogs[-1].close()
    actions["Open the Example Project"].trigger()
    dialog = desktop.dialogs[-1]
    dialog.resize(900, 800)
    yield from picture(dialog, "dialog")
    dialog.runButton().click()
    yield from until(detectors)
    yield from picture(dialog, "log")
    dialog.close()
    seen["renderers"] = {k.name(): k.renderer().type() for k in project.mapLayers().values()}
    seen["order"] = [layer.name() for layer in project.layerTreeRoot().layerOrder()]
    seen["metadata"] = detectors().metadata().abstract()

    cvs = seen["cvs"] = []
    desktop.live.evaluated.connect(cvs.append)
    iface.setActiveLayer(detectors())
    actions["Results Panel"].trigger()
    yield from until(lambda: len(cvs) == 1)
    iface.mapCanvas().setExtent(project.mapLayersByName("Reserve")[0].extent().buffered(2500))
    iface.mapCanvas().refresh()
    iface.messageBar().clearWidgets()
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.isVisible() and dock.windowTitle() != "Results Viewer")
    for node in project.layerTreeRoot().findLayers():
        node.setExpanded(node.name() == "Detection probability")
    yield from picture(window, "desktop")

    layer = detectors()
    layer.startEditing()
    first = next(layer.getFeatures())
    layer.deleteFeatures(layer.allFeatureIds()[10:30])
    yield from until(lambda: len(cvs) == 2)
    added = QgsFeature(layer.fields())
    added.setGeometry(QgsGeometry(first.geometry()))
    layer.addFeature(added)
    layer.translateFeature(first.id(), 1500, 0)
    yield from until(lambda: len(cvs) == 3)
    layer.rollBack()
    yield from until(lambda: len(cvs) == 4)

    for algorithm in QgsApplication.processingRegistry().providerById("scrdesign").algorithms():
        import processing

        other = processing.createAlgorithmDialog(algorithm.id())
        other.resize(900, 800)
        other.grab().save(str(FOLDER / f"dialog {algorithm.name()}.png"))
        other.close()
        yield

    desktop.design({**dialog_inputs(), "EFFORT": 500})
    desktop.dialogs[-1].runButton().click()
    later = time.time() + 2
    yield from until(lambda: time.time() > later)
    seen["running"] = QgsApplication.taskManager().countActiveTasks()
    qgis.utils.unloadPlugin("scr_design")
    yield from until(lambda: not QgsApplication.taskManager().countActiveTasks(), 5)
    seen["unloaded"] = QgsApplication.processingRegistry().providerById("scrdesign") is None
    qgis.utils.loadPlugin("scr_design")
    qgis.utils.startPlugin("scr_design")
    desktop = qgis.utils.plugins["scr_design"].desktop
    desktop.live.evaluated.connect(cvs.append)
    desktop.show_panel()
    yield from until(lambda: len(cvs) == 5)


def dialog_inputs():
    return {
        "REGION": project.mapLayersByName("Reserve")[0].id(),
        "SIGMA": 2000,
        "LAMBDA0": 1,
        "DENSITY": 4,
    }


def advance(steps):
    try:
        next(steps)
        QTimer.singleShot(50, lambda: advance(steps))
        return
    except StopIteration:
        pass
    except Exception:
        seen["error"] = traceback.format_exc()
        iface.mainWindow().grab().save(str(FOLDER / "error.png"))
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    os._exit(0)


qgis.utils.showException = lambda kind, value, *_, **__: seen.setdefault("error", repr(value))
QTimer.singleShot(500, lambda: advance(session()))
