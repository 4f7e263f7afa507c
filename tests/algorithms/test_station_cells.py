import gis
import numpy as np
import pytest
from gis import ANIMALS, ORIGIN, TEMPORARY, run
from qgis.core import QgsProcessingException

QUICK = {**ANIMALS, "EFFORT": 0.1}


def region():
    return gis.boxes((0, 0, 8, 6))


def cells_of(layer):
    return [tuple(place) for place in (gis.kilometres(layer) // 2).astype(int).tolist()]


def test_each_free_cell_gets_one_and_the_rest_are_spare():
    result = run(
        "optimize",
        REGION=region(),
        STATION_CELL_SIZE=2000,
        FIXED=gis.points(ORIGIN + np.array([[500, 500], [900, 700]])),
        EXCLUDE=gis.boxes((6, 4, 8, 6)),
        COUNT=13,
        REPORT=TEMPORARY,
        **QUICK,
    )
    cells = cells_of(result["OUTPUT"])
    assert sorted(cells[1:]) == sorted(set(np.ndindex(4, 3)) - {(3, 2)})
    assert gis.column(result["OUTPUT"], "cell").tolist() == [f"E{x + 1} N{y + 1}" for x, y in cells]
    assert "3 detectors are spare" in result["WARNINGS"]
    assert "no usable site: E4 N3." in result["WARNINGS"]
    assert "11 of 12 cells filled" in gis.report(result)
    assert result["TOTAL_ERROR"] <= result["ERROR_PATTERN"]


def test_a_grid_layer_in_degrees_gives_the_best_cells_and_nothing_outside(tmp_path):
    squares = [(x, y, x + 2, y + 2) for x in range(-6, 6, 2) for y in range(0, 6, 2)]
    result = run(
        "optimize",
        REGION=region(),
        STATION_CELLS=gis.reprojected(gis.boxes(*squares), "EPSG:4326"),
        DETECTION_RASTERS=[gis.surface(tmp_path / "x.tif", lambda x, y: x)],
        DETECTION_COEFFICIENTS="1",
        COUNT=5,
        CRITERION=1,
        SPACING_RULE=False,
        REPORT=TEMPORARY,
        **QUICK,
    )
    cells = cells_of(result["OUTPUT"])
    assert len(set(cells)) == 5
    assert {x for x, _ in cells} == {1, 2}
    names = [f"feature {squares.index((2 * x, 2 * y, 2 * x + 2, 2 * y + 2)) + 1}" for x, y in cells]
    assert gis.column(result["OUTPUT"], "cell").tolist() == names
    assert "5 of 9 cells filled" in gis.report(result)


def test_effort_leaves_out_counts_that_the_cells_cannot_take():
    options = {"COUNTS": "8 12 20", "OCCASION_COUNTS": "1", "STATION_CELL_SIZE": 2000}
    result = run("effort", REGION=region(), **options, **ANIMALS)
    assert gis.column(result["OUTPUT"], "detectors").tolist() == [8, 12]
    assert "At most 12 fit" in result["WARNINGS"]


def test_bad_cells_are_refused_by_name():
    middle = gis.points(ORIGIN + np.array([[4000, 3000]]))
    for options, words in [
        ({"STATION_CELL_SIZE": 2}, r"STATION_CELL_SIZE.*not kilometres"),
        ({"STATION_CELL_SIZE": 2000, "STATION_CELLS": region()}, "Use one of them"),
        ({"STATION_CELLS": gis.boxes((50, 50, 52, 52))}, r"STATION_CELLS.*meets the region"),
        ({"STATION_CELLS": region(), "FIXED": middle}, "already has a FIXED"),
        ({"STATION_CELL_SIZE": 2000, "MIN_SPACING": 4000}, r"MIN_SPACING.*cell of its own"),
        ({"STATION_CELL_SIZE": 4000, "STRATA": region(), "STRATA_MINIMUM": 9}, "one to a cell"),
    ]:
        with pytest.raises(QgsProcessingException, match=words):
            run("optimize", REGION=region(), COUNT=12, **options, **QUICK)
