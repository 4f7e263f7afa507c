"""One random survey, written in each layout with decoy columns and bad rows, comes back."""

import datetime as dt

import gis
import numpy as np
import pytest
from qgis.core import QgsProcessingException

START, DAYS = dt.datetime(2021, 3, 13), 24


def day(number, form="%Y-%m-%d"):
    return (START + dt.timedelta(float(number))).strftime(form)


def random_survey(random):
    """Each camera's working days, and detections as animal, station and minute."""
    works = np.ones((7, 2, DAYS), bool)
    for camera in works.reshape(-1, DAYS)[random.integers(1, 5) :]:
        first = random.integers(2, 12)
        camera[first : first + random.integers(2, 9)] = False
    places = np.argwhere(works.any(axis=1))
    chosen = places[random.choice(len(places), 60, replace=False)]
    seen = [
        (f"F{random.integers(9)}", int(k), int(d * 1440 + random.integers(1440))) for k, d in chosen
    ]
    return works, seen


def outage(days):
    off = np.flatnonzero(~days)
    return [day(off[0]), day(off[-1])] if len(off) else ["", ""]


def operation_tables(form, works):
    """Further columns and rows of the stations file, and the operation file."""
    whole, up, cameras = [day(0), day(DAYS - 1)], works.any(axis=1), list(np.ndindex(7, 2))
    listed = ["Camera", "Start", "End"], [[k, c + 1, *whole] for k, c in cameras]
    bare = [], [[k] for k in range(7)]
    out = [[k + 1, c + 1, *outage(works[k, c])] for k, c in cameras if not works[k, c].all()]
    if form == "problems":
        header = ["Camera", "Setup_date", "Retrieval_date", "Problem1_from", "Problem1_to"]
        return header, [[k, c + 1, *whole, *outage(works[k, c])] for k, c in cameras], None
    if form == "outage file":
        return *listed, [["Station", "Camera", "Malfunction start", "Malfunction end"], *out]
    if form == "status":
        return *listed, [
            ["Station", "Camera", "from", "to", "Status"],
            *([*r, "Down"] for r in out),
        ]
    if form == "matrix":
        rows = ([f"{k + 1}__CAM_{c}", *works[k, c] * 1] for k, c in cameras)
        return *bare, [["", *(day(d, "X%Y.%m.%d") for d in range(DAYS))], *rows]
    if form == "daily":
        rows = ([k + 1, day(d), up[k, d] * 1] for k, d in np.ndindex(7, DAYS))
        return *bare, [["Station", "Date", "Active"], *rows]
    if form == "switches":
        rows = [["Station", "Camera", "Date", "Time", "State"]]
        for k, c in cameras:
            changes = np.flatnonzero(np.diff(works[k, c], prepend=False, append=False))
            rows += [
                [k + 1, c, day(d), "0:00", ("on", "off")[i % 2]] for i, d in enumerate(changes)
            ]
        return *bare, rows
    if form == "day numbers":
        return [f"Day{d + 1}" for d in range(DAYS)], [[k, *up[k] * 1] for k in range(7)], None
    return ["usage"], [[k, "".join(map(str, up[k] * 1))] for k in range(7)], None


TIMES = {
    "iso": (["DateTimeOriginal"], lambda d, m: [day(d) + f" {m // 60:02}:{m % 60:02}:00"]),
    "hhmm": (["Date", "Time"], lambda d, m: [day(d, "%d/%m/%Y"), m // 60 * 100 + m % 60]),
    "hours": (["Date", "Time"], lambda d, m: [day(d, "%m/%d/%Y"), f"{m / 60:.4f}"]),
    "days": (["Time"], lambda d, m: [f"{d + m / 1440:.7f}"]),
    "parts": (
        [f"Encounter.{part}" for part in ("year", "month", "day", "hour", "minutes")],
        lambda d, m: [*map(int, day(d).split("-")), m // 60, m % 60],
    ),
}
FORMS = (
    "problems",
    "outage file",
    "status",
    "matrix",
    "daily",
    "switches",
    "day numbers",
    "packed",
)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("time", TIMES)
def test_a_random_survey_comes_back(form, time, tmp_path):
    random = np.random.default_rng([FORMS.index(form), list(TIMES).index(time)])
    works, seen = random_survey(random)
    xy = gis.ORIGIN + 50 * random.permutation(400)[:14].reshape(7, 2)
    columns, rows, operation = operation_tables(form, works)
    axes, unit = [(["utm_x", "utm_y"], 1), (["x (km)", "y (km)"], 1000)][random.integers(2)]
    stations = [["X", "Station", "Notes", *axes, *columns]]
    stations += [[i, k + 1, "ridge", *xy[k] / unit, *rest] for i, (k, *rest) in enumerate(rows, 1)]

    header, cells = TIMES[time]
    written = [(a + "." * (random.random() < 0.1), k + 1, m) for a, k, m in seen]
    written += [("Unassigned", 1, 600), ("F1", 44, 700), ("F2", 2, 1440 * (DAYS + 3) + 77)]
    detections = [["ID", "Camera", "Individual", "Station", *header]]
    for row, (animal, station, minute) in enumerate(written):
        detections.append(
            [row, random.integers(1, 3), animal, station, *cells(*divmod(minute, 1440))]
        )

    inputs = {"CRS": gis.UTM, **dict.fromkeys(("STATIONS", "DETECTIONS"), gis.TEMPORARY)}
    for name, table in (
        ("STATIONS", stations),
        ("DETECTIONS", detections),
        ("OPERATION", operation),
    ):
        if table:
            mark, path = random.choice(list(",\t|")), tmp_path / f"{name}.csv"
            path.write_text("\n".join(mark.join(map(str, row)) for row in table))
            inputs[f"{name}_FILE"] = str(path)
    if form in FORMS[-2:]:
        if time != "days":
            with pytest.raises(QgsProcessingException, match="START_DATE"):
                gis.run("importsurvey", **inputs)
        inputs["START_DATE"] = day(0)
    result = gis.run("importsurvey", **inputs)

    assert gis.coordinates(result["STATIONS"]) == pytest.approx(xy)
    assert (
        gis.column(result["STATIONS"], "effort").tolist() == works.any(axis=1).sum(axis=1).tolist()
    )
    found = [tuple(row.attributes()[:3]) for row in result["DETECTIONS"].getFeatures()]
    assert found == [
        (a, str(k + 1), (START + dt.timedelta(minutes=m)).isoformat()) for a, k, m in seen
    ]
    assert all(
        word in result["WARNINGS"] for word in ("Unidentified", "Unknown station", "Outside")
    )
