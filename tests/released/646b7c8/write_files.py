"""How the files in this folder were made, from invented data, on QGIS 3.22.

It needs a checkout of release 646b7c8, and must never be run on later code:

    PYTHONPATH=<checkout>/scripts:<checkout>/tests/support python write_files.py

The files are as that release wrote them, except that the folder named in them is replaced by
one that does not exist, and that the large ones are compressed.
"""

import csv
import datetime
import gzip
import re
import shutil
import tempfile
from pathlib import Path
from unittest.mock import MagicMock

import numpy as np
from checkout import ROOT
from headless import qgis_with_plugin
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

HERE = Path(__file__).resolve().parent
WORK = Path(tempfile.mkdtemp())
NEUTRAL_FOLDER = "/home/ecologist/survey"
Source = QgsProcessingModelChildParameterSource


def path(name):
    return str(WORK / name)


def forest(x, y):
    return np.round(50 + 20 * np.sin(x / 3) + 2 * y)


def trail(x, y):
    return np.round(5 + 3 * np.cos(y / 2) + 0 * x)


def cover(x, y):
    return np.where(x + y > 11, 20, 10)


def write_ground():
    for values in (forest, trail, cover):
        whole = gis.surface(f"/vsimem/{values.__name__}.tif", values)
        gdal.Translate(path(f"{values.__name__}.tif"), whole, options="-ot Int16 -co COMPRESS=LZW")
    corners = [(0, 0), (11, -0.5), (12, 7), (8, 11), (0.5, 10), (0, 0)]
    boundary = gis.path_text(gis.ORIGIN + 1000 * np.array(corners))
    layers = {
        "region": gis.layer("Polygon", [f"POLYGON({boundary})"]),
        "lake": gis.boxes((7, 2, 9, 3.5)),
        "no_go": gis.boxes((2, 6, 4.5, 9)),
        "tracks": gis.lines([(0, 2), (11, 1)], [(1, 9.5), (5, 5), (11, 6)], [(5, 1), (7, 10)]),
    }
    for name, layer in layers.items():
        processing.run("native:savefeatures", {"INPUT": layer, "OUTPUT": path(f"{name}.geojson")})


def write_designs():
    region = {"REGION": path("region.geojson")}
    covariates = {"DENSITY_RASTERS": [path("forest.tif")], "DENSITY_COEFFICIENTS": "0.4"}
    design = {
        **region,
        **covariates,
        **{"COUNT": 20, "SIGMA": 1000, "LAMBDA0": 0.1, "OCCASIONS": 10, "DENSITY": 40},
        **{"PATCHINESS": 0.5, "SIGMA_UNCERTAINTY": 0.25, "NON_HABITAT": path("lake.geojson")},
        **{"EXCLUDE": path("no_go.geojson"), "MIN_SPACING": 900},
        **{"ACCESS": path("tracks.geojson"), "ACCESS_DISTANCE": 1500},
        **{"LIMIT_RASTER": path("forest.tif"), "LIMIT_MAX": 84},
    }
    gis.run("optimize", OUTPUT=path("design.gpkg"), **design)
    copy = {"INPUT": path("design.gpkg"), "OUTPUT": path("design_saved_as.geojson")}
    processing.run("native:savefeatures", copy)
    gis.run("export", DETECTORS=path("design.gpkg"), FIELD_SHEET=path("field_sheet.csv"))

    studies = {
        "no_default": {
            **{"SIGMA": 1100, "LAMBDA0": 0.25, "DENSITY": 0.6, "DENSITY_UNIT": 1, "OCCASIONS": 6},
            **{"DETECTOR": 1, "DETECTION_FUNCTION": 6, "DISTRIBUTION": 1},
            **{"CORRECTION": 1.3, "PATCHINESS": 0.8, "PATCH_SIZE": 5000, "MISSING_DATA": 1},
            **{"SIGMA_UNCERTAINTY": 0.1, "LAMBDA0_UNCERTAINTY": 0.2, "DENSITY_UNCERTAINTY": 0.15},
            **{"BUFFER": 3500, "SPACING": 900},
        },
        "bare": {"SIGMA": 1000, "LAMBDA0": 0.2, "DENSITY": 40, "OCCASIONS": 5, "DETECTOR": 2},
        "typed": {
            **covariates,
            **{"SIGMA": 1000, "LAMBDA0": 0.1, "DENSITY": 50, "OCCASIONS": 6, "DETECTOR": 1},
            **{"DETECTION_RASTERS": [path("trail.tif")], "DETECTION_COEFFICIENTS": "0.3"},
            **{"CLASS_RASTER": path("cover.tif"), "CLASS_DENSITIES": "10=1; 20=0.5"},
            **{"ANIMAL_CLASSES": ["female", "0.6", "0.12", "800", "male", "0.4", "0.08", "1200"]},
            **{"LEARNT_FACTOR": 2, "NON_HABITAT": path("lake.geojson"), "PATCHINESS": 0.3},
        },
        "groups": {
            **{"SIGMA": 1000, "LAMBDA0": 1, "DENSITY": 40, "RESISTANCE": path("trail.tif")},
            **{"DETECTION_FUNCTION": 5, "SHAPE": 3, "SPACING": 900},
            **{"GROUPS": ["common", "60", "", "4000", "2", "rare", "20", "0.7", "6000", ""]},
        },
    }
    for name, values in studies.items():
        gis.run("layout", COUNT=16, STUDY_FILE=path(f"{name}.json"), **region, **values)


def write_table(name, rows):
    with open(path(name), "w", newline="") as file:
        csv.writer(file).writerows(rows)
    return path(name)


def draw_survey(random, xy, usage, is_baited, is_binary):
    """Rows of animal, sex, occasion from 0 and station. Binary detectors teach the animals."""
    centres = random.uniform(-4, 15, (330, 2))
    richness = np.exp(0.015 * (forest(*centres.T) - 100)) * (1 - 0.3 * (cover(*centres.T) == 20))
    rows = []
    for animal, centre in enumerate(centres[random.random(len(centres)) < richness]):
        sex, sigma = ("M", 1.1) if random.random() < 0.4 else ("F", 0.8)
        hazard = 0.14 * np.exp(-((xy - centre) ** 2).sum(axis=1) / (2 * sigma**2))
        hazard *= np.exp(0.5 * is_baited + 0.1 * (trail(*xy.T) - 5))
        has_learnt = np.zeros(len(xy), bool)
        for occasion, works in enumerate(usage.T):
            counts = random.poisson(hazard * works * (1 + has_learnt))
            if is_binary:
                counts = counts.clip(0, 1)
                has_learnt |= counts > 0
            recorded = sex if animal % 9 else ""
            rows += [(animal, recorded, occasion, at) for at in np.repeat(range(len(xy)), counts)]
    return rows


def write_surveys():
    random, xy = np.random.default_rng(3), gis.square_grid(6, 1.6, np.array([1.3, 0.9]))
    metres, is_baited = (gis.ORIGIN + 1000 * xy).round(), np.arange(36) % 3 == 0
    kinds = np.where(is_baited, "baited", "plain")

    def day(index):
        return datetime.date(2021, 3, 1) + datetime.timedelta(int(index))

    first, last = random.integers(0, 3, 36), random.integers(7, 12, 36)
    usage = (first[:, None] <= np.arange(12)) & (np.arange(12) <= last[:, None])
    stations = [("station", "x", "y", "start", "end", "lure")]
    stations += [(f"C{i}", *metres[i], day(first[i]), day(last[i]), kinds[i]) for i in range(36)]
    detections = [("animal", "sex", "station", "time")]
    for animal, sex, occasion, at in draw_survey(random, xy, usage, is_baited, False):
        hour = random.choice([1, 3, 4, 9, 14, 20, 21, 23])
        time = f"{day(occasion)} {hour:02}:{random.integers(60):02}"
        detections.append((f"A{animal}", sex, f"C{at}", time))
    files = {"STATIONS_FILE": write_table("camera_stations.csv", stations)}
    files["DETECTIONS_FILE"] = write_table("camera_detections.csv", detections)
    timed = {name: path(f"timed_{name.lower()}.gpkg") for name in ("STATIONS", "DETECTIONS")}
    gis.run("importsurvey", CRS=gis.UTM, **files, **timed)

    stations = [("session", "station", "x", "y", "usage", "lure")]
    detections = [("session", "animal", "sex", "station", "occasion")]
    for session in (2020, 2022):
        usage = random.random((36, 6)) < 0.85
        usage[:, 0] = True
        marks = ["".join(map(str, row)) for row in usage.astype(int)]
        stations += [(session, f"H{i}", *metres[i], marks[i], kinds[i]) for i in range(36)]
        for animal, sex, occasion, at in draw_survey(random, xy, usage, is_baited, True):
            detections.append((session, f"B{session}-{animal}", sex, f"H{at}", occasion + 1))
    files = {"STATIONS_FILE": write_table("snare_stations.csv", stations)}
    files["DETECTIONS_FILE"] = write_table("snare_detections.csv", detections)
    snares = {name: path(f"occasion_{name.lower()}.geojson") for name in timed}
    gis.run("importsurvey", CRS=gis.UTM, ALL_SESSIONS=True, **files, **snares)

    shared = {"REGION": path("region.geojson"), "SPACING": 700, "STATION_COVARIATES": ["lure"]}
    covariates = {"DENSITY_RASTERS": [path("forest.tif")], "CLASS_RASTER": path("cover.tif")}
    covariates |= {"DETECTION_RASTERS": [path("trail.tif")], "PATCHINESS": 0.5}
    gis.run("fit", STUDY_FILE=path("fitted_covariates.json"), **timed, **shared, **covariates)
    terms = {"DETECTOR": 1, "SEX": True, "LEARNT_RESPONSE": True}
    gis.run("fit", STUDY_FILE=path("fitted_classes.json"), **snares, **shared, **terms)


def write_model_of_defaults(name, default_of):
    """The designer stores a value for every box of a step, touched or not."""
    model = QgsProcessingModelAlgorithm(name, "Mine")
    for step in ("optimize", "evaluate", "simulate"):
        algorithm = QgsApplication.processingRegistry().algorithmById(f"scrdesign:{step}")
        child = QgsProcessingModelChildAlgorithm(algorithm.id())
        child.setChildId(step)
        for definition in algorithm.parameterDefinitions():
            key = definition.name()
            if key in ("STUDY", "DETECTORS"):
                if model.parameterDefinition(key) is None:
                    model.addModelParameter(definition.clone(), QgsProcessingModelParameter(key))
                child.addParameterSources(key, [Source.fromModelParameter(key)])
            elif not definition.isDestination():
                child.addParameterSources(key, [Source.fromStaticValue(default_of(definition))])
        output = QgsProcessingModelOutput(step, step)
        output.setChildId(step)
        output.setChildOutputName("OUTPUT")
        child.setModelOutputs({step: output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    assert model.toFile(path(f"{name}.model3"))


def write_projects():
    from qgis.gui import QgsMapCanvas
    from qgis.PyQt.QtWidgets import QMainWindow

    from scr_design.plugin.panel.controller import StudyPanel

    project, iface = QgsProject.instance(), MagicMock()
    iface.mainWindow.return_value, iface.mapCanvas.return_value = QMainWindow(), QgsMapCanvas()
    panel = StudyPanel(iface, print, lambda **_: True)
    form = panel.dock.form

    def added(name):
        kind = QgsRasterLayer if name.endswith(".tif") else QgsVectorLayer
        return project.addMapLayer(kind(path(name), Path(name).stem)).id()

    def save(name, typed):
        project.setFileName(path(name))
        form.restore(form.state() | typed)
        form.changed.emit()
        assert project.write()
        project.clear()

    layers = {"REGION": "region", "NON_HABITAT": "lake", "EXCLUDE": "no_go", "ACCESS": "tracks"}
    typed = {key: added(f"{name}.geojson") for key, name in layers.items()}
    typed["DENSITY_RASTERS"] = [[added("forest.tif"), 0, "0.4"], [added("trail.tif"), 1, "0,2"]]
    typed |= {"CLASS_RASTER": added("cover.tif"), "CLASS_DENSITIES": "10=1; 20=0.5"}
    typed |= {"SIGMA": ["1900", 2], "DENSITY": ["0.4", 1], "LAMBDA0": ["0.1", 0], "DETECTOR": 1}
    numbers = {"COUNT": 18, "OCCASIONS": 10, "ACCESS_DISTANCE": 1500, "MIN_SPACING": 900}
    save("guesses.qgs", typed | {key: [str(value), 0] for key, value in numbers.items()})

    panel.start_from(path("no_default.json"))
    save("from_study.qgs", {"OCCASIONS": ["1", 0], "PATCHINESS": ["0.5", 0], "LAMBDA0": ["0.9", 0]})
    return panel, iface


def without_this_folder(file):
    if file.suffix == ".gpkg":
        package = gdal.OpenEx(str(file), gdal.OF_UPDATE)
        columns = [("layer_styles", "styleQML")] + [("design", "study")] * (file.stem == "design")
        for table, column in columns:
            if package.GetLayerByName(table) is not None:
                replaced = f"replace({column}, '{WORK}', '{NEUTRAL_FOLDER}')"
                package.ExecuteSQL(f"UPDATE {table} SET {column} = {replaced}")
        package.ExecuteSQL("PRAGMA journal_mode = DELETE")
        package.ExecuteSQL("VACUUM")
        del package
    data = file.read_bytes()
    if file.suffix != ".gpkg":
        for slash in ("/", "\\/"):
            old, new = (text.replace("/", slash).encode() for text in (str(WORK), NEUTRAL_FOLDER))
            data = re.sub(
                rb'(saveUser\w*=|<author>)("\w*"|\w*)', _anonymous, data.replace(old, new)
            )
    assert WORK.name.encode() not in data, file
    return data


def _anonymous(match):
    return match[1] + (b'""' if match[2].startswith(b'"') else b"")


with qgis_with_plugin():
    import gis
    from qgis import processing

    write_ground()
    write_designs()
    write_surveys()
    write_model_of_defaults("script_defaults", lambda definition: definition.defaultValue())
    write_model_of_defaults("dialog_defaults", lambda definition: definition.defaultValueForGui())
    kept_alive = write_projects()
    for model in (ROOT / "models").glob("*.model3"):
        shutil.copy(model, WORK)
    for file in sorted(WORK.iterdir()):
        if file.suffix in (".json", ".geojson", ".gpkg", ".csv", ".tif", ".model3", ".qgs"):
            data = without_this_folder(file)
            if len(data) > 30_000:
                (HERE / f"{file.name}.gz").write_bytes(gzip.compress(data, mtime=0))
            else:
                (HERE / file.name).write_bytes(data)
    shutil.rmtree(WORK)
