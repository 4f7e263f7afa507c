"""The detections' side of an import: what is mended, what is queried, and what is refused."""

import datetime as dt

import gis
import numpy as np
import pytest
from qgis.core import QgsProcessingException
from reference import DATA, needs_data

from scr_design import core
from scr_design.core.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def stations(names=("K1", "K2", "K3", "K4"), period="2021-03-01,2021-04-30"):
    rows = (f"{name},{900 * (at % 5)},{900 * (at // 5)},{period}" for at, name in enumerate(names))
    return "\n".join([f"Station,x,y,{'Start,End' if period else 'Note'}", *rows])


def table(animals="A", places=("K1",), dates=("2021-03-13",), header="Individual,Station,Date"):
    """A row for each entry of the longest list. The others repeat."""
    columns = [list(column) for column in (animals, places, dates)]
    rows = range(max(map(len, columns)))
    return "\n".join([header, *(",".join(f'"{c[at % len(c)]}"' for c in columns) for at in rows)])


def days(first, count, step=1):
    return [str(dt.date.fromisoformat(first) + dt.timedelta(at * step)) for at in range(count)]


@pytest.fixture
def read(tmp_path):
    def read(detections, station_text=None, operation=None, **options):
        files = []
        for name, text in zip("dso", (detections, station_text or stations(), operation)):
            files.append(text and tmp_path / f"{name}.csv")
            (tmp_path / f"{name}.csv").write_text(text or "", encoding="utf-8")
        return core.read_survey(*files, crs=gis.UTM, **options)

    return read


def said(survey):
    return " ".join(survey.warnings)


def cells(survey, name):
    return list(survey.detections.texts(name))


@pytest.mark.parametrize("gap", ["\t", ",", ";", " "])
@pytest.mark.parametrize(
    "header", ["# Session ID Occasion Detector", "Session ID Occasion Trap", ""]
)
def test_comments_are_passed_over_with_any_separator(read, gap, header):
    rows = [header, "#s Dov 1 K1", "s A 1 K1", "s B 2 K2", "#s Eli 2 K2", "s A 2 K2"]
    text = "\n".join(row.replace(" ", gap).replace(f"#{gap}", "# ") for row in rows)
    traps = "#Detector x y\nK1 0 0\nK2 900 0\n#3 0 900".replace(" ", gap)
    survey = read(text, traps)
    assert cells(survey, "animal") == ["A", "B", "A"]
    assert survey.outputs["STATION_COUNT"] == 2
    assert "left out: DETECTIONS_FILE, row 2, 5." in said(survey)
    assert "left out: STATIONS_FILE, row 4." in said(survey)


def test_a_remark_may_end_a_row_and_a_number_sign_may_begin_a_name(read):
    rows = "# Session ID Occasion Detector\ns A 1 K1 # wet\ns B 1 K2\n"
    assert read(rows, "K1 0 0 1 1 # by the ford\nK2 900 0 1 0").stations.usage.sum() == 3
    survey = read(table(["#12", "7", "8", "9", "#Dov"]))
    assert cells(survey, "animal") == ["#12", "7", "8", "9"]
    assert "begins with #" in said(survey)


@pytest.mark.parametrize(
    ("first", "second", "count"),
    [
        ("F-12", "Ｆ－１２", 1),
        ("7", "００７", 1),
        ("T12", "T١٢", 1),
        ("ガル", "ｶﾞﾙ", 1),
        ("M1", "\u041c1", 1),
        ("1-2", "1\u20132", 1),
        ("1 2", "12", 2),
        ("1²", "12", 2),
        ("Zoë", "Zoe", 2),
    ],
)
def test_ids_are_one_if_only_the_keyboard_differs(read, first, second, count):
    survey = read(table([second, first], ["K1", "K2"]))
    assert survey.outputs["ANIMALS"] == count
    assert ("Another spelling" in said(survey)) == (count == 1)


@pytest.mark.parametrize(
    ("listed", "typed"),
    [
        (["WL-01", "WL-02"], ["wl 1", "WL_2"]),
        (["BigRock", "Río Seco"], ["Big Rock", "Rio-Seco"]),
        (["K1", "K2"], ["Ｋ１", "K 2"]),
        (["1 2", "12"], ["1-2", "12"]),
        (["K1", "K11"], ["2021/north/K1/a.jpg", "2021/K11/b.jpg"]),
        (["WL 1", "WL 2"], ["D:\\survey\\WL1\\100MEDIA", "WL 2"]),
        (["K1", "K2"], ["March\\K1_left", "March\\K2_right"]),
        (["3", "4", "1"], ["Site 3/1", "Site 4/1"]),
        (["2", "3", "1"], ["2\\1", "3\\1"]),
    ],
)
def test_stations_are_found_under_other_spellings_and_in_paths(read, listed, typed):
    survey = read(table("A", typed), stations(listed))
    assert cells(survey, "station") == listed[:2]
    assert f"“{typed[0]}” as “{listed[0]}”" in said(survey)


def test_numbered_visits_are_not_taken_for_stations(read):
    with pytest.raises(InputError, match="station"):
        read(table("A", ["Ford\\1", "Ridge\\1", "Salt\\2"]), stations(["1", "2", "3"]))


def test_a_column_of_folders_serves_where_none_names_the_station(read):
    rows = table("A", ["K2\\a", "K1\\a"], header="Individual,RelativePath,Date")
    assert cells(read(rows), "station") == ["K2", "K1"]


@pytest.mark.parametrize(
    ("listed", "typed"),
    [(["12", "3"], "1 2"), (["K 1", "K-1"], "K1"), (["K1", "K2"], "K1/K2"), (["K1", "K2"], "K1b")],
)
def test_a_station_is_not_guessed(read, listed, typed):
    with pytest.raises(InputError, match=f"has no station {typed}"):
        read(table("ABCD", [*listed, typed, typed]), stations(listed))


@pytest.mark.parametrize(
    ("cell", "animals"),
    [
        *((f"F1{gap}M2", ["F1", "M2"]) for gap in ("|", "; ", ",", " & ", "+", " and ", "/", " ")),
        ("m2 | F1 | F9", ["M2", "F1", "F9"]),
        ("F1;F9", ["F1", "F9"]),
        ("F1|Unknown", ["F1"]),
        *((cell, [cell]) for cell in ("A|B", "F1, limping", "F1_M2", "F1 or M2", "F1/BG", "X/BG")),
        *((cell, ["F1"]) for cell in ("F1 + cub", "F1 with 2 cubs", "F1 & unknown")),
    ],
)
def test_animals_that_share_a_cell_get_a_row_each(read, cell, animals):
    survey = read(table(["F1", "M2", cell], ["K1", "K2", "K3"]))
    assert cells(survey, "animal") == ["F1", "M2", *animals]
    assert bool(survey.warnings) == (cell != "X/BG")


def test_toe_clips_are_only_queried_and_one_sex_is_not_given_to_two_animals(read):
    survey = read(table(["1", "2", "3", "1/2", "1/3", "2/3", "1/2/3"]))
    assert survey.outputs["ANIMALS"] == 7
    assert "two other ids joined" in said(survey)
    assert cells(read(table(["1", "5|6", "1|5", "1,0"])), "animal") == list("156151")
    rows = "ID,Station,Occasion,Sex\nA,K1,1,F\nB,K1,2,M\nA|B,K2,1,F\nA|C,K3,2,F|M\n"
    assert cells(read(rows, stations(period="")), "sex") == list("FMFMFM")


def half_swapped(dates, typed, stored):
    """The dates as a spreadsheet leaves them that expects the other order."""
    moments = map(dt.datetime.fromisoformat, dates)
    return [
        moment.strftime(typed)
        if moment.day > 12
        else stored(moment.replace(month=moment.day, day=moment.month))
        for moment in moments
    ]


@pytest.mark.parametrize("period", ["2021-03-01,2021-04-30", ""])
@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        ("%d/%m/%Y %H:%M", str),
        ("%m-%d-%y %H:%M", lambda moment: moment.strftime("%Y/%m/%d %H:%M:%S")),
        ("%d.%m.%Y %H:%M", lambda moment: (moment - dt.datetime(1899, 12, 30)) / dt.timedelta(1)),
    ],
)
def test_dates_that_a_spreadsheet_swapped_are_put_right(read, period, typed, stored):
    dates = [f"{day}T06:00:00" for day in days("2021-03-02", 12, 5)]
    survey = read(table(dates=half_swapped(dates, typed, stored)), stations(period=period))
    assert cells(survey, "time") == dates
    assert "day and month swapped" in said(survey)


def test_the_operation_shows_a_swap_that_the_form_does_not_and_right_dates_stay(read):
    dates = days("2021-03-02", 12, 5)
    rows = table(dates=half_swapped(dates, "%Y-%m-%d", dt.datetime.date))
    assert cells(read(rows), "time") == dates
    mixed = [day if day[8:] < "13" else f"{day[8:]}/{day[5:7]}/2021" for day in dates]
    assert cells(read(table(dates=mixed)), "time") == dates


GOOD = days("2021-03-13", 16)
ALL = ["K1", "K2", "K3", "K4"]


@pytest.mark.parametrize(
    ("places", "dates", "cause"),
    [
        (["Cam K1", "Cam K2"] * 2, GOOD[:4], "“Cam K1” for “K1”"),
        (["Z7", "Z8"] * 2, GOOD[:4], "Add the missing ones"),
        (ALL, days("2020-03-13", 4), "another year"),
        (ALL, ["2021-05-03", "2021-06-03"] * 2, "day and month swapped"),
        (["K5"] * 4, days("2021-07-20", 4), "clock.* at K5"),
        (ALL, ["spring"] * 4, "“spring” cannot be read"),
        (
            ALL,
            ["14/03/2021", "15/03/2021", "16/03/2021", "03/17/2021", "03/18/2021"] * 2,
            "other way round",
        ),
    ],
)
def test_losing_over_a_tenth_is_refused_with_its_cause_unless_accepted(read, places, dates, cause):
    files = table("A", ALL * 4 + places, GOOD + dates), stations([*ALL, "K5"])
    with pytest.raises(InputError, match=f"(?s)detections .* cannot be used.*{cause}.*ACCEPT_D"):
        read(*files)
    assert "cannot be used" in said(read(*files, accept_doubts=True))


def test_a_tenth_may_be_lost_and_rows_of_others_are_no_loss(read):
    survey = read(table("AB", [*ALL * 4, "K1", "K2", "Z", "Z"], GOOD), accept_doubts=False)
    assert "cannot be used" not in said(survey)
    seasons = "Station,x,y,Start,End,Session\nK1,0,0,2021-03-01,2021-03-30,a\n"
    seasons += "K1,0,0,2021-06-01,2021-06-30,b\nK2,900,0,2021-06-01,2021-06-30,b"
    rows = table(["A", "A", "A", "?", "?"], ["K1", "K1", "K2"], [GOOD[0], *days("2021-06-20", 4)])
    assert len(read(rows, seasons, session="a", accept_doubts=False).detections) == 1


def test_a_season_cut_short_is_refused_only_by_those_who_can_accept_it(tmp_path):
    (tmp_path / "d.csv").write_text(table("AB", ALL, days("2021-02-13", 40, 3)))
    (tmp_path / "s.csv").write_text(stations())
    inputs = {"DETECTIONS_FILE": str(tmp_path / "d.csv"), "STATIONS_FILE": str(tmp_path / "s.csv")}
    inputs |= dict.fromkeys(("STATIONS", "DETECTIONS"), gis.TEMPORARY)
    for setting in ({}, {"ACCEPT_DOUBTS": True}):
        assert "20 of 40" in gis.run("importsurvey", **inputs, **setting)["WARNINGS"]
    with pytest.raises(QgsProcessingException, match="before or after the survey"):
        gis.run("importsurvey", **inputs, ACCEPT_DOUBTS=False)


def test_one_refusal_lists_the_problems_of_all_files(read):
    outages = "Station,Start,End\nK1,2021-03-01,soon"
    with pytest.raises(InputError, match=r"(?s)3 problems.*SEX_CODES.*“soon”.*no station Z"):
        read(table("AB", ["K1", "Z", "Z"]), stations(), outages, sex_codes="1=2")
    with pytest.raises(InputError, match=r"(?s)3 problems.*ANIMAL_COLUMN.*“east”.*DATE_ORDER"):
        read("Who,Station,Date\nA,K1,03/04/2021", "Station,x,y\nK1,east,0", accept_doubts=True)


@pytest.mark.parametrize("mark", ["NONE 7 0", "none 7 K1", "9999 7 K1", "NA 7 NA"])
def test_a_session_without_captures_is_kept_with_its_occasions(read, mark):
    rows = f"a 1 2 K1\na NONE 3 0\nb {mark}\nc 2 4 K2\n"
    survey = read(rows, stations(period=""), all_sessions=True)
    assert cells(survey, "animal") == ["1", "2"]
    assert list(survey.station_table.numbers("effort")) == [3] * 4 + [7] * 4 + [4] * 4


def test_9999_is_an_animal_among_its_like_and_a_dropped_session_is_named(read):
    rows = "a 9998 1 K1\nb 9999 2 K1\nc unknown 1 K1\nc unknown 2 K1"
    survey = read(rows, stations(period=""), all_sessions=True)
    assert cells(survey, "animal") == ["9998", "9999"]
    assert "were left out: c" in said(survey)


@pytest.mark.parametrize("codes", ["1=F; 2=M", "female: 1, male: 2", "2 = m 1 = f 9=unknown"])
@pytest.mark.parametrize("header", ["# Session ID Occasion Detector Sex\n", ""])
def test_sex_codes_can_be_declared(read, codes, header):
    files = header + "s A 1 K1 1\ns B 2 K1 2.0\ns C 2 K1 NA", stations(period="")
    assert cells(read(*files, sex_codes=codes), "sex") == ["F", "M", ""]
    assert ("SEX_CODES" in said(read(*files))) == bool(header)
    assert "SEX_CODES was not used" in said(read(*files, sex_codes="5=F"))


def simulated_sessions(random, worked, animals):
    """Rows for a 10 by 6 grid, where `worked` has the stations that each session really had."""
    xy = np.array([(at % 10, at // 10) for at in range(60)])
    rows = ["Session,ID,Occasion,Detector"]
    for session, working in enumerate(worked):
        centres = random.uniform([-1, -1], [10, 6], (animals, 2))
        hazard = np.exp(-((centres[:, None] - xy) ** 2).sum(axis=2) / (2 * 0.7**2))
        rows += [
            f"{session},a{i},1,{k}" for i, k in np.argwhere(random.poisson(hazard)) if k in working
        ]
    return "\n".join(rows), "Detector,x,y\n" + "\n".join(
        f"{at},{900 * x},{900 * y}" for at, (x, y) in enumerate(xy)
    )


def test_silent_stations_are_queried_only_beyond_chance(read):
    random, whole = np.random.default_rng(1), range(60)

    def is_queried(worked, animals, **options):
        files = simulated_sessions(random, worked, animals)
        return "given all stations" in said(read(*files, **options or {"all_sessions": True}))

    assert sum(is_queried([whole] * 3, animals) for animals in [6, 15, 40, 100] * 2) <= 1
    assert is_queried([whole, whole, range(35)], 100)
    assert is_queried([whole, whole, range(0, 60, 2)], 150)
    assert is_queried([range(35), range(25, 60)] * 2, 60)
    assert is_queried([range(30), range(30, 60)] * 2, 15, session="1")


def test_sparse_sessions_that_keep_to_one_of_several_grids_are_queried(read):
    traps = "\n".join(
        f"{grid}{at} {5000 * 'ENW'.index(grid) + 30 * (at % 5)} {30 * (at // 5)}"
        for grid in "ENW"
        for at in range(25)
    )
    rows = [
        f"{grid}{n} a{at} 1 {grid}{7 * at + n}" for grid in "ENW" for n in (1, 2) for at in (0, 1)
    ]
    assert "given all stations" in said(read("\n".join(rows), traps, all_sessions=True))


@needs_data
def test_the_leopards_keep_their_empty_surveys_sexes_and_unsexed_animals(read):
    folder = DATA / "leopards"
    traps = ["Session,Detector,x,y,Effort"] + [
        ",".join([path.stem.removeprefix("ms.chtrap"), *line.split()])
        for path in folder.glob("ms.chtrap*")
        for line in path.read_text().splitlines()
        if line.strip() and line[0] != "#"
    ]
    text = (folder / "ms.chcapt.txt").read_text()
    rows = [line.split() for line in text.splitlines() if line[0] != "#" and " 9999 " not in line]
    survey = read(text, "\n".join(traps), all_sessions=True, sex_codes="1=F; 2=M")
    assert survey.outputs["SESSION_COUNT"] == 27
    assert survey.outputs["ANIMALS"] == len({(row[0], row[1]) for row in rows})
    sexes = {"1": "F", "2": "M", "NA": ""}
    assert sorted(cells(survey, "sex")) == sorted(sexes[row[4]] for row in rows)
