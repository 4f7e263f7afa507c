"""Hands and eyes for scripts that use the plugin as a person would, inside the real QGIS desktop.

`profiles.desktop_session` starts such a script. It leaves what it saw, and a picture of each
screen, in the folder in SESSION_FOLDER.
"""

import faulthandler
import json
import os
import shutil
import sys
import time
import traceback
from pathlib import Path

import qgis.utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar

FOLDER, seen = Path(os.environ["SESSION_FOLDER"]), {}
iface, project = qgis.utils.iface, QgsProject.instance()
window, canvas = iface.mainWindow(), iface.mapCanvas()


def until(condition, seconds=300):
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
    return desktop().panel.dock.page.text()


def press(name, button=None):
    panel, done = desktop().panel, []
    panel.finished.connect(done.append)
    (button or panel.dock.buttons[name]).click()
    assert not panel.dock.buttons["route"].isEnabled(), panel.dock.notice.text()
    yield from until(lambda: done)
    panel.finished.disconnect(done.append)
    assert done[0].results, done[0].error
    return done[0].results


def evaluation(edit, is_whole=False):
    """The total error after `edit`."""
    live, done = desktop().panel.results.live, []
    live.evaluated.connect(done.append)
    edit()
    yield from until(lambda: any(one.is_whole == is_whole or not one.summary for one in done))
    live.evaluated.disconnect(done.append)
    assert done[-1].run.results, done[-1].run.error
    return done[-1].run.results["TOTAL_ERROR"]


def follow(command):
    """Clicks the link of this command on the Results tab."""
    page = desktop().panel.dock.page
    assert f'"panel:{command}"' in "".join(map(str, page.content)), shown()
    page.follow(f"panel:{command}")


def groups():
    return [(group.name(), group.isVisible()) for group in project.layerTreeRoot().findGroups()]


def on_a_laptop():
    QgsApplication.setUITheme(os.environ.get("SESSION_THEME", "default"))
    window.setGeometry(0, 0, 1366, 700)  # What a title bar and a task bar leave of 768.
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    for bar in window.findChildren(QToolBar):
        kinds = "File", "MapNav", "Plugin", "mDigit", "Attributes", "DataSource"
        bar.setVisible(any(kind in bar.objectName() for kind in kinds))


def copy_the_example():
    menu("Open the Example Project")
    shutil.copytree(project.homePath(), FOLDER / "mine")
    project.setDirty(False)
    iface.addProject(str(FOLDER / "mine" / Path(project.fileName()).name))


def put_away():
    """Saves and closes the project, moves its folder, and returns its new path."""
    assert project.write()
    name = Path(project.fileName()).name
    iface.newProject(False)
    shutil.rmtree(Path(QgsApplication.qgisSettingsDirPath()) / "scr_design" / "example")
    shutil.move(FOLDER / "mine", FOLDER / "moved")
    return str(FOLDER / "moved" / name)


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


def start(session):
    """Runs a generator, which yields whenever it waits for QGIS."""
    faulthandler.enable(sys.__stderr__)  # QGIS alone would name only the signal.
    qgis.utils.showException = lambda *error, **_: seen.setdefault(
        "error", "".join(traceback.format_exception(*error[:3]))
    )
    QTimer.singleShot(500, lambda: advance(session))
