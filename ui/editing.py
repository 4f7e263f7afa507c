"""Sets a detector layer up for editing by hand."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable

from qgis.core import (
    QgsDefaultValue,
    QgsEditorWidgetSetup,
    QgsExpression,
    QgsFieldConstraints,
    QgsVectorLayer,
)

from ..core.field.names import highest_number
from . import compat

EDITS = (
    "featureAdded",
    "featureDeleted",
    "geometryChanged",
    "attributeValueChanged",
    "afterRollBack",
)
"""The signals by which a layer tells that its features have changed."""
COMPUTED = ("x", "y", "latitude", "longitude", "lambda0", "detections", "worth")
"""Fields that follow from where a detector stands. No step reads what is typed into them."""
_ROUND = "scr_design/round_of"
_HIGHEST_IN_USE = r"""maximum(try(to_int(regexp_substr(to_string("id"), '([0-9]{1,9})$')), 0))"""


def hide_field(layer: QgsVectorLayer, field: str) -> None:
    """Hides a field, if the layer has it, from the form and from the attribute table."""
    index = layer.fields().indexOf(field)
    if index >= 0:
        layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("Hidden", {}))
        table = layer.attributeTableConfig()
        table.setColumnHidden([column.name for column in table.columns()].index(field), True)
        layer.setAttributeTableConfig(table)


def prepare_for_edits(layer: QgsVectorLayer, highest_id: int) -> None:
    """Sets a detector layer's defaults so that its fields stay right as the user edits it.

    A new point takes the next id above `highest_id` and any in use, without opening a form. A moved
    point takes its new coordinates.
    """
    on_moving = {"x": "$x", "y": "$y"}
    if layer.crs().isValid():
        layer_crs = QgsExpression.quotedString(layer.crs().authid() or f"WKT:{layer.crs().toWkt()}")
        for name, axis in (("longitude", "x"), ("latitude", "y")):
            on_moving[name] = f"{axis}(transform($geometry, {layer_crs}, 'EPSG:4326'))"
    on_adding = {"id": f"max({highest_id}, coalesce({_HIGHEST_IN_USE}, 0)) + 1", "new": "1"}
    for name, expression in (on_moving | on_adding).items():
        if (index := layer.fields().indexOf(name)) >= 0:
            layer.setDefaultValueDefinition(index, QgsDefaultValue(expression, name in on_moving))
    if (index := layer.fields().indexOf("id")) >= 0:
        # So that a pasted copy gets an id of its own.
        layer.setFieldConstraint(index, QgsFieldConstraints.Constraint.ConstraintUnique)
    form = layer.editFormConfig()
    form.setSuppress(compat.NO_FORM)
    layer.setEditFormConfig(form)
    lock_fields(layer, COMPUTED)


def lock_fields(layer: QgsVectorLayer, names: Iterable[str]) -> None:
    """Makes these fields read-only, where the layer has them."""
    form = layer.editFormConfig()
    indices = [index for index in map(layer.fields().indexOf, names) if index >= 0]
    if not all(map(form.readOnly, indices)):
        for index in indices:
            form.setReadOnly(index, True)
        layer.setEditFormConfig(form)


def as_saved(value: object) -> str:
    """Returns a cell as text. Until it is saved, a whole number from an expression is a float."""
    return "" if compat.is_null(value) else str(value).removesuffix(".0")


def round_digest(layer: QgsVectorLayer) -> str:
    """Returns text that changes with the detectors' places, names, blocks or visiting order."""
    names = [name for name in ("id", "block", "stop") if name in layer.fields().names()]
    rows = sorted(
        str([point.geometry().asWkt(7), *(as_saved(point[name]) for name in names)])
        for point in layer.getFeatures()
    )
    return hashlib.sha256("".join(rows).encode()).hexdigest()


def mark_round(layer: QgsVectorLayer) -> None:
    """Records the detectors as they now are, as those for which a route was planned."""
    layer.setCustomProperty(_ROUND, round_digest(layer))


def has_left_its_round(layer: QgsVectorLayer) -> bool:
    """Returns whether the detectors have changed since `mark_round`."""
    return bool(marked := layer.customProperty(_ROUND)) and marked != round_digest(layer)


def retire_ids(layer: QgsVectorLayer) -> None:
    """Records the highest id in use, so that none is given again if its detector is deleted."""
    index = layer.fields().indexOf("id")
    if before := re.match(r"max\((\d+),", layer.defaultValueDefinition(index).expression()):
        in_use = highest_number([str(value) for value in layer.uniqueValues(index)])
        prepare_for_edits(layer, max(int(before[1]), in_use))
