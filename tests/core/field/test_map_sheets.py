import itertools

import numpy as np
import pytest

from scr_design.core.field.mapsheets import sheet_name, sheet_round, walking_sheets
from scr_design.core.field.outings import DRIVE, WALK, Outing, RouteLine
from scr_design.core.field.waypoints import Waypoints

PAPER = np.array([0.21, 0.17])


def sheets_of(xy, **more):
    points = Waypoints([*map(str, xy)], xy, "", xy * np.nan, np.arange(len(xy)), **more)
    return walking_sheets(points, sheet_round(xy, PAPER), PAPER)


def holds(sheet, xy):
    return ((xy >= sheet.bounds[0]) & (xy <= sheet.bounds[1])).all(axis=1)


@pytest.mark.parametrize("seed", range(4))
def test_each_stop_has_one_sheet_and_the_groups_do_not_overlap(seed):
    xy = np.random.default_rng(seed).uniform(0, [70_000, 40_000], (50, 2))
    sheets = sheets_of(xy)
    assert sorted(stop for sheet in sheets for stop in sheet.stops) == [*range(50)]
    assert all(holds(sheet, xy[sheet.stops]).all() and sheet.scale <= 75_000 for sheet in sheets)
    for one, other in itertools.combinations((xy[sheet.stops] for sheet in sheets), 2):
        assert ((one.max(0) < other.min(0)) | (other.max(0) < one.min(0))).any()


@pytest.mark.parametrize(("walked", "count"), [(4000, 1), (20_000, 2)])
def test_a_long_drive_leaves_the_scale_to_the_walking(walked, count):
    walk = np.linspace([0, 0], [walked, 500], 200)
    lines = [RouteLine(np.array([[-90_000, 0], [0, 0.0]]), DRIVE), RouteLine(walk, WALK)]
    sheets = sheets_of(walk[[100, -1]], outings=[Outing(np.arange(2), lines, day=1)])
    assert len(sheets) == count and max(sheet.scale for sheet in sheets) <= 75_000
    assert np.any([holds(sheet, walk) for sheet in sheets], axis=0).all()


def test_sheets_never_run_out_of_names():
    assert [sheet_name(index) for index in (0, 25, 26, 701, 702)] == ["A", "Z", "AA", "ZZ", "AAA"]
