"""Plans one route over large invented hills, as the toolbox does, and prints its figures."""

from __future__ import annotations

import json
import math
import sys
import tempfile
from pathlib import Path

import harness
import numpy as np
from headless import qgis_with_plugin


def _figures(times: int, folder: Path) -> dict[str, float]:
    """500 detectors, 24,000 km² and 5,000 km of road, each so many `times` over."""
    import gis
    import hills

    size, random = np.array([200_000, 120_000]) * math.sqrt(times), np.random.default_rng(1)
    heights = hills.hills(1, *size).values
    roads = hills.winding_roads(1, *size, 5e6 * times).paths
    lakes = hills.lakes(1, *size, 60 * times, 1200).paths
    given = {
        "DETECTORS": gis.points(gis.ORIGIN + random.uniform(0, size, (500 * times, 2))),
        "BASE": gis.points([gis.ORIGIN + roads[0][0]]),
        "ROADS": gis.layer(
            "LineString", ["LINESTRING" + gis.path_text(gis.ORIGIN + p) for p in roads]
        ),
        "BARRIERS": gis.layer(
            "Polygon", [f"POLYGON({gis.path_text(gis.ORIGIN + p)})" for p in lakes]
        ),
        "ELEVATION": gis.raster(folder / "heights.tif", heights, 90.0, gis.ORIGIN),
        "WALK_SPEED": 3,
        "REPORT": str(folder / "route.html"),
    }
    del heights
    gis.run("route", **given | {"DETECTORS": gis.points(gis.ORIGIN + 4e3 * np.eye(2) + 9e3)})
    seconds, result = harness.timed(lambda: gis.run("route", **given))
    return {"seconds": seconds, "megabytes": harness.peak_megabytes(), "hours": result["HOURS"]}


if __name__ == "__main__":
    with qgis_with_plugin(), tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(_figures(int(sys.argv[1]), Path(scratch))))
