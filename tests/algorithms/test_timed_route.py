import gis
import numpy as np
import pytest
from gis import ANIMALS, ORIGIN, TEMPORARY, UTM, Log, boxes, column, opened, points, report, run
from hills import hills, tobler
from osgeo import gdal
from qgis.core import QgsProcessingException
from scipy import ndimage

CAMP = points([ORIGIN])


def road(*paths, **fields):
    texts = ["LINESTRING" + gis.path_text(ORIGIN + 1000 * np.array(path)) for path in paths]
    return gis.layer("LineString", texts, **fields)


def sites(*kilometres, **fields):
    return points(ORIGIN + 1000 * np.array(kilometres), **fields)


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857"])
def test_legs_say_how_they_are_travelled_whatever_the_crs(crs):
    roads = road([(0, 0), (10, 0)], [(10, 0), (30, 0)], [(5, 4), (9, 4)], kmh=[20.0, 40.0, 40.0])
    result = run(
        "route",
        DETECTORS=gis.reprojected(sites((5, 0.6), (30, -3), id=["near", "far"]), crs),
        BASE=CAMP,
        ROADS=gis.reprojected(roads, "EPSG:4326"),
        SPEED_FIELD="kmh",
        WALK_SPEED=3,
        DAY_HOURS=4,
        COST_PER_DAY=100,
        STOPS=TEMPORARY,
        ROAD_FAULTS=TEMPORARY,
        REPORT=TEMPORARY,
    )
    assert result["HOURS"] == pytest.approx(2 + 2.4 + 1, rel=0.002)
    assert (result["FIELD_DAYS"], result["COST"]) == (2, 400)
    modes, lengths = column(result["OUTPUT"], "mode"), column(result["OUTPUT"], "length")
    assert lengths[modes == "walk"].sum() == pytest.approx(7200, rel=0.002)
    assert lengths.sum() == pytest.approx(result["LENGTH"])
    assert {"near", "far", "base", "camp"} <= set(column(result["OUTPUT"], "ends_at"))
    assert [*column(result["STOPS"], "stop")] == [1, 2]
    assert opened(result["OUTPUT"]).renderer().classAttribute() == "mode"
    assert "2 field days" in report(result)


def test_a_loose_road_is_warned_of_and_written():
    log, roads = Log(), road([(0, 0), (10, 0)], [(5, 0.1), (5, 3)])
    given = {"DETECTORS": sites((5, 3)), "BASE": CAMP, "WALK_SPEED": 3, "ROAD_FAULTS": TEMPORARY}
    result = run("route", log, ROADS=roads, **given)
    assert [*column(result["ROAD_FAULTS"], "fault")] == ["loose", "gap"]
    assert "do not meet" in log.text
    assert opened(run("route", **given)["ROAD_FAULTS"]).featureCount() == 0


def test_heights_in_degrees_give_the_times_of_the_slope(tmp_path):
    east = np.tile(np.arange(300) * 90.0, (300, 1))
    slope = gis.raster(tmp_path / "utm.tif", 500 + 0.15 * east, 90.0, ORIGIN - 10_000)
    warped = str(tmp_path / "degrees.tif")
    gdal.Warp(warped, slope, dstSRS="EPSG:4326", resampleAlg="bilinear", dstNodata=-9999)
    result = run("route", DETECTORS=sites((5, 0)), BASE=CAMP, ELEVATION=warped, WALK_SPEED=3)
    expected = [5 / tobler(0.15), 5 / tobler(-0.15)]
    assert column(result["OUTPUT"], "hours") == pytest.approx(expected, rel=0.01)
    with pytest.raises(QgsProcessingException, match=r"ELEVATION.*no data"):
        run("route", DETECTORS=sites((500, 0), (505, 0)), ELEVATION=warped, WALK_SPEED=3)


def test_a_fine_raster_gives_the_times_of_a_coarse_one(tmp_path):
    coarse = hills(3, 6000, 6000).values.astype(float)

    fine = ndimage.zoom(coarse, 18, order=1, grid_mode=True, mode="nearest")
    hours = [
        run(
            "route",
            DETECTORS=sites((1, 1), (5, 4)),
            ELEVATION=gis.raster(tmp_path / f"{pixel}.tif", values, pixel, ORIGIN),
            WALK_SPEED=3,
        )["HOURS"]
        for values, pixel in ((coarse, 90.0), (fine, 5.0))
    ]
    assert hours[1] == pytest.approx(hours[0], rel=0.04)


def test_the_route_of_a_design_goes_round_its_no_go_area():
    mine = boxes((3, -1, 5, 7))
    design = run("layout", REGION=boxes((0, 0, 8, 6)), COUNT=8, EXCLUDE=mine, **ANIMALS)["OUTPUT"]
    walls = next(mine.getFeatures()).geometry()
    for options, crosses in (({}, True), ({"WALK_SPEED": 3}, False)):
        legs = opened(run("route", DETECTORS=design, **options)["OUTPUT"]).getFeatures()
        assert any(leg.geometry().intersects(walls) for leg in legs) == crosses


def test_a_detector_in_a_lake_is_named_and_kept_without_a_day():
    log, detectors = Log(), sites((1, 0), (5, 0), id=["dry", "<wet>"])
    given = {"BARRIERS": boxes((4, -1, 6, 1)), "STOPS": TEMPORARY, "REPORT": TEMPORARY}
    result = run("route", log, DETECTORS=detectors, BASE=CAMP, WALK_SPEED=3, **given)
    assert "hours: <wet>" in log.text and "<wet>" in report(result)
    assert np.array_equal(column(result["STOPS"], "day"), [1, np.nan], equal_nan=True)


def test_a_straight_route_drops_the_days_of_an_earlier_one():
    first = run("route", DETECTORS=sites((1, 0), (5, 0)), WALK_SPEED=3, STOPS=TEMPORARY)
    second = run("route", DETECTORS=first["STOPS"], STOPS=TEMPORARY)
    assert "day" not in opened(second["STOPS"]).fields().names() and second["HOURS"] is None


def test_a_design_within_a_limit_hands_its_round_on_to_the_route_and_the_field_sheet(tmp_path):
    region = gis.reprojected(boxes((0, 0, 12, 9)), "EPSG:4326")
    travel = {"ROADS": road([(0, 0), (12, 2)]), "BASE": CAMP, "WALK_SPEED": 3}
    files = {"ROUTE": TEMPORARY, "REPORT": TEMPORARY, "OUTPUT": str(tmp_path / "design.gpkg")}
    design = run(
        "optimize",
        REGION=region,
        COUNT=12,
        FIELD_HOURS=10,
        EFFORT=0.2,
        **ANIMALS,
        **travel,
        **files,
    )
    assert 9 < design["HOURS"] <= 10 and design["FIELD_DAYS"] == 2
    assert column(design["ROUTE"], "hours").sum() + 6 == pytest.approx(design["HOURS"])
    assert design["ROADSIDE_BIAS"] > 0 and "One more field day" in report(design)
    again = run("route", DETECTORS=design["OUTPUT"], **travel)
    assert again["HOURS"] == pytest.approx(design["HOURS"], rel=1e-3)
    assert sorted(column(design["OUTPUT"], "stop")) == [*range(1, 13)]


def test_a_script_without_a_walking_speed_gets_no_field_time():
    result = run("layout", REGION=boxes((0, 0, 8, 6)), COUNT=8, ROUTE=TEMPORARY, **ANIMALS)
    assert result["HOURS"] is None and "stop" not in opened(result["OUTPUT"]).fields().names()
    assert opened(result["ROUTE"]).featureCount() == 1


def test_teams_and_days_reach_the_gps_and_the_field_sheet(tmp_path):
    given = {"BASE": CAMP, "WALK_SPEED": 3, "TEAMS": 2, "OVERNIGHT": 1, "STOPS": TEMPORARY}
    stops = run("route", DETECTORS=sites((9, 0), (-9, 0), (0, 9), (0, 9.2)), **given)["STOPS"]
    files = {"GPX": tmp_path / "a.gpx", "FIELD_SHEET": tmp_path / "a.csv"}
    run("export", DETECTORS=stops, **{name: str(path) for name, path in files.items()})
    assert (
        files["GPX"].read_text().count("<rte>") == 3 and "team 1, day 2" in files["GPX"].read_text()
    )
    assert "team,route_day" in files["FIELD_SHEET"].read_text()
    sheet = files["FIELD_SHEET"]
    sheet.write_text(sheet.read_text().replace(",,,,,", ",2026-03-01,2026-03-20,,,"))
    seen = tmp_path / "seen.csv"
    seen.write_text("animal,station,time\nA,1,2026-03-04 10:00\nA,2,2026-03-05 10:00\n")
    tables = {"STATIONS": TEMPORARY, "DETECTIONS": TEMPORARY}
    survey = run("importsurvey", DETECTIONS_FILE=str(seen), STATIONS_FILE=str(sheet), **tables)
    assert [*column(survey["STATIONS"], "effort")] == [20] * 4
