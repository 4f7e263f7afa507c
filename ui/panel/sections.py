"""Boxes in sections that fold: what the panel's forms share."""

from __future__ import annotations

import re
from collections.abc import Mapping
from html import escape
from typing import Any, Callable

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QLabel, QVBoxLayout, QWidget

from .fields import Field, InputUnit, NumberField, Parameters


class Form(QWidget):
    """Boxes that each give Processing parameters.

    `definition` finds a parameter's Processing definition, for its help and its default.
    """

    changed = pyqtSignal()

    def __init__(self, definition: Callable[[str], Any]) -> None:
        super().__init__()
        self._definition = definition
        self.fields: dict[str, Field] = {}
        self.sections: list[QgsCollapsibleGroupBoxBasic] = []
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(4, 2, 4, 2)
        self._column.setSpacing(2)

    def _section(self, title: str, is_open: bool = True) -> None:
        self.sections.append(QgsCollapsibleGroupBoxBasic(title))
        self._rows = QFormLayout(self.sections[-1])
        self._rows.setContentsMargins(6, 6, 6, 4)
        self._rows.setVerticalSpacing(3)
        self._rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._column.addWidget(self.sections[-1])
        self.sections[-1].setScrollOnExpand(True)
        self.sections[-1].setProperty("starts_open", is_open)

    def _add(self, label: str, field: Field, beside: str = "") -> None:
        """Adds a row for `field`, or puts it in that of the parameter named in `beside`."""
        helps = (escape(self._definition(name).help()) for name in field.names)
        field.setToolTip("".join(f"<p>{text}</p>" for text in helps))
        field.setProperty("label", label)
        if beside:
            self.fields[beside].make_room_for(field)
        elif label:
            self._rows.addRow(self._label(label), field)
        else:
            self._rows.addRow(field)
        self._register(field)

    def _label(self, text: str) -> QLabel:
        label = QLabel(text)
        label.setMinimumWidth(6 * self.fontMetrics().height())
        return label

    def _register(self, field: Field) -> None:
        self.fields[field.name] = field
        field.changed.connect(self.changed)

    def _number(self, label: str, name: str, hint: str = "", *units: InputUnit) -> None:
        default = self._definition(name).defaultValueForGui()
        self._add(label, NumberField(name, hint or (f"{default:g}" if default else ""), units))

    def fold(self) -> None:
        """Collapses the sections that start closed.

        Call it once the form is shown, since QGIS's boxes forget what they were told before.
        """
        for section in self.sections:
            section.setCollapsed(not section.property("starts_open"))

    def enter(self, states: Mapping[str, Any]) -> None:
        """Fills in these boxes, as the user might, and leaves the others."""
        for name, state in states.items():
            self.fields[name].restore(state)
        self.changed.emit()

    def parameters(self) -> Parameters:
        """Returns the Processing parameters of all enabled boxes, or raises an InputError."""
        found: Parameters = {}
        for field in self.fields.values():
            found |= field.parameters() if field.isEnabled() else {}
        return found

    def labels(self) -> dict[str, str]:
        """Returns the label of each parameter's box."""
        return {
            name: re.sub(r" \([^)]*\)$", "", label)
            for field in self.fields.values()
            if (label := field.property("label"))
            for name in field.names
        }

    def point_at(self, parameter: str) -> str | None:
        """Shows and focuses a parameter's box. Returns its label, or None if there is no box."""
        for field in self.fields.values():
            if parameter in field.names:
                for section in self.sections:
                    section.setCollapsed(section.isCollapsed() and not section.isAncestorOf(field))
                field.setFocus()
                return str(field.property("label") or "")
        return None

    def state(self) -> dict[str, Any]:
        """Returns what the user has entered in every box, in a form that can be stored as JSON."""
        return {name: field.state() for name, field in self.fields.items()}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Fills every box from what `state` returned earlier, and resets those that it lacks."""
        for name, field in self.fields.items():
            field.restore(state.get(name))
