"""Circles and spare sites, against full evaluations and the rules of the design."""

from dataclasses import replace

import losses
import numpy as np
import pytest
from brute import cdist
from gis import ORIGIN, square_grid
from losses import VARIED, quiet, rough, study

from scr_design.core import scripting as scr
from scr_design.core.field.rules import breaches
from scr_design.core.geometry.cells import polygon_labels
from scr_design.core.tasks.leeway import LITTLE_COST


def leeway_of(layout):
    return scr.leeway(layout.study, layout.detectors, host=quiet())


def box(*kilometres):
    return scr.Polygons.rectangle(*(1000 * np.reshape(kilometres, (2, 2)) + ORIGIN).ravel())


def assert_within_rules(layout, found):
    rules, is_new = layout.detectors.placement, layout.detectors.is_new
    random, has_spare = np.random.default_rng(1), np.isfinite(found.spares[:, 0])
    cells = polygon_labels(layout.xy, rules.cells)
    for _ in range(60):
        angle = random.uniform(0, 2 * np.pi, len(cells))
        xy = layout.xy + found.radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        replaced = has_spare & (random.random(len(xy)) < 0.4)
        xy[replaced] = found.spares[replaced]
        assert list(breaches(layout.study, rules, xy, is_new)) == []
        assert np.array_equal(polygon_labels(xy, rules.cells), cells)
    assert (cdist(found.spares[has_spare], layout.xy) > found.radius).all()


def test_circles_and_spares_keep_every_rule_of_the_design():
    track = scr.Lines([ORIGIN + 1000 * np.array([[0, 2.0], [9, 3], [3, 7], [12, 10]])])
    layout = scr.design(
        study(12, non_habitat=box(6, 4.2, 8, 6)),
        14,
        fixed=ORIGIN + np.array([[2000.0, 2200], [4000, 2400]]),
        exclude=box(4, 6, 5.1, 9),
        access=track,
        access_distance=700,
        min_spacing=900,
        station_cell_size=1500,
        effort=0.05,
        host=quiet(),
    )
    found = leeway_of(layout)
    assert len(layout.detectors.placement.cells) >= 14
    assert_within_rules(layout, found)
    assert not found.radius[:2].any() and np.isnan(found.spares[:2]).all()
    assert np.mean(found.radius[2:] > 0) > 0.6 and np.isfinite(found.spares[2:]).mean() > 0.6


def test_a_detector_that_must_stand_on_a_trail_has_a_spare_along_it():
    trail = scr.Lines([ORIGIN + 1000 * np.array([[1, 2.0], [11, 3], [1, 6]])])
    layout = scr.design(study(12), 8, access=trail, effort=0.05, host=quiet())
    found = leeway_of(layout)
    assert not found.radius.any() and np.isfinite(found.spares).all()
    assert_within_rules(layout, found)


def test_all_can_shift_at_once_even_from_the_best_spots_of_a_rough_raster(tmp_path):
    spotty = study(12, detection_covariates=rough(tmp_path, 2, 0.6), patchiness=0.5)
    layout = scr.design(spotty, 16, effort=0.05, host=quiet())
    radius = leeway_of(layout).radius
    rise, unheeding = (
        losses.after_shifts(layout, radii, 8, 8000).mean() - 1 for radii in (radius, [200] * 16)
    )
    assert rise < 1.5 * LITTLE_COST < unheeding
    assert np.median(radius) >= 20


def test_spares_cost_less_than_other_sites_as_far_away(tmp_path):
    spotty = study(12, detection_covariates=rough(tmp_path, 2, 0.6))
    layout = scr.layout(spotty, 16, host=quiet())
    spares = leeway_of(layout).spares
    best, opposite = (
        scr.evaluate(layout.study, xy, with_error_range=False, host=quiet()).total_error
        for xy in (spares, 2 * layout.xy - spares)
    )
    assert best < 0.9 * opposite


def test_a_mouse_grid_without_a_region_gets_a_few_metres():
    mice = scr.Study(None, 20.0, 0.2, scr.per_ha(25), 5, "multi_catch", **VARIED)
    xy = square_grid(5, 15.0)
    found = scr.leeway(mice, xy, host=quiet())
    assert set(found.radius) <= {3, 5}
    assert cdist(found.spares, xy).min() > 5 and np.hypot(*(found.spares - xy).T).max() < 21


@pytest.mark.parametrize("count", [1, 2])
def test_a_layout_that_gives_no_estimate_still_has_leeway(count):
    found = scr.leeway(study(12), [ORIGIN + 6000] * count, host=quiet())
    assert np.isfinite(found.radius).all() and np.isfinite(found.spares).all()


def test_a_detector_that_breaks_a_rule_has_no_circle_but_a_spare_that_keeps_it():
    layout = scr.layout(study(12), 9, exclude=box(0, 0, 2, 2), host=quiet())
    moved = replace(layout.detectors, xy=np.vstack([np.add(ORIGIN, [1800, 1000]), layout.xy[1:]]))
    found = scr.leeway(layout.study, moved, host=quiet())
    assert found.radius[0] == 0 and found.radius[1:].all()
    assert not box(0, 0, 2, 2).contains(found.spares).any() and np.isfinite(found.spares).all()
