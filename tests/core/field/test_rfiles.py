import csv
import itertools

import numpy as np
import pytest
import rlang

from scr_design import core
from scr_design.core.choices import Detector
from scr_design.core.errors import InputError
from scr_design.core.field import rfiles, rtext
from scr_design.core.field.waypoints import Waypoints

ODD = ["Camp 2", "Camp_2", "#3", "a#b", "1/2", "O'Neil", 'the "big" one', "a,b", "Río 東", "a\\"]
ODD += ["01", "T", "1e3", "=cmd()", "+a", "-b", "@c", "= 1/2"]
NAMES = {
    "plain": ["A1", "A2", "A3", "Río"],
    "odd": [*ODD, "NA"],
    "na": ["NA", "NB", "NC", "ND"],
    "codes": ["01", "1", "1e3", "1000"],
    "logical": ["T", "F", "TRUE", "FALSE"],
    "slashes": ["1/1", "1/2", "2/1", "2/2"],
}
TEXTS = {
    "habitat": ["dry forest", "dry_forest", "a/b #1", "", 'x, "y"', "Río"],
    "code": ["01", "02", "1e3", ""],
    "lure": ["T", "F"],
    "baited": ["True", "False"],
    "zone": ["NA", "EU"],
    "plot": ["1.1", "1.10"],
    "sign": ["/", "=1+1", "-x", "@"],
    "cover": ["open", "closed", ""],
}
NUMBERS = {"height": ["-1", "2.5", "", "1e-05"]}
ODD_FIELDS = ["trail type", "2020", "NA", "=a", "a-1", "a", "X", "X1", "sep", "trap", "km²", "año"]
USAGES = {
    "none": (None, 3),
    "lone": (None, 1),
    "lone_off": ([[1], [1], [0], [1]], 1),
    "lone_days": ([[30], [25], [0], [7.5]], 1),
    "blocks": ([[1, 0, 0], [1, 1, 0], [0, 1, 1], [0, 0, 1]], 3),
    "parts": ([[1, 0.5, 0], [0.25, 1, 2], [0, 1, 1], [1, 1, 1]], 3),
}


def cycled(values, count):
    return list(itertools.islice(itertools.cycle(values), count))


def points(names, covariates=(), usage=None):
    count = len(names)
    xy = [500_000.25, 4_700_000] + 700.0 * np.column_stack(np.divmod(np.arange(count), 3))
    columns = {name: cycled(values, count) for name, values in dict(covariates).items()}
    usage = usage and np.array(cycled(usage, count), float)
    return Waypoints(names, xy, "EPSG:32647", xy, np.arange(count), columns, usage)


def secr(waypoints, file="t.txt", detector=Detector.COUNT):
    return rfiles.secr_traps(waypoints, file, detector)


def oscr(waypoints, occasions=2, file="t.csv", detector=Detector.COUNT):
    return rfiles.oscr_traps(waypoints, file, occasions, detector)


def test_plain_files_are_as_they_were_released():
    plain = points(["A", "B"], {"trail": ["1", ""], "cover": ["open", "wet"]}, [[1, 0], [1, 1]])
    names = 'make.names(c("trail", "cover"), unique = TRUE)'
    assert secr(plain).text == (
        "# Metres in EPSG:32647\n# library(secr)\n"
        f'# traps <- read.traps("t.txt", detector = "count", covnames = {names}, '
        "binary.usage = FALSE)\n# Detector x y usage / trail cover\n"
        "A 500000.25 4700000.00 1 0 / 1 open\nB 500000.25 4700700.00 1 1 / NA wet\n"
    )
    assert oscr(plain).text == (
        "trap,X,Y,X1,X2,sep,trail,cover\r\n"
        "A,500000.25,4700000.0,1,0,/,1,open\r\nB,500000.25,4700700.0,1,1,/,,wet\r\n"
    )
    assert secr(plain).warnings == oscr(plain).warnings == []


def test_oscr_never_gets_a_lone_column_of_usage():
    assert oscr(points(["A", "B"]), 1).text.splitlines()[0] == "trap,X,Y"
    assert 'tdf$sep <- "/"' in oscr(points(["A", "B"], usage=[[1], [0]]), 1).script


def test_effort_that_oscr_would_take_as_off_is_told_of():
    made = oscr(points(["A", "B"], usage=[[7, 7], [7, 3]]))
    assert "offset(log_effort)" in made.script and "on or off" in made.warnings[0]


@pytest.mark.filterwarnings("ignore:No usage was found")
@pytest.mark.parametrize("names", [ODD, NAMES["slashes"], NAMES["plain"]])
@pytest.mark.parametrize("covariates", [{}, {"wet": ["a b", "c"], "height": ["1.5", "2"]}])
@pytest.mark.parametrize("usage", [None, USAGES["parts"][0]])
def test_the_importer_reads_the_same_names_back(names, covariates, usage, tmp_path):
    given = points(names, covariates, usage)
    with open(tmp_path / "seen.csv", "w", newline="", encoding="utf-8") as file:
        rows = ([f"cat{at % 2}", name, 2] for at, name in enumerate(names) if at < 2)
        csv.writer(file).writerows([["animal", "station", "occasion"], *rows])
    for name, made in (("t.txt", secr(given)), ("t.csv", oscr(given, 3))):
        (tmp_path / name).write_bytes(made.text.encode())
        survey = core.read_survey(tmp_path / "seen.csv", tmp_path / name, crs="EPSG:32647")
        table = survey.station_table
        assert table.texts("station") == names and len(survey.detections) == 2
        assert survey.coordinates == pytest.approx(given.xy, abs=0.01)
        assert not usage or survey.stations.usage == pytest.approx(given.usage)
        assert not covariates or table.texts("height") == given.covariates["height"]


def test_a_formula_is_guarded_in_the_csv_and_told_of_in_the_text_file():
    given = points(["=cmd()", "B"], {"note": ["@x", "-1"]})
    assert oscr(given).text.splitlines()[1].startswith("'=cmd(),")
    assert """guarded <- c("'=cmd()", "'@x")""" in oscr(given).script
    assert "'" not in secr(given).text and "“=cmd()”, “@x” as typed" in secr(given).warnings[0]


def test_the_apostrophe_of_a_layer_saved_as_csv_is_taken_off():
    made = secr(points(["'=a", "'b"]))
    assert "\n=a\t" in made.text and """\n"'b"\t""" in made.text
    assert "“=a” for “'=a”" in made.warnings[0]
    with pytest.raises(InputError, match="apostrophe"):
        oscr(points(["'=a", "=a"]))


def test_every_change_of_a_name_or_value_is_announced():
    given = points(["A", "B"], {"a b": ["x y", "z"], "a_b": "12", "X": "12", "session": "12"})
    said = " ".join(secr(given).warnings)
    assert "“a_b_2” for “a b”" in said and "“x_y” for “x y”" in said and "takes “session”" in said
    assert "“X_2” for “X”" in oscr(given).warnings[0]
    columns = dict.fromkeys(("x", "dist-road", "2020"), np.ones(2))
    mask = rfiles.secr_mask(given.xy, columns, "m.txt", 700)
    assert "“x_2” for “x”, “dist.road” for “dist-road”, “X2020” for “2020”" in mask.warnings[0]


@pytest.mark.parametrize(("name", "values"), [*TEXTS.items(), *NUMBERS.items()])
def test_only_columns_that_secr_would_change_are_put_back(name, values):
    script = secr(points(NAMES["plain"], {name: values})).script
    assert ("covariates(traps)" in script) == (name not in ("cover", "height"))


def test_long_vectors_can_be_pasted_into_the_console():
    assert max(map(len, rtext.vector(map(str, range(3000))).splitlines())) < 120


def every_form():
    fields = {"bare": {}, "full": TEXTS | NUMBERS, "odd": dict.fromkeys(ODD_FIELDS, "12")}
    forms = [(names, kind, "none") for names in NAMES for kind in ("bare", "full")]
    forms += itertools.product(("plain", "odd"), fields, USAGES)
    for (names, kind, usage), detector in zip(dict.fromkeys(forms), itertools.cycle(Detector)):
        table, occasions = USAGES[usage]
        given = points(NAMES[names], fields[kind], table)
        yield f"{names}_{kind}_{usage}", given, occasions, detector


def write_with_captures(folder, key, made, given):
    """An animal for each detector that works, and a second capture so that one moves."""
    (folder / key).write_bytes(made.text.encode())
    (folder / f"{key}.R").write_bytes(made.script.encode())
    usage = np.ones((len(given.names), 1)) if given.usage is None else given.usage
    working = np.flatnonzero(usage.any(axis=1))
    with open(folder / f"{key}.csv", "w", newline="", encoding="utf-8") as file:
        rows = ([1, 100 + at, 1 + (usage[at] > 0).argmax(), given.names[at]] for at in working)
        csv.writer(file).writerows([["session", "animal", "occasion", "trap"], *rows])
    return [str(at + 1) for at in working]


def check_covariates(told, key, given):
    for place, (name, values) in enumerate(given.covariates.items(), 1):
        got, is_number = told[f"{key}.{place}"], name not in TEXTS
        assert told[f"{key}.is_number"][place - 1] == str(is_number).upper(), (key, name)
        assert got == [value or None for value in values], (key, name)


READ_CAPTURES = 'read.csv("{key}.csv", colClasses = "character", na.strings = "")'
TELL_COVARIATES = """
    tell("{key}.is_number", vapply(found, is.numeric, NA)); tell("{key}.fields", names(found))
    for (i in seq_along(found)) tell(paste0("{key}.", i), found[[i]])
"""


@pytest.mark.study(quick=1)
def test_secr_gets_the_user_s_names_and_values(tmp_path):
    rlang.require("secr")
    lines, caught_at = "", {}
    for key, given, _, detector in every_form():
        caught_at[key] = write_with_captures(tmp_path, key, secr(given, key, detector), given)
        lines += f"""
            source("{{key}}.R"); caught <- make.capthist({READ_CAPTURES}, traps)
            tell("{{key}}", rownames(traps)); tell("{{key}}.usage", t(rbind(usage(traps), 0)))
            tell("{{key}}.at", apply(caught, 1, function(seen) which(colSums(rbind(seen)) > 0)))
            found <- covariates(traps(caught)); {TELL_COVARIATES}
        """.format(key=key)
    told = rlang.run(tmp_path, lines)
    for key, given, _, _ in every_form():
        assert told[key] == given.names and told[f"{key}.at"] == caught_at[key]
        assert told[f"{key}.fields"] == list(rtext.variables(list(given.covariates)).values())
        if given.usage is not None:
            usage = np.array(told[f"{key}.usage"], float)[: given.usage.size]
            assert usage.tolist() == given.usage.ravel().tolist()
        check_covariates(told, key, given)


@pytest.mark.study(quick=1)
def test_oscr_gets_the_user_s_names_and_values(tmp_path):
    rlang.require("oSCR")
    lines, caught_at = "", {}
    for key, given, occasions, detector in every_form():
        made = oscr(given, occasions, key, detector)
        caught_at[key] = write_with_captures(tmp_path, key, made, given)
        lines += f"""
            source("{{key}}.R"); edf <- {READ_CAPTURES}
            run_comment("{{key}}.R", "^data <-"); frame <- data$scrFrame
            tell("{{key}}", tdf$trap)
            tell("{{key}}.at", apply(apply(frame$caphist[[1]], 1:2, sum), 1, which.max))
            effort <- frame$trapOperation[[1]] == 1
            for (k in seq_along(frame$trapCovs[[1]]))
              effort[, k] <- effort[, k] * exp(c(frame$trapCovs[[1]][[k]]$log_effort, 0 * tdf$X)[
                seq_len(nrow(tdf))])
            tell("{{key}}.usage", t(effort) * 1)
            found <- frame$trapCovs[[1]][[1]][-1]; {TELL_COVARIATES}
        """.format(key=key)
    told = rlang.run(tmp_path, lines)
    for key, given, occasions, _ in every_form():
        assert told[key] == given.names and told[f"{key}.at"] == caught_at[key]
        usage = np.array(given.usage_cells(occasions), float).ravel()
        assert np.array(told[f"{key}.usage"], float) == pytest.approx(usage), key
        check_covariates(told, key, given)


@pytest.mark.study(quick=0)
@pytest.mark.parametrize(
    ("detector", "usage", "model"),
    [
        (Detector.COUNT, "lone", "p0 ~ lure), encmod = 'P'"),
        (Detector.COUNT, "lone_days", "p0 ~ offset(log_effort)), encmod = 'P'"),
        (Detector.PROXIMITY, "parts", "p0 ~ lure + offset(log_effort)), encmod = 'CLOG'"),
    ],
)
def test_oscr_recovers_the_truth(detector, usage, model, tmp_path):
    rlang.require("oSCR")
    table, occasions = USAGES[usage]
    given = points(NAMES["odd"], {"lure": "TF"} if "lure" in model else {}, table)
    effort = np.array(given.usage_cells(occasions), float)
    rate, random = 2 / effort.sum(axis=1).mean(), np.random.default_rng(1)
    steps = np.arange(-1600, 6000, 400), np.arange(-1600, 3200, 400)
    cells = given.xy[0] + np.array(list(itertools.product(*steps)))
    homes = cells[random.integers(len(cells), size=300)]
    hazard = rate * np.exp(-((homes[:, None] - given.xy) ** 2).sum(axis=-1) / (2 * 450**2))
    counts = random.poisson(hazard[..., None] * effort)
    counts = counts if detector == Detector.COUNT else counts.clip(0, 1)
    seen = np.repeat(np.argwhere(counts), counts[counts > 0], axis=0)
    write_with_captures(tmp_path, "tdf", oscr(given, occasions, "tdf", detector), given)
    with open(tmp_path / "tdf.csv", "w", newline="", encoding="utf-8") as file:
        rows = ([1, animal, occasion + 1, given.names[trap]] for animal, trap, occasion in seen)
        csv.writer(file).writerows([["session", "animal", "occasion", "trap"], *rows])
    np.savetxt(tmp_path / "cells.txt", cells, header="X Y", comments="")
    lines = f"""
        source("tdf.R"); edf <- {READ_CAPTURES.format(key="tdf")}; run_comment("tdf.R", "^data <-")
        cells <- structure(list(read.table("cells.txt", header = TRUE)), class = "ssDF")
        fit <- oSCR.fit(model = list(D ~ 1, {model.replace("), enc", ", sig ~ 1), enc")},
          scrFrame = data$scrFrame, ssDF = cells, se = FALSE)
        for (i in 1:nrow(fit$outStats)) tell(fit$outStats[i, 1], exp(fit$outStats[i, 2]))
    """
    told = {name: float(value) for name, (value,) in rlang.run(tmp_path, lines).items()}
    print(told, rate, 300 / len(cells))
    assert told["p0.(Intercept)"] == pytest.approx(rate, rel=0.25)
    assert told["sig.(Intercept)"] == pytest.approx(450, rel=0.1)
    assert told["d0.(Intercept)"] == pytest.approx(300 / len(cells), rel=0.15)
