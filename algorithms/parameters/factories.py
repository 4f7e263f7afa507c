"""One-line constructors for parameters. Each takes its help text, so that none goes without."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis import core
from qgis.core import QgsProcessingParameterDefinition as Definition

from ...core.text import tr
from ...ui import compat


def described(parameter: Definition, help_text: str) -> Definition:
    """Gives `parameter` its help text, and returns it."""
    parameter.setHelp(help_text)
    return parameter


def advanced(*parameters: Definition) -> list[Definition]:
    """Moves `parameters` to the advanced part of the dialog, and returns them as a list."""
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | compat.ADVANCED)
    return list(parameters)


def in_dialog(value: Any, parameter: Definition) -> Definition:
    """Makes `value` the default of `parameter` in the dialog alone, and returns the parameter.

    Scripts thus keep the behaviour that they were written for.
    """
    parameter.setGuiDefaultValueOverride(value)
    return optional(parameter)


def optional(parameter: Definition) -> Definition:
    """Marks `parameter` as optional, and returns it.

    One that is added to a released algorithm must be, or the designer calls older models invalid.
    """
    parameter.setFlags(parameter.flags() | compat.OPTIONAL)
    return parameter


# Numbers have no limits here: `core` checks them, and says what is wrong and how to mend it.
def number(
    name: str, label: str, help_text: str, default: float | None = None, decimals: int = 2
) -> Definition:
    """Returns a parameter for a real number, whose box shows so many `decimals`.

    Without a default, it may be left empty.
    """
    made = core.QgsProcessingParameterNumber(name, label, compat.DOUBLE, default, default is None)
    made.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return described(made, help_text)


def integer(name: str, label: str, help_text: str, default: int | None = None) -> Definition:
    """Returns a parameter for a whole number. Without a default, it may be left empty."""
    made = core.QgsProcessingParameterNumber(name, label, compat.INTEGER, default, default is None)
    return described(made, help_text)


def choice(
    name: str, label: str, help_text: str, options: Sequence[str], default: int = 0
) -> Definition:
    """Returns a parameter that takes one of `options`, by its index."""
    made = core.QgsProcessingParameterEnum(name, label, list(options), False, int(default))
    return described(made, help_text)


def switch(name: str, label: str, help_text: str, default: bool | None = False) -> Definition:
    """Returns a parameter that is on or off. Without a default, off differs from omitted."""
    # Optional, or the designer would call a model that lacks it invalid.
    return described(core.QgsProcessingParameterBoolean(name, label, default, True), help_text)


def text(name: str, label: str, help_text: str, default: str | None = None) -> Definition:
    """Returns a parameter for an optional line of text."""
    return described(
        core.QgsProcessingParameterString(name, label, default, False, True), help_text
    )


def features(
    name: str, label: str, help_text: str, *kinds: Any, required: bool = False
) -> Definition:
    """Returns a parameter for a vector layer with one of these `kinds` of geometry."""
    made = core.QgsProcessingParameterFeatureSource(name, label, list(kinds), None, not required)
    return described(made, help_text)


def field(
    name: str, label: str, help_text: str, layer: str, required: bool = False, many: bool = False
) -> Definition:
    """Returns a parameter for one field, or `many`, of the layer in the parameter named `layer`."""
    made = core.QgsProcessingParameterField(
        name, label, parentLayerParameterName=layer, allowMultiple=many, optional=not required
    )
    return described(made, help_text)


def matrix(name: str, label: str, help_text: str, headers: list[str]) -> Definition:
    """Returns a parameter for an optional table with these `headers` and any number of rows."""
    made = core.QgsProcessingParameterMatrix(name, label, 2, False, headers, None, True)
    return described(made, help_text)


def raster(name: str, label: str, help_text: str) -> Definition:
    """Returns a parameter for an optional raster layer."""
    return described(core.QgsProcessingParameterRasterLayer(name, label, None, True), help_text)


def layers(name: str, label: str, help_text: str, kind: Any, required: bool = False) -> Definition:
    """Returns a parameter for several layers of one `kind`."""
    made = core.QgsProcessingParameterMultipleLayers(name, label, kind, None, not required)
    return described(made, help_text)


def file(
    name: str, label: str, help_text: str, required: bool = False, filter_: str = ""
) -> Definition:
    """Returns a parameter for a file to read. Its chooser offers `filter_`, and then all files."""
    any_name = filter_ + ";;" * bool(filter_) + tr("All files") + " (*)"
    made = core.QgsProcessingParameterFile(name, label, optional=not required, fileFilter=any_name)
    return described(made, help_text)


def files(name: str, label: str, help_text: str) -> Definition:
    """Returns a parameter for several files to read, which may be left empty."""
    return layers(name, label, help_text, compat.FILES)


def crs(name: str, label: str, help_text: str) -> Definition:
    """Returns a parameter for an optional coordinate reference system."""
    return described(core.QgsProcessingParameterCrs(name, label, None, True), help_text)


def layer_output(
    name: str, label: str, help_text: str, kind: Any = compat.POINTS, optional: bool = False
) -> Definition:
    """Returns a parameter for a vector layer to write, with this `kind` of geometry."""
    made = core.QgsProcessingParameterFeatureSink(name, label, kind, None, optional, True)
    return described(made, help_text)


def raster_output(name: str, label: str, help_text: str, by_default: bool = True) -> Definition:
    """Returns a parameter for an optional raster to write, skipped unless `by_default`."""
    made = core.QgsProcessingParameterRasterDestination(name, label, None, True, by_default)
    return described(made, help_text)


def file_output(
    name: str, label: str, help_text: str, file_filter: str, by_default: bool = True
) -> Definition:
    """Returns a parameter for an optional file to write, skipped unless `by_default`."""
    made = core.QgsProcessingParameterFileDestination(
        name, label, file_filter, None, True, by_default
    )
    return described(made, help_text)


def report_output() -> Definition:
    help_text = tr(
        "One HTML file with the verdict, figures, plots and inputs. It opens in a browser."
    )
    return file_output("REPORT", tr("Report"), help_text, "HTML files (*.html)")


def numeric_outputs(**labels: str) -> list[core.QgsProcessingOutputNumber]:
    """Returns a numeric output for each keyword, which is its name, with the value as its label."""
    return [core.QgsProcessingOutputNumber(name, label) for name, label in labels.items()]


def text_output(name: str, label: str) -> core.QgsProcessingOutputString:
    """Returns an output that holds text."""
    return core.QgsProcessingOutputString(name, label)


def seed() -> Definition:
    help_text = tr(
        "The same seed gives the same result. Change it to see another, equally valid one."
    )
    return integer("SEED", tr("Random seed"), help_text, 1)


def assume_metres() -> Definition:
    help_text = tr(
        "Tick this if the layers have no CRS, or a wrong one, and their coordinates are metres on "
        "one local grid. Nothing is then reprojected, and outputs have no latitude or longitude."
    )
    return switch("ASSUME_METRES", tr("Coordinates are metres: ignore the CRS"), help_text)
