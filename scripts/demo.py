"""Designs a survey on the example landscape, and writes everything to the folder given."""

import sys
from pathlib import Path

from headless import qgis_with_plugin

with qgis_with_plugin():
    from qgis import processing

    from scr_design.plugin import example

    folder = Path(sys.argv[1]).resolve()
    files = {"OUTPUT": "detectors.gpkg", "COVERAGE": "coverage.tif", "REPORT": "report.html"}
    files["ROUTE"] = "route.gpkg"
    layers = example.write_layers(folder)
    parameters = example.design_parameters(layers) | example.field_parameters(layers)
    parameters.update({name: str(folder / file) for name, file in files.items()})
    print("Designing a survey. The first run also compiles, which takes about a minute.")
    result = processing.run("scrdesign:optimize", parameters)
    print(f"{parameters['COUNT']} detectors should detect {result['EN']:.0f} animals,")
    print(f"and estimate density with a total error of {result['TOTAL_ERROR']:.1%}.")
    print(f"A round of them takes {result['FIELD_DAYS']:.0f} days from the base camp.")
    print(f"Open {result['REPORT']}")
