"""Small files with the shapes of real ones that were once misread. Each has its right result."""

import json
import re
from pathlib import Path

import gis
import pytest
from qgis.core import QgsProcessingException

CASES = sorted(path.parent for path in Path(__file__).parent.glob("imports/*/expect.json"))
assert CASES, "pytest would skip a test that has no cases"


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_the_file_is_read_rightly_or_refused(folder):
    case = json.loads((folder / "expect.json").read_text())
    inputs = {
        k: str(folder / v) if k.endswith("_FILE") else v for k, v in case["parameters"].items()
    }
    inputs |= dict.fromkeys(("STATIONS", "DETECTIONS"), gis.TEMPORARY)
    wanted = case["expect"]
    if "error_mentions" in wanted:
        with pytest.raises(QgsProcessingException, match=re.escape(wanted["error_mentions"])):
            gis.run("importsurvey", **inputs)
        return
    result = gis.run("importsurvey", **inputs)
    assert wanted.pop("warning_mentions", "") in result["WARNINGS"]
    result["total_effort"] = gis.column(result["STATIONS"], "effort").sum()
    result["station_detections"] = gis.column(result["STATIONS"], "detections").tolist()
    result["first_xy"] = gis.coordinates(result["STATIONS"])[0].tolist()
    result["first_time"] = next(result["DETECTIONS"].getFeatures()).attributes()[2]
    assert {name: result[name] for name in wanted} == wanted
