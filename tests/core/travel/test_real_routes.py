import itertools
import math

import numpy as np
import pytest
import reference
from hills import Heights, check_round, hills, lakes, tobler, winding_roads

from scr_design.core import scripting as scr
from scr_design.core.errors import InputError
from scr_design.core.geometry.area import Lines, Polygons

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROAD = Lines([np.array([[0.0, 0], [30_000, 0]])])


def timed(xy, **options):
    return scr.route(np.array(xy, float), **{"walk_speed": 3, "site_hours": 0} | options)


def lines(*paths):
    return Lines([np.array(path, float) for path in paths])


def with_speeds(*roads):
    return [
        {"type": "Feature", "geometry": {"type": "LineString", "coordinates": path}}
        | {"properties": {"kmh": speed}}
        for path, speed in roads
    ]


@pytest.mark.parametrize("metres", [20.0, 1000.0, 30_000.0])
def test_the_way_round_a_round_lake_is_two_tangents_and_an_arc(metres):
    angle = np.linspace(0, 2 * np.pi, 200) % (2 * np.pi)
    lake = Polygons([metres * np.column_stack([np.cos(angle), np.sin(angle)])])
    route = timed([[2 * metres, 0]], base=(-2 * metres, 0), barriers=lake)
    one_way = metres * (2 * math.sqrt(3) + math.pi / 3)
    assert route.hours == pytest.approx(2 * one_way / 3000, rel=0.015)


def test_a_long_thin_fence_is_walked_round_and_a_narrow_gate_is_found():
    ends = {"base": (0, -100)}
    fence = Polygons.rectangle(-6000, -0.5, 9000, 0.5)
    assert timed([[0, 100]], barriers=fence, **ends).length == pytest.approx(24_000, rel=0.005)
    halves = [*Polygons.rectangle(-6000, -50, 2000, 50).paths]
    halves += Polygons.rectangle(2003, -50, 9000, 50).paths
    gated = timed([[0, 100]], barriers=Polygons(halves), **ends)
    assert gated.length == pytest.approx(8200, rel=0.01)


@pytest.mark.parametrize(("slope", "bearing"), [(0.03, 0.0), (0.1, 0.3), (0.25, 2.0)])
def test_a_slope_is_climbed_and_descended_at_toblers_speeds(slope, bearing):
    uphill = np.array([math.cos(bearing), math.sin(bearing)])
    centres = 90 * (np.stack(np.meshgrid(np.arange(200), np.arange(200)), -1) + 0.5)
    ground = Heights(4000 + slope * (centres - 9000) @ uphill, 90.0)
    route = timed([9000 + 4000 * uphill], base=(9000, 9000), **ground.options())
    up, down = (leg["hours"] for leg in route.legs)
    assert (up, down) == pytest.approx([4 / tobler(slope), 4 / tobler(-slope)], rel=0.005)


def test_a_walk_over_rough_hills_takes_the_time_of_its_line_and_beats_the_straight_one():
    ground, ends = hills(1, 20_000, 20_000, steepness=0.25), np.array([[6e3, 7e3], [13e3, 11e3]])
    route = timed(ends[1:], base=ends[0], day_hours=24, **ground.options())
    for leg in route.legs:
        assert leg["hours"] == pytest.approx(ground.hours(leg["path"]), rel=0.02)
    assert route.hours < 0.85 * (ground.hours(ends) + ground.hours(ends[::-1]))


def test_ground_without_heights_is_no_short_cut_and_is_warned_of():
    ground = hills(1, 20_000, 20_000)
    whole = timed([[15e3, 10e3]], base=(5e3, 10e3), **ground.options())
    ground.values[:, 90:140] = -32768
    holed = timed([[15e3, 10e3]], base=(5e3, 10e3), **ground.options())
    assert 0.97 < holed.hours / whole.hours < 1.2
    assert "no height" in " ".join(holed.warnings) and not whole.warnings


def test_detectors_beside_a_road_are_each_a_walk_out_and_back():
    xy = [[5000, 600], [15_000, -900], [25_000, 300]]
    route = timed(xy, base=(0, 0), roads=ROAD, site_hours=0.5)
    assert route.hours == pytest.approx(50 / 30 + 2 * 1.8 / 3 + 1.5, rel=1e-4)
    check_round(route, xy, (0, 0), ROAD)


def test_detectors_close_together_and_far_from_the_road_share_one_loop():
    route = timed([[10_000, 3000], [10_300, 3000]], base=(0, 0), roads=ROAD)
    assert route.hours == pytest.approx(20 / 30 + (3 + 0.3 + math.hypot(3, 0.3)) / 3, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_small_round_is_the_best_of_all_orders_and_parking_places(seed):
    xy = np.random.default_rng(seed).uniform([0, -2500], [9000, 2500], (5, 2))
    feet = np.vstack([xy * [1, 0], [0, 0]])
    least = math.inf
    parkings = feet[np.array([*itertools.product(range(6), repeat=5)])]
    parkings = np.pad(parkings, [(0, 0), (1, 1), (0, 0)])
    for order in itertools.permutations(range(5)):
        stops = np.pad(xy[[*order]], [(1, 1), (0, 0)])
        out, driven = np.linalg.norm(parkings - stops, axis=2), np.abs(np.diff(parkings[..., 0]))
        onward = np.linalg.norm(np.diff(stops, axis=0), axis=1)
        legs = np.where(driven == 0, onward, out[:, :-1] + driven / 10 + out[:, 1:])
        least = min(least, legs.sum(axis=1).min() / 3000)
    assert timed(xy, base=(0, 0), roads=ROAD).hours == pytest.approx(least, rel=0.005)


def test_the_quicker_road_is_taken_and_a_road_without_a_speed_takes_the_usual_one():
    roads = with_speeds(
        ([[0, 0], [10_000, 0]], 5), ([[0, 0], [0, 5000], [10_000, 5000], [10_000, 0]], None)
    )
    route = timed([[10_000, 0]], base=(0, 0), roads=roads, speed_field="kmh", drive_speed=40)
    assert route.hours == pytest.approx(1.0, rel=1e-4)
    assert "1 of the 2 roads have no speed" in route.warnings[0]


@pytest.mark.parametrize("start", [-3000, 0, 15], ids=["crossing", "T", "gap"])
def test_roads_that_plainly_meet_are_joined(start):
    roads = lines(ROAD.paths[0], [[10_050, start], [10_050, 12_000]])
    route = timed([[10_050, 12_000]], base=(0, 0), roads=roads)
    assert route.hours == pytest.approx(2 * 22.05 / 30, rel=1e-4) and not route.warnings


def test_a_road_that_does_not_meet_is_shown_and_not_driven():
    roads = lines(ROAD.paths[0], [[10_000, 120], [10_000, 12_000]])
    route = timed([[10_000, 12_000]], base=(0, 0), roads=roads)
    loose, gaps = route.round.road_faults
    assert route.hours == pytest.approx(20 / 30 + 8) and len(route.warnings) == 2
    assert len(loose) == 1 and np.allclose(gaps, [[[10_000, 120], [10_000, 0]]])
    assert timed([[10_000, 12_000]], base=(0, 0), roads=roads, road_gap=150).hours < 1.5


def test_a_gap_is_not_joined_across_a_river_nor_a_hairpin_cut_short():
    river = Polygons.rectangle(9995, -50_000, 10_005, 50_000)
    broken = lines([[0, 0], [9990, 0]], [[10_010, 0], [20_000, 0]])
    assert timed([[19_000, 0]], base=(0, 0), roads=broken, barriers=river).hours > 60
    hairpin = lines([[0, 0], [5000, 0]], [[5000, 0], [9000, 0], [9000, 20], [-3000, 20]])
    route = timed([[-3000, 20]], base=(4000, 0), roads=hairpin, road_gap=15)
    assert route.length == pytest.approx(2 * 17_020)


def test_an_island_is_reached_by_a_road_or_a_footbridge_and_otherwise_named():
    moat = Polygons([*Polygons.rectangle(4e3, 1e3, 8e3, 5e3).paths])
    moat = Polygons([*moat.paths, *Polygons.rectangle(5e3, 2e3, 7e3, 4e3).paths])
    detectors = scr.Detectors([[6000, 3000], [2000, 0], [4500, 3000]], ["island", "dry", "wet"])
    given = {"base": (0, 0), "barriers": moat, "walk_speed": 3, "site_hours": 0}
    route = scr.route(detectors, roads=ROAD, **given)
    assert "island, wet" in route.warnings[0] and not route.verdict.is_good
    assert route.detectors.names[0] == "dry" and route.length == pytest.approx(4000)
    for speed, hours in ((30, 2 * 8.5 / 30 + 1 / 3), (0, 12 / 30 + 2)):
        roads = with_speeds(([[0, 0], [30_000, 0]], 30), ([[6000, 0], [6000, 2500]], speed))
        route = scr.route(detectors, roads=roads, speed_field="kmh", **given)
        assert route.hours == pytest.approx(hours, rel=0.01) and [*route.round.unreached] == [2]
    with pytest.raises(InputError, match="No detector can be reached"):
        scr.route(detectors.take([0]), **given)


@pytest.mark.parametrize("north", [2000, 12_000])
@pytest.mark.parametrize("speed", [30, 0], ids=["road", "footbridge"])
def test_a_bridge_far_from_the_detectors_is_found(north, speed):
    river = Polygons.rectangle(985, -50_000, 1015, 50_000)
    bridge = [[0, north], [1100, north]]
    roads = with_speeds(([[0, 0], [0, 20_000]], 30), (bridge, speed))
    route = timed([[3000, 0]], base=(0, 0), roads=roads, speed_field="kmh", barriers=river)
    by_hand = north / 30 + 1100 / (speed or 3) + math.hypot(1900, north) / 3
    assert route.hours == pytest.approx(2 * by_hand / 1000, rel=0.03)


def test_a_slow_track_that_is_a_little_nearer_does_not_slow_the_round():
    xy = [[2000 + 900 * stop, 300] for stop in range(25)]
    roads = with_speeds(([[0, 0], [30_000, 0]], 50), ([[0, 0], [0, 500], [30_000, 500]], 4))
    with_track, without = (
        timed(xy, base=(0, 0), roads=lines, speed_field="kmh").hours for lines in (roads, roads[:1])
    )
    assert with_track <= 1.002 * without


def test_the_base_s_own_track_is_kept_beside_a_longer_road_that_it_does_not_meet():
    roads = lines([[0, 0], [10_000, 0]], [[-800, -40_000], [-800, 40_000]])
    assert timed([[10_000, 0]], base=(0, 0), roads=roads).hours == pytest.approx(20 / 30)


def test_cliffs_from_an_unmarked_gap_in_the_heights_are_doubted():
    ground = hills(1, 20_000, 20_000)
    ground.values[:, 120:] = 0
    route = timed([[15e3, 10e3]], base=(5e3, 10e3), **ground.options())
    assert "is suspect" in route.warnings[0]


def test_a_base_and_a_detector_on_a_road_through_a_no_go_area_are_driven_to():
    village = Polygons.rectangle(-500, -500, 3000, 500)
    xy = [[2000, 8], [2500, -5], [5000, 900]]
    route = timed(xy, base=(100, 10), roads=ROAD, exclude=village)
    assert route.hours == pytest.approx(9.82 / 30 + 0.6, rel=1e-3) and not route.warnings
    walked = timed(xy[2:], base=(100, 400), exclude=village)
    assert "Rounds start 100 m away" in walked.warnings[0].replace("101", "100")


def test_detectors_on_the_very_edge_of_a_barrier_are_reached_from_outside():
    pond, xy = Polygons.rectangle(0, 0, 3000, 1000), [[0, 0], [1500, 1000], [3000, 500], [1500, 0]]
    route = timed(xy, barriers=pond)
    assert route.length == pytest.approx(8000, rel=0.002)


def test_a_base_off_the_road_leaves_the_vehicle_at_the_road():
    route = timed([[20_000, 300]], base=(0, 1500), roads=ROAD)
    assert route.hours == pytest.approx(1 + 40 / 30 + 0.2) and "1,500 m" in route.warnings[0]
    check_round(route, [[20_000, 300]], (0, 1500), ROAD, site_hours=0)


def test_days_are_cut_mid_walk_when_camping_and_at_the_base_otherwise():
    xy, given = [[0, 9000], [0, -9000], [30_000, 0]], {"base": (0, 0), "site_hours": 1}
    camping = timed(xy, roads=ROAD, **given)
    assert (camping.hours, camping.field_days) == (pytest.approx(17), 3)
    assert len(camping.round.camps) == 2
    daily = timed(xy, roads=ROAD, overnight="base", **given)
    assert sorted(daily.round.shifts.values()) == pytest.approx([3, 7, 7])
    too_far = timed([[0, 15_000], [100, 0]], overnight="base", **given)
    assert too_far.round.overlong == [0] and "more than a working day" in too_far.warnings[0]


def test_teams_share_the_work_evenly():
    xy = 6000 * np.array(
        [[1, 0], [0, 1], [-1, 0], [0, -1], [1, 0.1], [0.1, 1], [-1, 0.1], [0.1, -1]]
    )
    route = timed(xy, base=(0, 0), teams=4, site_hours=0.5)
    assert [*route.round.shifts.values()] == pytest.approx([5.21] * 4, abs=0.01)


def test_a_round_that_does_not_return_ends_at_the_vehicle():
    route = timed([[5000, 600], [25_000, 300]], base=(0, 0), roads=ROAD, returns=False)
    assert route.hours == pytest.approx(25 / 30 + 0.6)
    assert timed([[0, 0], [6000, 0], [3000, 0]], returns=False).hours == pytest.approx(2)
    assert timed([[0, 0]]).legs[0]["length"] == 0


@pytest.mark.study(quick=3)
@pytest.mark.parametrize("seed", range(24))
def test_any_round_keeps_to_the_ground_and_does_not_depend_on_the_order_given(seed):
    random, size = np.random.default_rng(seed), (16_000, 12_000)
    xy = random.uniform(500, np.subtract(size, 500), (random.integers(2, 25), 2))
    water, roads = lakes(seed, *size, 8, 800), winding_roads(seed, *size, 28_000)
    roads = roads if seed % 4 != 3 else None
    base = next(
        place for place in random.uniform(0, 12_000, (9, 1, 2)) if not water.contains(place)
    )
    options = {"base": base[0], "barriers": water, "roads": roads, "walk_speed": 3}
    options |= {"teams": 1 + seed % 3, "overnight": seed // 2 % 2}
    routes = []
    for order in (xy, xy[::-1]):
        ground = hills(seed, *size).options() if seed % 2 else {}
        routes.append(scr.route(order, **options, **ground))
    check_round(routes[0], xy, base[0], roads, water)
    assert routes[0].hours == routes[1].hours
    is_wet = water.contains(xy) & ~(roads.within(xy, 25) if roads else np.False_)
    assert [*routes[0].round.unreached] == [*np.flatnonzero(is_wet)]


@pytest.mark.parametrize("case", reference.FIELD_CASES)
@reference.needs_data
def test_the_reference_layouts_take_no_longer_than_their_published_rounds(case):
    route = scr.route(reference.field_layout(case, "shortest"), **reference.field_travel(case))
    assert 0.95 < route.hours / reference.FIELD_TIMES[case]["shortest"][0] < 1.002


@pytest.mark.parametrize(
    ("options", "parameter"),
    [
        ({"walk_speed": 0}, "WALK_SPEED"),
        ({"walk_speed": 3000}, "WALK_SPEED"),
        ({"site_hours": 30}, "SITE_HOURS"),
        ({"teams": 2}, "BASE"),
        ({"overnight": "base", "base": (0, 0), "returns": False}, "RETURN"),
        ({"roads": ROAD, "speed_field": "kmh"}, "SPEED_FIELD"),
        ({"roads": with_speeds(([[0, 0], [9, 9]], -1)), "speed_field": "kmh"}, "SPEED_FIELD"),
        ({"roads": lines([[9e5, 0], [9e5, 10]])}, "ROADS"),
    ],
)
def test_bad_input_names_its_parameter(options, parameter):
    with pytest.raises(InputError) as refusal:
        timed([[0, 0], [1000, 0]], **options)
    assert refusal.value.parameter == parameter


def test_without_a_walking_speed_the_route_is_straight_and_says_what_it_left_out():
    route = scr.route([[0, 0], [1000, 0]], roads=ROAD, cost_per_day=5)
    assert (route.length, route.hours) == (2000, None) and len(route.warnings) == 2


def test_field_days_are_costed_for_each_round():
    route = timed([[0, 15_000]], base=(0, 0), cost_per_day=100, cost_per_km=1, visits=3)
    assert route.cost == pytest.approx(3 * (2 * 100 + 30))


def test_a_ring_road_without_an_end_is_driven_the_shorter_way():
    ring = lines([[0, 0], [9000, 0], [9000, 3000], [0, 3000], [0, 0]])
    assert timed([[0, 2000]], base=(1000, 0), roads=ring).length == pytest.approx(6000)
