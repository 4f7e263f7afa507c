"""Designs a survey on the example landscape, and writes everything to the folder given."""

import sys
from pathlib import Path

from headless import qgis_with_plugin

with qgis_with_plugin():
    from qgis import processing

    from scr_design.plugin import example

    folder = Path(sys.argv[1]).resolve()
    files = {"OUTPUT": "detectors.gpkg", "COVERAGE": "coverage.tif", "REPORT": "report.html"}
    parameters = example.design_parameters(example.write_layers(folder))
    parameters.update({name: str(folder / file) for name, file in files.items()})
    print("Designing a survey. The first run also compiles, which takes about half a minute.")
    result = processing.run("scrdesign:optimize", parameters)
    print(f"{parameters['COUNT']} detectors should detect {result['EN']:.0f} animals,")
    print(f"and estimate density with a total error of {result['TOTAL_ERROR']:.1%}.")
    print(f"Open {result['REPORT']}")
