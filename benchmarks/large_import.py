"""Imports a million rows of Camtrap DP in a process of its own, and prints what that cost."""

import datetime as dt
import json
import tempfile
from pathlib import Path

import harness  # isort: split

import numpy as np
from headless import qgis_with_plugin

ROWS, STATIONS, DAYS = 1_000_000, 2000, 200
START = dt.datetime(2021, 1, 1)

with qgis_with_plugin(), tempfile.TemporaryDirectory() as name:
    import gis

    folder, random = Path(name), np.random.default_rng(1)
    with open(folder / "deployments.csv", "w") as file:
        file.write("deploymentID,locationID,latitude,longitude,deploymentStart,deploymentEnd\n")
        for at in range(STATIONS):
            place = f"{20 + at // 50 / 100:.2f},{74 + at % 50 / 100:.2f}"
            file.write(f"d{at},K{at},{place},2021-01-01T00:00:00Z,2021-08-01T00:00:00Z\n")
    with open(folder / "observations.csv", "w") as file:
        file.write("observationID,deploymentID,eventID,eventStart,scientificName,individualID\n")
        drawn = random.integers(0, [STATIONS, DAYS * 86400, 20_000], (ROWS, 3))
        for row, (station, second, animal) in enumerate(drawn):
            moment = (START + dt.timedelta(seconds=int(second))).isoformat()
            file.write(f"o{row},d{station},e{row},{moment}Z,Lynx lynx,L{animal}\n")
    files = {"DETECTIONS_FILE": "observations.csv", "STATIONS_FILE": "deployments.csv"}
    files |= {"STATIONS": "stations.gpkg", "DETECTIONS": "detections.gpkg", "REPORT": "report.html"}
    inputs = {key: str(folder / file_name) for key, file_name in files.items()}
    seconds, result = harness.timed(lambda: gis.run("importsurvey", **inputs))
    megabytes = harness.peak_megabytes()
    print(
        json.dumps({"seconds": seconds, "megabytes": megabytes, "rows": result["DETECTION_COUNT"]})
    )
