"""importsurvey, on the same small survey written in many ways."""

import gis
import pytest
from gis import TEMPORARY, run
from osgeo import ogr
from qgis.core import QgsProcessingException
from reference import DATA, needs_data

from scr_design.core.choices import DateOrder
from scr_design.core.survey.dates import Calendar, iso

STATIONS = """station,x,y,start,end,height
Río,500000.5,4700000,2015-01-02 09:00,2015-01-20 18:00,1.5
B2,502000.25,4700100,2015-01-03 10:00,2015-01-21 08:30,0.5
"""
DETECTIONS = """animal,station,date,time
Zoë,Río,2015-01-04,19:14
Zoë,B2,2015-01-13,00:05
7,B2,2015-01-20,12:00
"""
WANTED = (
    [
        ("río", 500000.5, "from 2015-01-02T09:00:00 to 2015-01-20T18:00:00", 1.5),
        ("b2", 502000.25, "from 2015-01-03T10:00:00 to 2015-01-21T08:30:00", 0.5),
    ],
    [
        ("zoë", "río", "2015-01-04T19:14:00"),
        ("zoë", "b2", "2015-01-13T00:05:00"),
        ("7", "b2", "2015-01-20T12:00:00"),
    ],
)


@pytest.fixture
def load(tmp_path):
    def load(detections=DETECTIONS, stations=STATIONS, operation=None, **settings):
        files = {
            "DETECTIONS_FILE": detections,
            "STATIONS_FILE": stations,
            "OPERATION_FILE": operation,
        }
        for name, content in files.items():
            if content is not None and name not in settings:
                (tmp_path / name).write_bytes(
                    content.encode() if isinstance(content, str) else content
                )
                settings[name] = str(tmp_path / name)
        outputs = dict.fromkeys(("STATIONS", "DETECTIONS", "PROBLEMS"), TEMPORARY)
        return run("importsurvey", **{"CRS": gis.UTM, **outputs, **settings})

    return load


def contents(result):
    stations = [
        (f["station"].lower(), f.geometry().asPoint().x(), f["operation"], f["height"])
        for f in result["STATIONS"].getFeatures()
    ]
    detections = result["DETECTIONS"].getFeatures()
    return stations, [(f["animal"].lower(), f["station"].lower(), f["time"]) for f in detections]


def day_first(text):
    for day in range(1, 32):
        text = text.replace(f"2015-01-{day:02}", f"{day}.1.15")
    return text


SPELLINGS = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "decimal comma": lambda text: "sep=;\n" + text.replace(",", ";").replace(".", ","),
    "capitals": str.upper,
    "title and gaps": lambda text: "Tigers by station, 2015\n\n" + text.replace("\n", "\n,,,\n"),
    "padding": lambda text: text.replace(",", " ,\u00a0"),
    "day first": day_first,
    "totals": lambda text: text + "Total,9,9,,\n",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_survey(spelling, load):
    assert contents(load(*map(SPELLINGS[spelling], (DETECTIONS, STATIONS)))) == WANTED


@pytest.mark.parametrize("driver", ["XLSX", "ODS"])
def test_a_spreadsheet_with_real_dates_gives_the_same_survey(driver, load, tmp_path):
    path = str(tmp_path / f"book.{driver.lower()}")
    book = ogr.GetDriverByName(driver).CreateDataSource(path)
    book.CreateLayer("notes").CreateField(ogr.FieldDefn("remark"))
    sheet, (header, *rows) = book.CreateLayer("data"), DETECTIONS.splitlines()
    for name, kind in zip(header.split(","), [ogr.OFTString] * 2 + [ogr.OFTDate, ogr.OFTTime]):
        sheet.CreateField(ogr.FieldDefn(name, kind))
    for row in rows:
        feature = ogr.Feature(sheet.GetLayerDefn())
        for at, cell in enumerate((row + ":00").split(",")):
            feature.SetField(at, cell)
        sheet.CreateFeature(feature)
    del sheet, feature, book
    assert contents(load(DETECTIONS_FILE=path)) == WANTED


@pytest.mark.parametrize(
    "text",
    [
        "2015-01-13T19:14:00",
        "2015:01:13 19:14:00",
        "13-Jan-15 7:14:00 PM",
        "Tuesday, January 13th, 2015 7:14 p.m.",
        "13 janvier 2015 19h14",
        "13Jan2015 1914",
        "20150113T191400",
        "13/01/2015 19.14",
        "42017.80138889",
    ],
)
def test_one_moment_in_many_spellings(text):
    assert iso(Calendar().moment(text, "", DateOrder.DAY_FIRST).days) == "2015-01-13T19:14:00"


def test_ambiguous_dates_and_numbers_name_their_setting(load):
    either = "animal,station,datetime\nA,B2,01/05/2015 10:00\n"
    with pytest.raises(QgsProcessingException, match=r"DATE_ORDER.*01/05/2015"):
        load(either)
    assert contents(load(either, DATE_ORDER=2))[1] == [("a", "b2", "2015-01-05T10:00:00")]
    marks = "station;x;y\nRío;500,000;700,000\nB2;502,000;700,100\n"
    with pytest.raises(QgsProcessingException, match=r"DECIMAL_MARK.*500,000"):
        load(stations=marks)
    assert gis.coordinates(load(stations=marks, DECIMAL_MARK=1)["STATIONS"])[1, 0] == 502_000


def test_each_row_that_is_left_out_is_reported(load):
    extra = [
        "Zoë,Nowhere,2015-01-05,10:00",
        "Zoë,Río,2015-02-05,10:00",
        "Zoë,Río,2015-01-04,19:14",
        "unknown,Río,2015-01-06,10:00",
        "Zoë,Río,2015-01-04,19:40",
        "Zoë,Río,soon,",
    ]
    result = load(
        DETECTIONS + "\n".join(extra), MERGE_MINUTES=30, ACCEPT_DOUBTS=True, REPORT=TEMPORARY
    )
    problems = {f["row"]: f["problem"].split()[0] for f in result["PROBLEMS"].getFeatures()}
    kinds = ["Unknown", "Outside", "Duplicate,", "Unidentified", "Repeat", "Unreadable"]
    assert problems == dict(zip(range(5, 11), kinds))
    assert contents(result) == WANTED
    assert "Unknown station, left out: DETECTIONS_FILE, row 5." in result["WARNINGS"]


@pytest.mark.parametrize(
    "operation",
    [
        "station,start,end\nB2,2015-01-12,2015-01-13\nB2,2015-01-15,2015-01-15\n",
        "station,Setup_date,Retrieval_date,Problem1_from,Problem1_to\n"
        "B2,12/01/2015,15/01/2015,14/01/2015,14/01/2015\n",
        "station,date,status\nB2,2015-01-15,on\nB2,2015-01-15,off\nB2,2015-01-12,ON\n"
        "B2,2015-01-13,off\n",
        '"","2015-01-11","2015-01-12","2015-01-13","2015-01-14","2015-01-15"\n"B2",NA,1,1,0,1\n',
    ],
)
def test_every_form_of_operation_gives_the_same_periods(operation, load):
    wanted = "from 2015-01-12T00:00:00 to 2015-01-14T00:00:00; "
    wanted += "from 2015-01-15T00:00:00 to 2015-01-16T00:00:00"
    result = load(operation=operation)
    assert gis.column(result["STATIONS"], "operation").tolist() == ["", wanted]
    assert result["DETECTION_COUNT"] == 1


def test_camtrap_dp_with_species_redeployments_and_offsets(load):
    deployments = (
        "deploymentID,locationID,latitude,longitude,deploymentStart,deploymentEnd\n"
        "d1,L1,51.5,4.7,2020-05-01T10:00:00Z,2020-05-11T10:00:00Z\n"
        "d2,L1,51.5,4.7,2020-06-01T10:00:00Z,2020-06-06T10:00:00Z\n"
    )
    observations = (
        "observationID,deploymentID,eventStart,scientificName,individualID\n"
        "o1,d2,2020-06-02T23:00:00+02:00,Lynx lynx,F1\n"
        "o2,d1,2020-05-03T20:00:00Z,Lynx lynx,F1\n"
        "o3,d1,2020-05-04T20:00:00Z,Meles meles,B\n"
    )
    with pytest.raises(QgsProcessingException, match=r"SPECIES.*Lynx lynx, Meles meles"):
        load(observations, deployments, CRS=None)
    result = load(observations, deployments, CRS=None, SPECIES="lynx lynx")
    assert result["STATIONS"].crs().authid() == "EPSG:4326"
    assert [tuple(gis.column(result["STATIONS"], n)) for n in ("effort", "utc_offset")] == [
        (15,),
        (2,),
    ]
    assert gis.column(result["DETECTIONS"], "time")[1] == "2020-05-03T22:00:00"


@pytest.mark.parametrize(
    ("captures", "traps"),
    [
        ("y1 a 1 T1\ny1 a 3 T2\ny2 b 1 T1\n", "T1 0 0 101 / wood\nT2 50 0 011 / field\n"),
        (
            "# Session ID Occasion Detector\ny1 a 1 T1\ny1 a 3 T2\ny2 b 1 T1\n",
            "# Detector x y / V1\nT1 0 0 1 0 1 /wood\nT2 50 0 0 1 1 /field\n",
        ),
        (
            '"","Session","Individual","Occasion","Trap"\n"1",y1,a,1,T1\n"2",y1,a,3,T2\n3,y2,b,1,T1\n',
            "trap,X,Y,X1,X2,X3,sep,V1\nT1,0,0,1,0,1,/,wood\nT2,50,0,0,1,1,/,field\n",
        ),
    ],
)
def test_secr_and_oscr_files_with_usage_and_covariates(captures, traps, load):
    result = load(captures, traps, SESSION="y1", CRS=None)
    assert gis.column(result["STATIONS"], "usage").tolist() == ["1 0 1", "0 1 1"]
    assert gis.column(result["STATIONS"], "V1").tolist() == ["wood", "field"]
    assert gis.column(result["DETECTIONS"], "occasion").tolist() == [1, 3]


def test_unusual_columns_can_be_named(load):
    odd = DETECTIONS.replace("animal", "Tier").replace("date", "Datum")
    with pytest.raises(QgsProcessingException, match="ANIMAL_COLUMN"):
        load(odd)
    assert contents(load(odd, ANIMAL_COLUMN="tier", DATE_COLUMN="Datum")) == WANTED


@needs_data
def test_camtrapr_samples(load):
    files = {"DETECTIONS_FILE": "recordTableIndividualSample.csv", "STATIONS_FILE": "camtraps.csv"}
    result = load(CRS="EPSG:32650", **{k: str(DATA / "camtrapr" / v) for k, v in files.items()})
    assert (result["ANIMALS"], result["DETECTION_COUNT"]) == (3, 18)
    assert gis.column(result["STATIONS"], "effort").tolist() == [43, 44, 38]
    assert gis.coordinates(result["STATIONS"])[0].tolist() == [526_000, 604_000]


@pytest.mark.parametrize(
    "detections",
    [
        "ID,Individual,Site,Year,Month,Day,Hour,Minute\n1,A,B2,2015,1,13,18,0\n",
        "animal,station,date,time,AM/PM\nA,B2,2015-01-13,6:00,PM\n",
        "animal,station,date,time\nA,B2,2015-01-13,0.75\n",
        "animal,station,datetime,count\nA,B2,2015-01-13 18:00,1\nB,B2,2015-01-13 19:00,0\n"
        "Unknown male,B2,2015-01-13 20:00,1\nA?,B2,2015-01-13 21:00,1\n",
    ],
)
def test_times_in_several_columns_and_rows_that_are_no_detection(detections, load):
    assert contents(load(detections))[1] == [("a", "b2", "2015-01-13T18:00:00")]


@pytest.mark.parametrize(
    ("extra", "operation"),
    [
        (
            "Problem1_from,Problem1_to\nB2,0,0,2015-01-21,2015-01-30",
            "station,start,end\nB2,2015-01-01,2015-01-31",
        ),
        (
            "note\nB2,0,0,x",
            "station,start,end,status\nB2,2015-01-01,2015-01-31,on\nB2,2015-01-21,2015-01-30,off",
        ),
        ("start,end,start2,end2\nB2,0,0,2015-01-01,2015-01-20,2015-01-31,2015-01-31", None),
    ],
)
def test_outages_count_wherever_they_are_written(extra, operation, load):
    result = load(DETECTIONS, "station,x,y," + extra, operation)
    assert gis.column(result["STATIONS"], "effort").tolist() == [21]


def test_a_camera_column_is_matched_to_cameras_and_row_numbers_are_not_animals(load):
    stations = "Station,Camera,x,y\n1,2,0,0\n2,1,900,0\n"
    result = load("animal,Camera,occasion\nA,1,1\n", stations)
    assert gis.column(result["DETECTIONS"], "station").tolist() == ["2"]
    rows = "".join(f"{row},T1,1,{row}\n" for row in range(1, 9))
    with pytest.raises(QgsProcessingException, match="ANIMAL_COLUMN"):
        load("ID,Tiger,Station,occasion\n" + rows, stations)


def test_a_filled_in_field_sheet_comes_back_to_the_same_place(load, tmp_path):
    xy, sheet = gis.square_grid(2, 3000), str(tmp_path / "sheet.csv")
    run("export", DETECTORS=gis.reprojected(gis.points(xy), "EPSG:3857"), FIELD_SHEET=sheet)
    result = load("animal,station,occasion\nA,1,1\n", STATIONS_FILE=sheet, CRS="EPSG:3857")
    assert gis.coordinates(result["STATIONS"], gis.UTM) == pytest.approx(xy, abs=0.05)


GRID = "Station,x,y\nK1,0,0\nK2,900,0\nK3,0,900\n"
MONTH = "Station,x,y,Start,End\nK1,0,0,2021-03-01,2021-03-30\nK2,900,0,2021-03-01,2021-03-30\n"


def refused(load, words, *files, **settings):
    with pytest.raises(QgsProcessingException, match=words):
        load(*files, **settings)


def test_a_named_column_is_used_and_takes_nothing_from_another_file(load):
    stations = "ID,x,y\n1,0,0\n2,900,0\n"
    rows = "ID,Trap,Site,Occasion\nA,1,2,1\nA,2,1,2\n"
    refused(load, "STATION_COLUMN.*“Trap” or “Site”", rows, stations)
    for names, wanted in (
        ({"STATION_COLUMN": "Site"}, "21"),
        ({"STATION_COLUMN": "Trap;ID"}, "12"),
    ):
        assert "".join(gis.column(load(rows, stations, **names)["DETECTIONS"], "station")) == wanted
    assert load("ID,Trap,Occasion\nA,1,1\n", stations, STATION_COLUMN="ID")["ANIMALS"] == 1
    assert load("ID,Trap,Occasion\nA,1,1\n", stations, ANIMAL_COLUMN="ID")["STATION_COUNT"] == 2
    both = "animal,station,datetime,Fixed\nA,K1,2021-03-02 10:00,2021-03-09 10:00\n"
    result = load(both, MONTH, DATE_COLUMN="Fixed", feedback=(log := gis.Log()), REPORT=TEMPORARY)
    assert gis.column(result["DETECTIONS"], "time")[0] == "2021-03-09T10:00:00"
    assert "the date is from “Fixed”" in log.text and "Fixed" in gis.report(result)
    grids = "Station,x,y,utm_x,utm_y\nK1,100,100,500000,4700000\nK2,200,100,502000,4700000\n"
    refused(load, "X_COLUMN", "animal,station,occasion\nA,K1,1\n", grids)


@pytest.mark.parametrize(
    "heading", ["X.Session", "ï..Session", "X..Session", "Session.x", "# session"]
)
def test_sessions_are_not_pooled_however_r_wrote_the_header(heading, load):
    refused(load, "several: 1, 2", f"{heading},ID,Occasion,Detector\n1,A,1,K1\n2,A,1,K2\n", GRID)


def test_all_sessions_keep_their_own_stations_effort_and_sexes(load):
    matrix = ",2021-03-01+12h,2021-03-02+12h,2022-03-01+12h\nK1__SESS_a,1,1,NA\nK2__SESS_a,1,0,NA\n"
    matrix += "K1__SESS_b,NA,NA,1\n"
    rows = "animal,station,datetime,sex\nA,K1,2021-03-03 11:00,Male\nA,K2,2021-03-02 01:00,\n"
    rows += "B,K1,2022-03-02 01:00,♀\nC,K1,2022-03-02 02:00,F\n"
    rows += "C,K1,2022-03-02 05:00,M\nD,K1,2021-03-01 09:00,f\n"
    refused(load, "SESSION.*several: a, b", rows, GRID, matrix)
    result = load(rows, GRID, matrix, ALL_SESSIONS=True, REPORT=TEMPORARY)
    assert gis.column(result["STATIONS"], "effort").tolist() == [2, 1, 0, 1, 0, 0]
    assert "".join(gis.column(result["DETECTIONS"], "session")) == "aabbb"
    assert gis.column(result["DETECTIONS"], "sex").tolist() == ["M", "M", "F", "", ""]
    assert (
        "both sexes" in result["WARNINGS"]
        and "left out: DETECTIONS_FILE, row 7." in result["WARNINGS"]
    )
    by_occasion = "Session,Station,x,y\n1,K1,0,0\n2,K1,50,0\n"
    refused(load, "SESSION_COLUMN", "animal,station,occasion\nA,K1,1\n", by_occasion, SESSION="1")


@pytest.mark.parametrize(
    ("usage", "occasion", "effort"),
    [
        (["10", "11"], 1, [10, 11]),
        (["10", "11"], 2, [1, 2]),
        (["56", "7.5"], 1, [56, 7.5]),
        (["56", "40"], 4, [56, 40]),
        (["012", "111"], 1, [3, 3]),
    ],
)
def test_days_of_effort_are_told_from_a_usage_string(usage, occasion, effort, load):
    result = load(f"s A {occasion} K2\n", "K1 0 0 {}\nK2 90 0 {}\n".format(*usage))
    assert gis.column(result["STATIONS"], "effort").tolist() == effort


@pytest.mark.parametrize("usage", ["11111111111111100000", "1,11E+19", "11111111.0", "111"])
def test_a_usage_string_that_lost_digits_is_refused(usage, load):
    other = "1111" if usage == "111" else usage
    refused(
        load,
        "spreadsheet",
        "ID,Occasion,Detector\nA,4,K1\n",
        f"Detector;x;y;usage\nK1;0;0;{usage}\nK2;9;0;{other}\n",
    )


@pytest.mark.parametrize(
    "outages",
    [
        "Station,from,to\nK2,2021-03-05,2021-03-07",
        "Station,Date,Status\nK2,2021-03-05,off\nK2,2021-03-08,on",
        "Station,Date,Status\nK2,2021-03-05,down\nK2,2021-03-06,down\nK2,2021-03-07,down",
        "Station,Inactive from,Inactive until,Why\nK2,2021-03-05,2021-03-07,flood",
    ],
)
def test_a_file_of_nothing_but_outages(outages, load):
    result = load("animal,station,date\nA,K1,2021-03-06\nA,K2,2021-03-20\n", MONTH, outages)
    assert gis.column(result["STATIONS"], "effort").tolist() == [30, 27]


def test_flanks_are_warned_of_and_one_can_be_kept(load):
    names = "T1_L", "T1_L", "T2L", "T3-R", "right 4", "T5", "Lara"
    rows = "animal,station,occasion\n" + "".join(f"{n},K1,{k}\n" for k, n in enumerate(names, 1))
    assert "2 seem to be known only by the left flank and 2" in load(rows, GRID)["WARNINGS"]
    assert set(gis.column(load(rows, GRID, FLANK=1)["DETECTIONS"], "animal")) == {
        "T1_L",
        "T2L",
        "T5",
        "Lara",
    }


def test_only_stray_punctuation_joins_two_ids(load):
    names = "F-01", "F01", "f_01*", "1.12", "11.2", "R/BG", "RB/G"
    rows = "animal,station,occasion\n" + "".join(f"{n},K1,{k}\n" for k, n in enumerate(names, 1))
    assert load(rows, GRID)["ANIMALS"] == 5


def test_a_wrong_clock_loses_no_detection_and_a_long_event_is_no_visit(load):
    deployments = "deploymentID,x,y,deploymentStart,deploymentEnd,timestampIssues\n"
    deployments += "d1,0,0,2021-03-01,2021-03-30,true\nd2,900,0,2021-03-01,2021-03-30,false\n"
    rows = "individualID,deploymentID,eventID,eventStart\nA,d1,e,2000-01-01 10:00\n"
    rows += "A,d2,e,2000-01-01 10:00\nA,d2,e,2021-03-03 10:00\nA,d2,e,2021-03-04 10:00\n"
    result = load(rows, deployments)
    assert gis.column(result["STATIONS"], "detections").tolist() == [1, 2]
    assert "timestampIssues" in result["WARNINGS"]


def test_numbers_under_an_odd_heading_are_never_replaced_by_row_numbers(load):
    rows, stations = "animal,station,occasion\nA,2,1\n", "{},x,y\n2,0,0\n3,900,0\n7,0,900\n"
    assert gis.column(load(rows, stations.format("Trap_No"))["STATIONS"], "detections")[0] == 1
    refused(load, "STATION_COLUMN", rows, stations.format("Falle"))
    traps = "".join(f"{at + 1} {at % 4 * 5} {at // 4 * 5}\n" for at in range(16))
    by_place = load("s 1 1 5 0\ns 1 2 10 5\n", traps, CRS=None)["DETECTIONS"]
    assert gis.column(by_place, "station").tolist() == ["2", "7"]


def test_sessions_of_the_detections_alone_divide_the_effort(load):
    stations = MONTH + "K1,0,0,2021-05-01,2021-05-10\nK2,900,0,2021-05-01,2021-05-10\n"
    rows = "session,animal,station,date\n1,A,K1,2021-03-13\n2,A,K2,2021-05-02\n"
    result = load(rows, stations, ALL_SESSIONS=True)
    assert gis.column(result["STATIONS"], "effort").tolist() == [30, 30, 10, 10]
    assert gis.column(load(rows, stations, SESSION="2")["STATIONS"], "effort").tolist() == [10, 10]
    refused(
        load, "SESSION_COLUMN", "animal,station,occasion,Year\nA,K1,1,2019\nA,K2,1,2020\n", GRID
    )


@pytest.mark.parametrize(
    ("rows", "setting"),
    [
        ("Animal,ID,station,occasion\nTiger,T1,K1,1\nTiger,T2,K1,2\n", "ANIMAL_COLUMN"),
        ("animal,station,Timestamp,Date\nA,K1,2021-06-01 10:00,2021-03-13\n", "DATE_COLUMN"),
    ],
)
def test_two_columns_that_disagree_are_asked_about(rows, setting, load):
    refused(load, setting, rows, GRID)
