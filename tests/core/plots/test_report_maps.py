"""Report maps: their coordinates, their scale and their labels."""

from itertools import combinations

import numpy as np
import pytest

pytest.importorskip("matplotlib")

from scr_design.core.geometry.crs import DEGREES, transformed
from scr_design.core.plots.maps import Map, add_key

PLANE = "+proj=laea +lat_0=-17 +lon_0=180 +datum=WGS84 +units=m"


def drawn(bounds, crs=""):
    figure, view = Map.single(np.array(bounds, float), crs)
    view.points(np.array(bounds[:1], float), "red", "Detector")
    add_key(figure)
    figure.canvas.draw()
    return figure, view


def test_a_named_crs_keeps_its_coordinates_and_the_scale_bar_is_true():
    pytest.importorskip("osgeo")
    figure, view = drawn([[500_000, 4_700_000], [530_000, 4_720_000]], "EPSG:32647")
    assert "UTM zone 47N (EPSG:32647)" in figure.texts[0].get_text()
    assert "4710000" in [label.get_text() for label in view.axes.get_yticklabels()]
    assert [text.get_text() for text in view.axes.texts] == ["5 km", "N"]
    assert np.ptp(view.axes.lines[0].get_xdata()) == pytest.approx(5000)


def test_a_private_plane_is_labelled_in_degrees_even_across_the_date_line():
    pytest.importorskip("osgeo")
    _, view = drawn([[-40_000, -30_000], [40_000, 30_000]], PLANE)
    labels = [label.get_text() for label in view.axes.get_xticklabels()]
    places = np.array([(x, view.axes.get_ylim()[0]) for x in view.axes.get_xticks()])
    said = [float(label[:-2]) * (-1 if label[-1] == "W" else 1) for label in labels]
    assert np.array(said) % 360 == pytest.approx(
        transformed(places, PLANE, DEGREES, "")[:, 0] % 360
    )
    assert {label[-1] for label in labels} == {"E", "W"}


@pytest.mark.parametrize("height", [20, 300, 5000])
def test_labels_cover_neither_each_other_nor_a_point(height):
    xy = np.random.default_rng(1).random((120, 2)) ** 2 * [300, height]
    figure, view = Map.single(np.array([[0, 0], [300.0, height]]), "")
    view.points(xy, "red", "Trap")
    view.names(xy, [f"Cam {at}W" for at in range(len(xy))])
    add_key(figure)
    figure.canvas.draw()
    boxes = [text.get_window_extent().padded(-1) for text in view.axes.texts]
    assert len(boxes) > 8 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert not any(box.count_contains(view.axes.transData.transform(xy)) for box in boxes)
