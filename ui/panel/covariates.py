"""A row for each covariate: its raster, what it acts on, its coefficient and its curve."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QGridLayout, QLabel, QToolButton, QVBoxLayout, QWidget

from ...core.errors import InputError
from ...core.plots import palette
from ...core.text import tr
from .. import compat
from .fields import ChoiceField, Field, LayerField, Parameters, TextField, read_number

_KINDS = ("DENSITY", "DETECTION")
_REACH = 2  # standard deviations on each side


class ResponseCurve(QWidget):
    """A small plot of how a covariate's coefficient changes density or detection."""

    def __init__(self) -> None:
        super().__init__()
        self._coefficient: float | None = None
        line = self.fontMetrics().height()
        self.setFixedSize(6 * line, 3 * line)
        self.setToolTip(
            tr(
                "How density or detection changes from 2 standard deviations below the raster's "
                "mean in the region to 2 above it."
            )
        )

    def show_coefficient(self, coefficient: float | None) -> None:
        """Draws the curve for this coefficient, or an empty frame for None."""
        self._coefficient = coefficient
        self.update()

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        frame = QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor(palette.GREY))
        painter.drawRect(frame)
        slope = self._coefficient
        frame = frame.adjusted(3, 2, -3, -2)
        if slope is not None and abs(slope) < 20:
            effects = [math.exp(slope * _REACH * (step / 10 - 1)) for step in range(21)]
            top = max(*effects, 2) * 1.5  # The words go above the curve.
            points = (
                frame.bottomLeft() + QPointF(frame.width() * step / 20, -frame.height() * y / top)
                for step, y in enumerate(effects)
            )
            painter.setPen(QPen(QColor(palette.DETECTOR), 2))
            painter.drawPolyline(QPolygonF(list(points)))
            side = Qt.AlignmentFlag.AlignLeft if slope >= 0 else Qt.AlignmentFlag.AlignRight
            words = tr("×{0:.3g} per sd").format(math.exp(slope))
            painter.drawText(frame, side | Qt.AlignmentFlag.AlignTop, words)
        painter.end()


class _Row(QWidget):
    def __init__(self, owner: CovariateRows) -> None:
        super().__init__()
        self.raster = LayerField("DENSITY_RASTERS", compat.RASTER_LAYERS)
        self.kind = ChoiceField("", [tr("on density"), tr("on detection")])
        self.coefficient = TextField("DENSITY_COEFFICIENTS", tr("coefficient"))
        self.coefficient.setToolTip(
            tr("0.7 doubles it for each standard deviation; −0.7 halves it.")
        )
        self.fields = self.raster, self.kind, self.coefficient
        self._curve, remove = ResponseCurve(), QToolButton()
        remove.setIcon(QgsApplication.getThemeIcon("/symbologyRemove.svg"))
        remove.setToolTip(tr("Remove this covariate"))
        remove.clicked.connect(lambda: owner.remove(self))
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(3)
        grid.addWidget(self.raster, 0, 0, 1, 2)
        grid.addWidget(self.coefficient, 1, 0)
        grid.addWidget(self.kind, 1, 1)
        grid.setColumnStretch(0, 2)
        grid.setColumnStretch(1, 3)
        grid.addWidget(self._curve, 0, 2, 2, 1)
        grid.addWidget(remove, 0, 3)
        for field in self.fields:
            field.changed.connect(owner.changed)
        self.coefficient.edit.textChanged.connect(self._draw)

    def _draw(self, text: str) -> None:
        self._curve.show_coefficient(None)
        with contextlib.suppress(InputError):
            self._curve.show_coefficient(read_number(text.strip(), ""))


class CovariateRows(Field):
    """The form's list of covariates, to which the user adds rows."""

    def __init__(self) -> None:
        holder, self._fitted = QWidget(), QLabel()
        super().__init__("DENSITY_RASTERS", holder)
        self.rows: list[_Row] = []
        self._column = QVBoxLayout(holder)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(4)
        self._fitted.setTextFormat(Qt.TextFormat.PlainText)
        self._fitted.setWordWrap(True)
        self._column.addWidget(self._fitted)
        self.show_fitted([])

    def add(self) -> _Row:
        """Adds an empty row and returns it."""
        self.rows.append(_Row(self))
        self._column.addWidget(self.rows[-1])
        self.show()
        return self.rows[-1]

    def remove(self, row: _Row) -> None:
        """Deletes a row, and signals the change."""
        self.rows.remove(row)
        row.hide()
        compat.discard(row)
        self.changed.emit()

    def show_fitted(self, effects: Sequence[str], classes: str = "") -> None:
        """Lists a fitted study's covariate `effects` and animal `classes` above the rows."""
        words = tr("That study has {0}. Rows added here replace those of their kind.")
        lines = [words.format("; ".join(effects))] * bool(effects) + [classes] * bool(classes)
        self._fitted.setText("\n".join(lines))
        self._fitted.setVisible(bool(lines))

    def parameters(self) -> Parameters:
        """Returns the rasters and coefficients. A half-filled row raises an InputError."""
        found: Parameters = {}
        for row in self.rows:
            kind = _KINDS[row.kind.state()]
            text = row.coefficient.state().strip()
            rasters, coefficients = f"{kind}_RASTERS", f"{kind}_COEFFICIENTS"
            layer = list(row.raster.parameters().values())
            if bool(layer) != bool(text):
                message = tr("A covariate needs a raster and a coefficient. Fill in or remove it.")
                raise InputError(coefficients if layer else rasters, message)
            if layer:
                found[rasters] = found.get(rasters, []) + layer
                value = repr(read_number(text, coefficients))
                found[coefficients] = ";".join(filter(None, [found.get(coefficients), value]))
        return found

    def state(self) -> list[Any]:
        return [[field.state() for field in row.fields] for row in self.rows]

    def restore(self, state: Any) -> None:
        self.blockSignals(True)
        while self.rows:
            self.remove(self.rows[0])
        for row_state in state if isinstance(state, list) else ():
            for field, value in zip(self.add().fields, row_state):
                field.restore(value)
        self.blockSignals(False)
