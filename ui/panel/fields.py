"""Boxes that each give one or two Processing parameters, and nothing when left empty."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayer, QgsProject
from qgis.gui import (
    QgsFieldComboBox,
    QgsFileWidget,
    QgsMapLayerComboBox,
    QgsProjectionSelectionWidget,
)
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QLineEdit, QSizePolicy, QWidget

from ...core.errors import InputError
from ...core.text import tr

Parameters = dict[str, Any]


def narrow(box: QComboBox) -> QComboBox:
    """Keeps a long entry of a combo box from widening the dock, and returns the box."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(6)
    box.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 24)
    return box


def show_layer(box: QgsMapLayerComboBox, layer_id: str) -> None:
    """Makes a box show this layer, or the blank. It offers no private layer, such as a pack's."""
    layers = QgsProject.instance().mapLayers()
    private = QgsMapLayer.LayerFlag.Private
    box.setExceptedLayerList([layer for layer in layers.values() if layer.flags() & private])
    box.setLayer(layers.get(layer_id))


class Field(QWidget):
    """The widgets, side by side, with which the user sets the Processing parameter `name`."""

    changed = pyqtSignal()

    def __init__(self, name: str, *parts: QWidget) -> None:
        super().__init__()
        self.name = name
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(4)
        for part in parts:
            row.addWidget(part)
        if parts:
            self.setFocusProxy(parts[0])

    @property
    def names(self) -> list[str]:
        """The parameters that it stands for."""
        return [self.name]

    def make_room_for(self, other: QWidget) -> None:
        """Narrows the first widget to a short number's width, and puts `other` after it."""
        self.focusProxy().setMaximumWidth(7 * self.fontMetrics().height() * 2 // 3)
        self.layout().addWidget(other)

    def parameters(self) -> Parameters:
        """Returns the parameters that are set, by name. Bad input raises an InputError."""
        raise NotImplementedError

    def state(self) -> Any:
        """Returns what the user has entered, in a form that can be stored as JSON."""
        raise NotImplementedError

    def restore(self, state: Any) -> None:
        """Shows what `state` returned earlier. None gives the state of a new project."""
        raise NotImplementedError


class LayerField(Field):
    """A choice of layer.

    It remembers the chosen layer's id, since QGIS's box would take another layer when the chosen
    one is removed.
    """

    def __init__(self, name: str, kind: Any) -> None:
        self.box, self._id = QgsMapLayerComboBox(), ""
        self.box.setFilters(kind)
        self.box.setAllowEmptyLayer(True)
        super().__init__(name, narrow(self.box))
        self.box.activated.connect(self._on_choice)
        QgsProject.instance().layersAdded.connect(self._show)
        QgsProject.instance().layersRemoved.connect(self._show)
        self._show()

    def _on_choice(self) -> None:
        layer = self.box.currentLayer()
        self._id = layer.id() if layer is not None else ""
        self.changed.emit()

    def _show(self) -> None:
        show_layer(self.box, self._id)

    def parameters(self) -> Parameters:
        if self._id and QgsProject.instance().mapLayer(self._id) is None:
            message = tr("Its layer was removed from the project. Choose another, or the blank.")
            raise InputError(self.name, message)
        return {self.name: self._id} if self._id else {}

    def state(self) -> str:
        return self._id

    def restore(self, state: Any) -> None:
        self._id = state if isinstance(state, str) else ""
        self._show()


class ColumnField(Field):
    """A choice among the fields of the layer that is chosen in `source`."""

    def __init__(self, name: str, source: LayerField) -> None:
        self.box, self._source, self._column = QgsFieldComboBox(), source, ""
        self.box.setAllowEmptyFieldName(True)
        super().__init__(name, narrow(self.box))
        self.box.activated.connect(self._on_choice)
        source.box.layerChanged.connect(self._show)
        source.changed.connect(self._on_choice)  # Another layer may lack the field.

    def _on_choice(self) -> None:
        self._column = self.box.currentField()
        self.changed.emit()

    def _show(self) -> None:
        self.box.setLayer(self._source.box.currentLayer())
        self.box.setField(self._column)

    def parameters(self) -> Parameters:
        if not (self._column and self._source.parameters()):
            return {}
        if self._column not in self.box.fields().names():
            message = tr("The layer no longer has the field “{0}”. Choose another, or the blank.")
            raise InputError(self.name, message.format(self._column))
        return {self.name: self._column}

    def state(self) -> str:
        return self._column

    def restore(self, state: Any) -> None:
        self._column = state if isinstance(state, str) else ""
        self._show()


class FileField(Field):
    """A choice of one file or several. Paths are kept relative to the project, to move with it."""

    def __init__(self, name: str, may_be_several: bool = False) -> None:
        self.box = QgsFileWidget()
        if may_be_several:
            self.box.setStorageMode(QgsFileWidget.StorageMode.GetMultipleFiles)
        super().__init__(name, self.box)
        self.box.fileChanged.connect(self.changed)

    def _paths(self) -> list[str]:
        text = self.box.filePath().strip()
        return list(QgsFileWidget.splitFilePaths(text)) if text else []

    def parameters(self) -> Parameters:
        return {self.name: ";".join(paths)} if (paths := self._paths()) else {}

    def state(self) -> list[str]:
        return list(map(QgsProject.instance().writePath, self._paths()))

    def restore(self, state: Any) -> None:
        project = QgsProject.instance()
        paths = [project.readPath(str(path)) for path in state] if isinstance(state, list) else []
        self.blockSignals(True)
        self.box.setFilePath(" ".join(f'"{path}"' if paths[1:] else path for path in paths))
        self.box.setDefaultRoot(project.homePath())
        self.blockSignals(False)


class CrsField(Field):
    """A choice of CRS, or of none, which `hint` then explains."""

    def __init__(self, name: str, hint: str) -> None:
        self.box = QgsProjectionSelectionWidget()
        self.box.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.box.setNotSetText(hint)
        narrow(self.box.findChild(QComboBox)).setMinimumWidth(0)
        super().__init__(name, self.box)
        self.box.crsChanged.connect(self.changed)

    def parameters(self) -> Parameters:
        return {self.name: text} if (text := self.state()) else {}

    def state(self) -> str:
        crs = self.box.crs()
        return str(crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt())

    def restore(self, state: Any) -> None:
        self.blockSignals(True)
        self.box.setCrs(QgsCoordinateReferenceSystem(state if isinstance(state, str) else ""))
        self.blockSignals(False)


class ChoiceField(Field):
    """A choice among options, whose parameter is the index of the chosen one."""

    def __init__(self, name: str, options: Sequence[str]) -> None:
        self.box = QComboBox()
        self.box.addItems(options)
        super().__init__(name, narrow(self.box))
        self.box.activated.connect(self.changed)

    def parameters(self) -> Parameters:
        return {self.name: self.state()}

    def state(self) -> int:
        return int(self.box.currentIndex())

    def restore(self, state: Any) -> None:
        self.box.setCurrentIndex(state if state in range(self.box.count()) else 0)


class SwitchField(Field):
    """A box to tick, which gives its parameter only while it is ticked."""

    def __init__(self, name: str, text: str) -> None:
        self.box = QCheckBox(text)
        super().__init__(name, self.box)
        self.box.clicked.connect(self.changed)

    def parameters(self) -> Parameters:
        return {self.name: True} if self.state() else {}

    def state(self) -> bool:
        return bool(self.box.isChecked())

    def restore(self, state: Any) -> None:
        self.box.setChecked(state is True)


class TextField(Field):
    """A line of text, which shows `hint` in grey while it is empty."""

    def __init__(self, name: str, hint: str = "") -> None:
        self.edit, self.hint = QLineEdit(), hint
        self.edit.setPlaceholderText(hint)
        super().__init__(name, self.edit)
        self.edit.textEdited.connect(self.changed)

    def parameters(self) -> Parameters:
        return {self.name: text} if (text := self.edit.text().strip()) else {}

    def state(self) -> Any:
        return self.edit.text()

    def restore(self, state: Any) -> None:
        self.edit.setText(state if isinstance(state, str) else "")


class InputUnit(NamedTuple):
    """A unit in which a number may be typed.

    The number times `factor` is given as `parameter`, together with the fixed parameters in `also`.
    """

    label: str
    parameter: str
    factor: float = 1.0
    also: tuple[tuple[str, int], ...] = ()


def read_number(text: str, parameter: str) -> float:
    """Returns a typed number, which may have a decimal comma.

    Text that is no number, or is ambiguous as 1,500 is, raises an InputError for `parameter`.
    """
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text):
        message = tr("“{0}” could be read in two ways. Write {1}, or use a decimal point.")
        raise InputError(parameter, message.format(text, text.replace(",", "")))
    try:
        value = float(re.sub(r"\s", "", text).replace("−", "-").replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(parameter, tr("“{0}” is not a number. Type digits alone.").format(text))
    return value


class NumberField(TextField):
    """A box for a number.

    With `units`, the user's choice of unit decides which parameter it sets.
    """

    def __init__(self, name: str, hint: str = "", units: Sequence[InputUnit] = ()) -> None:
        self.units, self.box = units or [InputUnit("", name)], QComboBox()
        self.box.addItems([unit.label for unit in self.units])
        super().__init__(name, hint)
        self.box.activated.connect(self.changed)
        if units:
            self.make_room_for(narrow(self.box))

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(unit.parameter for unit in self.units))

    def parameters(self) -> Parameters:
        text = self.edit.text().strip()
        unit = self.units[self.box.currentIndex()]
        if not text:
            return {}
        value = read_number(text, unit.parameter) * unit.factor
        return {unit.parameter: int(value) if value.is_integer() else value, **dict(unit.also)}

    def state(self) -> list[Any]:
        return [self.edit.text(), self.box.currentIndex()]

    def restore(self, state: Any) -> None:
        text, unit = state if isinstance(state, list) and len(state) == 2 else ("", 0)
        super().restore(text)
        self.box.setCurrentIndex(unit if unit in range(len(self.units)) else 0)
