import csv
import re
from pathlib import Path

import gis
import numpy as np
import pytest
from gis import ORIGIN, run
from qgis.core import QgsVectorLayer
from scipy.spatial.distance import cdist, pdist


def test_export_writes_files_that_other_programs_read(tmp_path):
    names, xy = ["=cmd()", "Río <b> & #2", "C"], ORIGIN + np.array([[0, 0], [3000, 0], [0, 4000]])
    detectors = gis.reprojected(gis.points(xy, station=names, trail=[1, 0, -1]), "EPSG:4326")
    ends = {"GPX": "gpx", "KML": "kml", "FIELD_SHEET": "csv", "OSCR_TRAPS": "csv"}
    ends |= {"SECR_TRAPS": "txt", "SECR_MASK": "txt"}
    files = {name: str(tmp_path / f"{name}.{end}") for name, end in ends.items()}
    run("export", DETECTORS=detectors, SIGMA=900, OCCASIONS=2, COVARIATE_FIELDS=["trail"], **files)

    for source in (files["GPX"] + "|layername=waypoints", files["KML"]):
        layer = QgsVectorLayer(source)
        assert gis.column(layer, "name").tolist() == names
        assert gis.coordinates(layer, gis.UTM) == pytest.approx(xy, abs=0.05)
    sheet = list(csv.DictReader(Path(files["FIELD_SHEET"]).read_text("utf-8-sig").splitlines()))
    assert [row["station"] for row in sheet] == ["'=cmd()", *names[1:]]
    lines = Path(files["SECR_TRAPS"]).read_text("utf-8").splitlines()
    traps = np.array(list(csv.reader((line for line in lines if line[0] != "#"), delimiter="\t")))
    assert traps[:, 0].tolist() == names
    assert pdist(traps[:, 1:3].astype(float)) == pytest.approx([3000, 4000, 5000], rel=1e-3)
    assert traps[:, 3:].tolist() == [["/", "1"], ["/", "0"], ["/", "-1"]]
    mask = np.loadtxt(files["SECR_MASK"], skiprows=1)
    assert cdist(mask, traps[:, 1:3].astype(float)).min(axis=1).max() == pytest.approx(
        3600, rel=0.02
    )
    assert Path(files["OSCR_TRAPS"]).read_text("utf-8").splitlines()[3].endswith(",1,1,/,-1")
    scripts = {
        name: Path(f"{files[name]}.R").read_text("utf-8") for name in files if "_" in name[:5]
    }
    line = 'read.traps("SECR_TRAPS.txt", detector = "count", covnames = make.names(c("trail")'
    assert line in scripts["SECR_TRAPS"] and line in Path(files["SECR_TRAPS"]).read_text("utf-8")
    spacing = re.search(r'"SECR_MASK.txt", header = TRUE\), spacing = (.*)\)', scripts["SECR_MASK"])
    assert float(spacing[1]) == pytest.approx(pdist(mask).min(), abs=0.002)
    header = Path(files["OSCR_TRAPS"]).read_text("utf-8").splitlines()[0].split(",")
    assert f"names(tdf)[-(1:{header.index('trail')})] <- " in scripts["OSCR_TRAPS"]
    assert "K = 2, ntraps = 3" in scripts["OSCR_TRAPS"]
    assert "remove.extracaps = FALSE" in scripts["OSCR_TRAPS"]


def test_a_sigma_for_the_mask_leaves_the_rest_of_the_layer_s_study():
    study = {**gis.ANIMALS, "DETECTOR": 2, "OCCASIONS": 4, "REGION": gis.boxes((0, 0, 9, 9))}
    files = dict.fromkeys(("SECR_TRAPS", "SECR_MASK", "OSCR_TRAPS"), gis.TEMPORARY)
    files = run("export", DETECTORS=run("layout", **study)["OUTPUT"], SIGMA=1500, **files)
    assert 'detector = "multi"' in Path(files["SECR_TRAPS"]).read_text("utf-8")
    assert "K = 4" in Path(files["OSCR_TRAPS"] + ".R").read_text("utf-8")
    assert "spacing = 1000)" in Path(files["SECR_MASK"] + ".R").read_text("utf-8")
