"""Small layers for tests, and a short way to run an algorithm."""

import html
import re
from pathlib import Path

import numpy as np
from osgeo import gdal, osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from scipy import ndimage

from scr_design.ui import compat

UTM = "EPSG:32647"
ORIGIN = np.array([500_000.0, 4_700_000.0])
ANIMALS = {"SIGMA": 1000, "LAMBDA0": 1.0, "DENSITY": 30}
TEMPORARY = "TEMPORARY_OUTPUT"


class Log(QgsProcessingFeedback):
    text = ""

    def pushInfo(self, message):
        self.text += message + "\n"

    pushWarning = pushInfo

    def reportError(self, message, fatal=False):
        self.pushInfo(message)


def run(algorithm, feedback=None, context=None, **parameters):
    from qgis import processing

    parameters.setdefault("OUTPUT", TEMPORARY)
    return processing.run(f"scrdesign:{algorithm}", parameters, feedback=feedback, context=context)


def layer(kind, wkts, crs=UTM, name="layer", **fields):
    made = QgsVectorLayer(kind, name, "memory")
    made.setCrs(QgsCoordinateReferenceSystem(crs or ""))
    columns = [[v.item() if isinstance(v, np.generic) else v for v in c] for c in fields.values()]
    kinds = [type(next(v for v in column if v is not None)) for column in columns]
    made.dataProvider().addAttributes([compat.field(*pair) for pair in zip(fields, kinds)])
    made.updateFields()
    features = []
    for row, wkt in enumerate(wkts):
        features.append(QgsFeature(made.fields()))
        features[-1].setAttributes([column[row] for column in columns])
        if wkt:
            features[-1].setGeometry(QgsGeometry.fromWkt(wkt))
    assert made.dataProvider().addFeatures(features)[0]
    made.updateExtents()
    return made


def path_text(xy):
    return "(" + ",".join(f"{float(x)!r} {float(y)!r}" for x, y in xy) + ")"


def points(xy, crs=UTM, name="points", **fields):
    return layer("Point", ["POINT" + path_text([p]) for p in xy], crs, name, **fields)


def lines(*paths):
    """Each path is a list of points, in kilometres from ORIGIN."""
    return layer(
        "LineString", ["LINESTRING" + path_text(ORIGIN + 1000 * np.array(p)) for p in paths]
    )


def kilometres(output):
    return (coordinates(output, UTM) - ORIGIN) / 1000


def report(result):
    """The words of a run's report."""
    page = Path(result["REPORT"]).read_text(encoding="utf-8")
    return html.unescape(re.sub(r"<[^>]*>", " ", page))


def ring(west, south, east, north):
    """A rectangle, in kilometres from ORIGIN."""
    corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return path_text(ORIGIN + 1000 * np.array(corners))


def boxes(*rectangles, name="region", **fields):
    return layer("Polygon", [f"POLYGON({ring(*r)})" for r in rectangles], name=name, **fields)


def square_grid(side, spacing, origin=ORIGIN):
    steps = np.arange(side) * float(spacing)
    return origin + np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2)


def reprojected(source, crs):
    from qgis import processing

    parameters = {"INPUT": source, "TARGET_CRS": crs, "OUTPUT": TEMPORARY}
    return processing.run("native:reprojectlayer", parameters)["OUTPUT"]


def opened(output):
    return output if isinstance(output, QgsVectorLayer) else QgsVectorLayer(output)


def coordinates(output, crs=None):
    source, result = opened(output), []
    for feature in source.getFeatures():
        geometry = feature.geometry()
        if crs:
            target = QgsCoordinateReferenceSystem(crs)
            geometry.transform(QgsCoordinateTransform(source.crs(), target, QgsProject.instance()))
        result.append(tuple(geometry.asPoint()))
    return np.array(result)


def column(output, name):
    values = [feature[name] for feature in opened(output).getFeatures()]
    return np.array([np.nan if compat.is_null(value) else value for value in values])


def raster(path, values, pixel=500.0, south_west=ORIGIN - 6000, crs=UTM, no_data=None):
    """`values` has its southern row first."""
    rows, columns = values.shape
    image = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, 1, gdal.GDT_Float64)
    image.SetGeoTransform((south_west[0], pixel, 0, south_west[1] + rows * pixel, 0, -pixel))
    if crs:
        reference = osr.SpatialReference()
        reference.SetFromUserInput(crs)
        image.SetProjection(reference.ExportToWkt())
    if no_data is not None:
        image.GetRasterBand(1).SetNoDataValue(no_data)
    image.GetRasterBand(1).WriteRaster(0, 0, columns, rows, values[::-1].astype(float).tobytes())
    image.FlushCache()
    return str(path)


def surface(path, function, **options):
    """A 32 km square of 500 m pixels round ORIGIN's region, from a function of kilometres."""
    x, y = np.meshgrid(*[np.arange(64) * 0.5 - 5.75] * 2)
    return raster(path, function(x, y) + 0 * x, **options)


def pixels(path, band=1):
    image = gdal.Open(str(path))
    data = image.GetRasterBand(band).ReadRaster(buf_type=gdal.GDT_Float64)
    values = np.frombuffer(data).reshape(image.RasterYSize, image.RasterXSize)
    return np.where(values == image.GetRasterBand(band).GetNoDataValue(), np.nan, values)


def estimates(table):
    return {row["parameter"]: row for row in opened(table).getFeatures()}


def rough(seed, pixel=100.0, side=40.0):
    """Hills at every scale under heavy noise, with mean 0 and sd 1, for `rough_raster`."""
    random, count = np.random.default_rng(seed), round(1000 * side / pixel)
    layers = (
        ndimage.gaussian_filter(random.normal(size=(count, count)), s / pixel)
        for s in (1, 400, 2000)
    )
    values = sum(layer / layer.std() for layer in layers)
    return (values - values.mean()) / values.std()


def rough_raster(path, values, pixel=100.0, **options):
    """From about 14 km south-west of ORIGIN, and aligned with nothing."""
    return raster(path, values, pixel, ORIGIN - [14_037, 13_981], **options)


def blob(seed, radius=6.0):
    """An irregular region round (6, 6) km."""
    angle, phases = np.linspace(0, 2 * np.pi, 60), np.random.default_rng(seed).uniform(0, 7, 2)
    reach = radius * (
        1 + 0.15 * np.sin(3 * angle + phases[0]) + 0.1 * np.sin(5 * angle + phases[1])
    )
    xy = ORIGIN + 1000 * (6 + reach[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]))
    return layer("Polygon", [f"POLYGON({path_text([*xy[:-1], xy[0]])})"], name="region")


def panel(detectors):
    """What the results panel shows of a layer."""
    from qgis import processing

    from scr_design.algorithms.summarise import Summarise

    return processing.run(Summarise().create(), {"DETECTORS": detectors})


def simulated_survey(folder, detectors, **truth):
    """The stations and detections of one survey that simulate wrote and importsurvey read."""
    files = {name: str(folder / f"{name}.csv") for name in ("DETECTIONS_FILE", "STATIONS_FILE")}
    run("simulate", DETECTORS=detectors, REPLICATES=1, **files, **truth)
    layers = dict.fromkeys(("STATIONS", "DETECTIONS"), TEMPORARY)
    survey = run("importsurvey", CRS=UTM, **files, **layers)
    return {name: survey[name] for name in layers}
