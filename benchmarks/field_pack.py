"""Times a field pack on the example's project: terrain, hillshade, roads, and a round with days."""

from __future__ import annotations

import re
import tempfile
import time
from pathlib import Path

import harness
from headless import qgis_with_plugin


def _row(count: int, layers: dict[str, str], folder: Path) -> list[object]:
    import gis

    from scr_design.plugin import example

    inputs = example.design_parameters(layers) | example.field_parameters(layers)
    design = gis.run("layout", **inputs | {"COUNT": count}, ROUTE=gis.TEMPORARY)
    pdf = folder / f"{count}.pdf"
    given = {"DETECTORS": design["OUTPUT"], "ROUTE": design["ROUTE"], "FIELD_MAP": str(pdf)}
    began = time.process_time()
    seconds, _ = harness.timed(lambda: gis.run("export", **given))
    pages = len(re.findall(rb"/Type /Page\b", pdf.read_bytes()))
    working = time.process_time() - began
    return [count, design["FIELD_DAYS"], pages, seconds, working, pdf.stat().st_size / 1e6]


if __name__ == "__main__":
    with qgis_with_plugin(), tempfile.TemporaryDirectory() as scratch:
        from qgis.core import QgsProject

        from scr_design.plugin.example import write_layers, write_project

        QgsProject.instance().read(str(write_project(Path(scratch))))
        header = "Detectors", "Days", "Pages", "Seconds", "Processor seconds", "MB"
        harness.table("Field pack", header, [_row(70, write_layers(Path(scratch)), Path(scratch))])
