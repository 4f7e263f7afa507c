"""The stations' and operation's side of an import, and the user's say in how columns are read."""

import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

import gis
import numpy as np
import pytest
from checkout import ROOT
from qgis.core import QgsProcessingException, QgsVectorFileWriter
from reference import DATA, needs_data

from scr_design import core
from scr_design.core.errors import InputError
from scr_design.core.geometry.crs import DEGREES, transformed
from scr_design.core.tasks.previewing import preview_survey

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SEEN = [("A", "K1", 13), ("A", "K2", 15), ("B", "K2", 18), ("B", "K3", 21), ("C", "K4", 24)]
DATED = "Individual,Station,Date\n" + "\n".join(f"{a},{s},2021-03-{day}" for a, s, day in SEEN)
COUNTS = "ID,Trap,Occasion\n" + "\n".join(f"{a},{s},1" for a, s, _ in SEEN)
OCCASIONS = "ID,Trap,Occasion\nA,K1,1\nA,K2,2\nB,K3,3\nB,K4,2"
NAMES = ["K1", "K2", "K3", "K4"]
XY = gis.square_grid(2, 2000)
MARCH = "2021-03-01,2021-03-30"
LAYERS = dict.fromkeys(("STATIONS", "DETECTIONS"), gis.TEMPORARY)


def stations(headings="", *cells, xy=XY, first="Station,X,Y"):
    """The last of `cells` repeats."""
    more = [*cells, *cells[-1:] * len(xy)] or [""] * len(xy)
    rows = [f"K{at + 1},{x:.6f},{y:.6f},{more[at]}" for at, (x, y) in enumerate(xy)]
    return "\n".join([f"{first},{headings}", *rows])


@pytest.fixture
def files(tmp_path):
    def files(*texts):
        for name, text in zip("dso", texts):
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return [str(tmp_path / f"{name}.csv") for name in "dso"[: len(texts)]]

    return files


@pytest.fixture
def read(files):
    return lambda *texts, crs=gis.UTM, **options: core.read_survey(
        *files(*texts), crs=crs, **options
    )


def effort(survey):
    assert not [row for row in survey.problems if row.parameter == "DETECTIONS_FILE"]
    return pytest.approx(list(survey.station_table["effort"]))


def said(survey):
    return " ".join(survey.warnings)


def test_roles_bind_one_file_and_beat_guesses_and_parameters(files):
    table = stations("Start,End,P,Q,Effort,Junk", f"2020-01-01,2020-01-02,{MARCH},7,1")
    roles = ["stations", "P", "start", "stations", "7", "end", "stations", "Junk", "none"]
    roles += ["stations", "Effort", "covariate"]
    inputs = dict(zip(("DETECTIONS_FILE", "STATIONS_FILE"), files(DATED, table)))
    result = gis.run("importsurvey", COLUMN_ROLES=roles, END_COLUMN="End", **inputs, **LAYERS)
    assert gis.column(result["STATIONS"], "effort").tolist() == [30] * 4
    assert "Junk" not in result["STATIONS"].fields().names()
    for wrong, words in (("Nope", "none"), "no column “Nope”"), (("P", "sex"), "not a role"):
        with pytest.raises(QgsProcessingException, match=words):
            gis.run("importsurvey", COLUMN_ROLES=["stations", *wrong], **inputs, **LAYERS)


def test_effort_and_outages_can_be_named(read):
    gaps = "2021-03-02,2021-03-03,2021-03-13,2021-03-13"
    table = stations("Start,End,a,b,c,d,n", f"{MARCH},,,,,9", f"{MARCH},{gaps},20")
    survey = read(DATED, table, outage_start_column="a;c", outage_end_column="b;d")
    assert effort(survey) == [30, 27, 27, 27]
    assert effort(read(DATED, table, effort_column="n")) == [9, 20, 20, 20]


@pytest.mark.parametrize(
    "case",
    sorted(Path(__file__).parent.glob("imports/*/expect.json")),
    ids=lambda path: path.parent.name,
)
def test_the_previewed_roles_give_the_same_import(case):
    options = {name.lower(): v for name, v in json.loads(case.read_text())["parameters"].items()}
    names = (options.pop(f"{kind}_file", "") for kind in ("detections", "stations", "operation"))
    paths = [name and case.parent / name for name in names]
    preview = preview_survey(*paths, **options)
    try:
        survey = core.read_survey(*paths, **options)
    except InputError as error:
        assert preview.problems[0] in error.message
        return
    assert not preview.problems
    assert set(preview.station_names) == set(survey.station_table["station"])
    roles = [(file.kind, *pair) for file in preview.files for pair in zip(file.keys, file.roles)]
    again = core.read_survey(*paths, column_roles=roles, **options)
    np.testing.assert_equal(again.detections.columns, survey.detections.columns)
    np.testing.assert_equal(again.station_table["effort"], survey.station_table["effort"])


def test_a_preview_copes_with_missing_and_long_files_without_numba(files):
    long, table = files(DATED + "\nA,K1,2021-03-13" * 100_000, stations("h,h", "1,2"))
    assert preview_survey("", "").files == []
    assert "cannot be read" in preview_survey("nowhere.csv", table).problems[0]
    alone = preview_survey("", table, crs=gis.UTM)
    assert alone.coordinates.tolist() == XY.tolist()
    assert alone.files[0].keys == ["Station", "X", "Y", "4", "5"]
    assert preview_survey(long, "").files[0].roles == ["animal", "station", "date"]
    script = (
        "import sys; from checkout import import_plugin; import_plugin()\n"
        "from scr_design.core.tasks.previewing import preview_survey\n"
        "found = preview_survey(*sys.argv[1:])\n"
        "assert len(found.files[0].rows) == 8 and not found.problems and 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, long, table], cwd=ROOT / "scripts", check=True)


@pytest.mark.parametrize(
    "headings",
    [
        "Date deployed,Date collected",
        "fecha_inicio,fecha_fin",
        "d1x,d2x",
        "Start,Kraj",
        "Date,Ende",
    ],
)
def test_periods_are_found_under_any_headings(read, headings):
    assert effort(read(DATED, stations(headings, MARCH))) == [30] * 4
    turned = ",".join(headings.split(",")[::-1])
    assert effort(read(DATED, stations(turned, "30/03/2021,01/03/2021"))) == [30] * 4


def test_a_spreadsheets_serial_numbers_are_dates_under_such_headings(read):
    table = stations("date_start,date_end,Problem1_f,Problem1_t", "44256,44285,44257,44258")
    assert effort(read(DATED, table)) == [28] * 4


def test_other_dates_are_not_taken_for_periods_or_outages(read):
    survey = read(DATED, stations("Checked1,Checked2", MARCH))
    assert "were not used: Checked1, Checked2" in said(survey)
    for headings, dates in ("Bait_f,Bait_t", "02,2021-03-05"), ("a,b", "10,2021-03-20"):
        table = stations(f"Start,End,{headings}", f"{MARCH},2021-03-{dates}", f"{MARCH},,")
        assert effort(read(DATED, table)) == [30] * 4


@pytest.mark.parametrize(
    "headings",
    [
        "Problem1_f,Problem1_t,Problem2_f,Problem2_t",
        "Prblm1_f,Prblm1_t,Prblm2_f,Prblm2_t",
        "Malfunctio,Malfunct_1,Malfunct_2,Malfunct_3",
        "Outage_sta,Outage_end,Outage_s_1,Outage_e_1",
        "Problem_fr,Problem_to,Problem__1,Problem__2",
        "Kvar1a,Kvar1b,Kvar2a,Kvar2b",
    ],
)
def test_outages_are_found_under_headings_cut_short(read, headings):
    one, two = "2021-03-02,2021-03-06", "2021-03-27,2021-03-28"
    rows = f"{MARCH},{one},{two}", f"{MARCH},{one},,", f"{MARCH},,,,"
    often = DATED + "".join(f"\nC,K1,2021-03-{day}" for day in range(10, 25))
    assert effort(read(often, stations(f"Start,End,{headings}", *rows))) == [23, 25, 30, 30]


@pytest.mark.parametrize(
    ("headings", "cells", "days", "words"),
    [
        ("Start,Effort_horas", ['2021-03-01,"708,0"'], [29.5] * 4, "from its start"),
        (
            "Start,Duration,Problem1_from,Problem1_to",
            ["2021-03-01,30,2021-03-02,2021-03-06", "2021-03-01,30,0,0"],
            [25, 30, 30, 30],
            "taken off that",
        ),
        (
            "Start,End",  # Every start is swapped, and no end is.
            [f"2021-0{day}-03,30/03/2021" for day in (1, 2, 4, 5)],
            [30, 29, 27, 26],
            "day and month swapped",
        ),
        (
            "Start,End",
            ["2021-03-01,30/03/2021", "2021-03-02,30/03/2021"],
            [30, 29, 29, 29],
            "month",
        ),
        (
            "Start,End,Problem1_from,Problem1_to",
            ["2021-01-03,30/03/2021,2021-04-03,2021-08-03", "13/03/2021,30/03/2021,,"],
            [25, 18, 18, 18],
            "day and month swapped",
        ),
    ],
)
def test_periods_are_mended_and_the_user_is_told(read, headings, cells, days, words):
    survey = read(DATED, stations(headings, *cells))
    assert effort(survey) == days
    assert words in " ".join(survey.warnings)
    assert "not used" not in " ".join(survey.warnings)


def test_an_operation_file_may_be_half_swapped_or_logical(read):
    periods = "K1,2021-01-03,30/03/2021\nK2,2021-02-03,30/03/2021\nK3,13/03/2021,2021-01-04"
    periods = f"Station,Start,End\n{periods}\nK4,14/03/2021,30/03/2021"
    assert effort(read(DATED, stations(), periods)) == [30, 29, 20, 17]
    logical = "K1,T,T,F\nK2,T,T,T\nK3,F,F,T\nK4,T,T,T"
    assert effort(read(OCCASIONS, stations(), logical)) == [2, 3, 1, 3]


@pytest.mark.parametrize("heading", ["Trap nights", "n_days_active", "Esfuerzo", "DaysOperating"])
def test_a_number_of_days_is_the_effort(read, heading):
    table = stations(heading, 1, 2, 40.5, 65)
    for detections in (DATED, COUNTS):
        assert effort(read(detections, table)) == [1, 2, 40.5, 65]
    walked = "Trap;Km\nK4;4\nK3;3,5\nK2;2\nK1;10"
    assert effort(read(DATED, stations(), walked)) == [10, 2, 3.5, 4]
    numbered = (
        text.replace("K", "") for text in (COUNTS, stations(), walked.replace("Trap", "Tr"))
    )
    assert effort(read(*numbered)) == [10, 2, 3.5, 4]


def test_effort_may_have_thousands_marks(read):
    walked = 'Trap,Walked\nK1,"1,200.5"\nK2,"2,000"\nK3,3\nK4,4'
    assert effort(read(COUNTS, stations(), walked)) == [1200.5, 2000, 3, 4]
    with pytest.raises(InputError, match="decimal mark or a thousands mark"):
        read(COUNTS, stations(), walked.replace(".5", ""))


def test_effort_beside_dates(read):
    table = stations("Start,End,Effort", f"{MARCH},12", f"{MARCH},30")
    assert effort(read(COUNTS, table)) == [12, 30, 30, 30]
    assert effort(read(COUNTS, stations("Put,Got", MARCH))) == [30] * 4
    assert "differs from the days between the dates at K1." in said(read(DATED, table))
    assert effort(read(DATED, stations("Start,Days", "2021-03-10,20"))) == [20] * 4
    twice = table + f"\nK1,{XY[0, 0]},{XY[0, 1]},2021-04-01,2021-04-05,5"
    assert effort(read(COUNTS, twice)) == [17, 30, 30, 30]
    with pytest.raises(InputError, match="days with detections at K2"):
        read(DATED, stations("Effort", 1))


@pytest.mark.parametrize("gap", [",", " ", "\t", ";"])
@pytest.mark.parametrize("header", ["", "V1 V2 V3", "1 2 3", "Jan Feb Mar", "Nights_worked"])
def test_a_matrix_without_names_is_in_the_stations_order(read, gap, header):
    rows = [header, "1 1 1", "1 1 0", "0 0 1", "1 1 1"]
    survey = read(OCCASIONS, stations(), "\n".join(rows).replace(" ", gap))
    assert effort(survey) == [3, 2, 1, 3]
    assert "in the order of" in said(survey)
    with pytest.raises(InputError, match="has 3 rows where"):
        read(OCCASIONS, stations(), "\n".join(rows[:-1]).replace(" ", gap))


@pytest.mark.parametrize(
    "matrix", ["111\n110\n001\n111", "K4 1 1 1\nK3 0 0 1\nK2 1 1 0\nK1 1 1 1", "Km\n3\n2\n1\n3"]
)
def test_other_bare_operation_files(read, matrix):
    assert effort(read(OCCASIONS, stations(), matrix)) == [3, 2, 1, 3]


def test_every_station_with_a_bad_date_is_named(read):
    rows = [MARCH, ",2021-03-30", "2021-03-30,2021-03-01", "2021-03-01,2021-03-45", "2021-03-01,"]
    with pytest.raises(InputError) as refusal:
        read(DATED, stations("Start,End", *rows, xy=gis.square_grid(9, 900)))
    assert all(f"K{number}" in refusal.value.message for number in range(2, 82))
    assert "DATE_ORDER" not in refusal.value.message


@pytest.mark.parametrize(("name", "first"), [("x", "Site,x,y"), ("Lat", "Piege,Long,Lat")])
def test_naming_the_station_leaves_the_coordinates_alone(read, name, first):
    xy = XY if name == "x" else transformed(XY, gis.UTM, DEGREES, "")
    detections = OCCASIONS.replace("Trap", name)
    survey = read(detections, stations(xy=xy, first=first), station_column=name)
    assert list(survey.station_table["station"]) == NAMES


@pytest.mark.parametrize(
    ("heading", "west", "east", "crs", "other"),
    [
        ("Huso", "21", "22", "EPSG:31981", "EPSG:31982"),
        ("GZD", "35K", "36 K", "EPSG:32735", "EPSG:32736"),
        ("proj", "EPSG:32647", "EPSG:32648", "EPSG:32647", "EPSG:32648"),
        ("Z", "36M", "36N", "EPSG:32736", "EPSG:32636"),
    ],
)
def test_two_zones_are_joined_by_their_column_and_queried_without(
    read, heading, west, east, crs, other
):
    true = XY - XY[0] + ([3e5, 9_999_000] if heading == "Z" else [765_000, 4_200_000])
    written = np.vstack([true[:2], transformed(true[2:], crs, other, "")])
    survey = read(DATED, stations(heading, west, west, east, xy=written), crs=crs)
    assert survey.coordinates == pytest.approx(true, abs=0.1)
    assert "zone" in said(survey)
    with pytest.raises(InputError, match=r"K3, K4\. They seem to be in another UTM zone"):
        read(DATED, stations(xy=written), crs=crs)


def test_zones_of_a_park_move_nothing(read):
    for zones in ((1, 2, 3), (46, 47, 48)):
        assert read(DATED, stations("Zone", *zones)).coordinates.tolist() == XY.tolist()


@pytest.mark.parametrize(
    ("crs", "slip", "cause"),
    [
        (gis.UTM, lambda p: p[::-1], "swapped"),
        (gis.UTM, lambda p: p // [1, 10], "digit seems"),
        (gis.UTM, lambda p: p * 0, "mistyped digit"),
        (DEGREES, lambda p: p * [1, -1], "minus sign"),
        (DEGREES, lambda p: p[::-1], "swapped"),
    ],
)
def test_a_far_station_is_a_doubt_with_its_cause(read, crs, slip, cause):
    xy = transformed(XY, gis.UTM, crs, "").copy()
    xy[2] = slip(xy[2])
    with pytest.raises(InputError, match=rf"others: K3\. .*{cause}"):
        read(DATED, stations(xy=xy), crs=crs)
    if crs == gis.UTM:
        assert "from the others: K3" in said(read(DATED, stations(xy=xy), accept_doubts=True))


def test_arrays_far_apart_are_fine(read):
    survey = read(DATED, stations(xy=np.vstack([XY, XY + np.array([0, 4e5])])))
    assert "from the others" not in said(survey)


@pytest.mark.parametrize(("digits", "shift"), [(2, 0), (3, 0), (6, 0.002)])
@pytest.mark.parametrize("crs_column", ["", ",crs"])
def test_rounded_degrees_or_another_datum_still_import(read, digits, shift, crs_column):
    degrees = transformed(XY, gis.UTM, DEGREES, "") + shift
    cells = [
        f"{x:.{digits}f},{y:.{digits}f}" + f",{gis.UTM}" * bool(crs_column) for x, y in degrees
    ]
    survey = read(DATED, stations(f"Longitude,Latitude{crs_column}", *cells))
    assert survey.coordinates == pytest.approx(degrees.round(digits) if crs_column else XY, 1e-9)
    assert ("are not where" in said(survey)) == bool(shift)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "kml", "layer"])
def test_stations_may_be_any_layer_of_points(files, tmp_path, suffix):
    fields = {"Kod": NAMES, "x": [1.0] * 4, "y": [2.0] * 4, "Setup_date": ["2021-03-01"] * 4}
    fields |= {"Retrieval_date": ["2021-03-30"] * 4, "Problem1_from": ["2021-03-02", *[None] * 3]}
    layer = gis.points(XY, Problem1_to=["2021-03-11", *[None] * 3], **fields)
    given = {"STATIONS_LAYER": layer}
    if suffix != "layer":
        given = {"STATIONS_FILE": str(tmp_path / f"sites.{suffix}")}
        driver = QgsVectorFileWriter.driverForExtension(suffix)
        QgsVectorFileWriter.writeAsVectorFormat(
            layer, *given.values(), "utf-8", layer.crs(), driver
        )
    inputs = {"DETECTIONS_FILE": files(DATED)[0], **LAYERS}
    result = gis.run("importsurvey", **given, **inputs)
    assert gis.coordinates(result["STATIONS"], gis.UTM) == pytest.approx(XY, abs=0.01)
    assert gis.column(result["STATIONS"], "effort").tolist() == [20, 30, 30, 30]
    again = gis.run("importsurvey", STATIONS_LAYER=result["STATIONS"], **inputs)
    assert gis.column(again["STATIONS"], "effort").tolist() == [20, 30, 30, 30]


def test_a_base_and_unused_spares_are_no_stations(files, tmp_path):
    names = [*NAMES, "Base", "K1 spare", "K4 spare", "Car"]
    marks = (f'<wpt lat="1.0{at}" lon="9"><name>{n}</name></wpt>' for at, n in enumerate(names))
    (tmp_path / "gps.gpx").write_text(f"<gpx>{''.join(marks)}</gpx>")
    survey = core.read_survey(files(DATED.replace("K4", "K4 spare"))[0], tmp_path / "gps.gpx")
    assert list(survey.station_table["station"]) == [*NAMES, "K4 spare", "Car"]
    assert "unlike the others: Car" in said(survey)


def test_a_file_for_each_session_however_they_are_given(tmp_path):
    detections = tmp_path / "captures.csv"
    detections.write_text("Session,ID,Trap,Occasion\n1,A,K1,1\n11,A,K2,1\n2,B,K1,1")
    paths = [tmp_path / f"traps2020_{name}.csv" for name in ("01", "02", "11")]
    for path, heading, days in zip(paths, ("Effort", "Trap nights", "Days"), (1, 2, 11)):
        path.write_text(stations(heading, days))
    (tmp_path / "README.txt").write_text("Three seasons of traps.\nAsk before use.")
    joined, quoted = ";".join(map(str, paths)), " ".join(f'"{path}"' for path in paths)
    for given in (paths, tmp_path, tmp_path / "traps*.csv", joined, quoted):
        table = core.read_survey(detections, given).station_table
        assert list(table["effort"]) == list(map(int, table["session"])) != []
    assert effort(core.read_survey(detections, paths, session="11")) == [11] * 4
    with pytest.raises(InputError, match="no stations for the session “11”"):
        core.read_survey(detections, paths[:2])
    with pytest.raises(QgsProcessingException, match="Give just one"):
        gis.run("importsurvey", DETECTIONS_FILE=str(detections), **LAYERS)


@needs_data
@pytest.mark.study(quick=1)
@pytest.mark.parametrize("is_fitted", [False, True])
def test_the_27_leopard_surveys_import_in_one_run_and_fit(is_fitted):
    def rows(path):
        return [line.split() for line in path.read_text().splitlines() if line[0] != "#"]

    captures, traps = DATA / "leopards/ms.chcapt.txt", sorted(DATA.glob("leopards/*trap*"))
    seen = [row for row in rows(captures) if row[1] != "9999"]
    inputs = {"DETECTIONS_FILE": str(captures), "STATIONS_FILES": list(map(str, traps))}
    result = gis.run("importsurvey", SEX_CODES="1=F; 2=M", **inputs, **LAYERS)
    layers = {name: result[name] for name in LAYERS}

    def table(layer, *fields):
        return Counter(zip(*(gis.column(result[layer], field).tolist() for field in fields)))

    assert result["SESSION_COUNT"] == 27
    assert table("STATIONS", "session", "station", "effort") == Counter(
        (path.stem.removeprefix("ms.chtrap"), row[0], float(row[3]))
        for path in traps
        for row in rows(path)
    )
    assert table("DETECTIONS", "session", "animal", "station", "sex") == Counter(
        (*row[:2], row[3], {"1": "F", "2": "M", "NA": ""}[row[4]]) for row in seen
    )
    if is_fitted:
        fit = gis.run("fit", SPACING=2500, BUFFER=15000, **layers)
        assert f"{len({tuple(row[:2]) for row in seen})} animals" in fit["VERDICT"]
        assert 1500 < fit["SIGMA"] < 4000


def test_inputs_that_lie_elsewhere_are_named_with_their_crs(tmp_path):
    in_degrees = gis.layer("Polygon", ["POLYGON((99 42,99.1 42,99.1 42.1,99 42))"])
    region = {"REGION": gis.boxes((0, 0, 8, 8)), "SPACING": 1000}
    for algorithm, name in (("habitatmask", "NON_HABITAT"), ("candidatesites", "EXCLUDE")):
        more = {"BUFFER": 2000} if algorithm == "habitatmask" else {}
        warnings = gis.run(algorithm, **region, **more, **{name: in_degrees})["WARNINGS"]
        assert warnings.count(f"{name} lies nowhere near") == 1
        assert f"Its CRS is {gis.UTM}. Its coordinates look like degrees" in warnings
    far = gis.raster(tmp_path / "far.tif", np.ones((9, 9)), crs="EPSG:32644")
    with pytest.raises(QgsProcessingException, match=r"nowhere near.*EPSG:32644"):
        gis.run("candidatesites", **region, LIMIT_RASTER=far, LIMIT_MAX=2)


def test_a_text_covariate_with_too_many_classes_is_told_so(read):
    survey = read(DATED, stations("Cover", *"abcdefghijklm", xy=gis.square_grid(4, 900)))
    with pytest.raises(InputError, match=r"text with 13 classes.*Merge"):
        core.fit(survey, station_covariates=["Cover"])
