"""A covariate's rug plot, which answers clicks."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from qgis.PyQt.QtCore import QLineF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPen
from qgis.PyQt.QtWidgets import QLabel

from ...core.plots import palette
from ...core.text import number, percent, tr

if TYPE_CHECKING:
    from ...core.assessment.rugs import Rug

_REACH = 3  # pixels from a tick within which a click is on it
_MARGIN = 4


class RugPlot(QLabel):  # A theme gives its colour of text only to labels.
    """Bars for the region's values of a covariate, and under them a tick for each detector."""

    detectors_clicked = pyqtSignal(list)
    """Emitted with the indices of the detectors whose tick was clicked."""
    gap_clicked = pyqtSignal(object, float, float)
    """Emitted with the rug, and the values between which the click fell."""

    def __init__(self, rug: Rug) -> None:
        super().__init__()
        self._line = self.fontMetrics().height()
        self.setFixedHeight(5 * self._line)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        words = tr(
            "The bars are the region, and each tick is a detector. Click a tick to select its "
            "detector, or a gap between ticks to see that ground on the map."
        )
        self.setToolTip(f"<p>{words}</p>")
        self._selected: set[int] = set()
        self.show_rug(rug)

    def show_rug(self, rug: Rug) -> None:
        """Draws this rug, with no gap chosen."""
        self.rug = rug
        self._ticks = rug.at_detectors.astype(float)
        for index in range(len(rug.classes)):  # A class's ticks would hide each other.
            (alike,) = (rug.at_detectors == index).nonzero()
            self._ticks[alike] += [
                0.8 * ((at + 0.5) / len(alike) - 0.5) for at in range(len(alike))
            ]
        self.show_gap(None)

    def show_gap(self, gap: tuple[float, float] | None) -> None:
        """Shades the values between these two, or none."""
        self.gap = gap
        self.update()

    def show_selected(self, detectors: set[int]) -> None:
        """Marks the ticks of the detectors with these indices."""
        self._selected = detectors
        self.update()

    def pixel_of(self, value: float) -> float:
        """Returns how far from the left a value is drawn."""
        low, high = self.rug.span
        share = (min(max(value, low), high) - low) / (high - low)
        return _MARGIN + share * (self.width() - 2 * _MARGIN)

    def mousePressEvent(self, event: Any) -> None:
        x, is_on_rug = event.pos().x(), event.pos().y() >= 3 * self._line
        distances = [abs(self.pixel_of(tick) - x) for tick in self._ticks]
        if is_on_rug and (nearest := min(distances, default=math.inf)) <= _REACH:
            # Ticks that are drawn as one are clicked as one.
            hits = (at for at, distance in enumerate(distances) if distance < nearest + 0.5)
            self.detectors_clicked.emit([int(self.rug.detectors[at]) for at in hits])
            return
        low, high = self.rug.span
        value = low + (high - low) * (x - _MARGIN) / (self.width() - 2 * _MARGIN)
        self.gap_clicked.emit(self.rug, *self.rug.gap_at(value))

    def caption(self) -> str:
        """Returns the words above the plot."""
        rug = self.rug
        if self.gap is None:
            return rug.name
        low, high = self.gap
        if rug.classes:
            values = rug.classes[round(low + 0.5)]
        elif math.isinf(low) or math.isinf(high):
            side, bound = (tr("under {0}"), high) if math.isinf(low) else (tr("over {0}"), low)
            values = side.format(number(bound))
        else:
            values = tr("{0} to {1}").format(number(low), number(high))
        share = percent(rug.share_between(low, high), 0)
        return tr("{0} {1}: {2} of the region").format(rug.name, values, share)

    def paintEvent(self, event: Any) -> None:
        painter, line, ink = QPainter(self), self._line, self.palette().windowText().color()
        left, right = (self.pixel_of(end) for end in self.rug.span)
        if self.gap is not None:
            first, last = map(self.pixel_of, self.gap)
            shade = QColor(palette.GAP)
            shade.setAlpha(110)
            painter.fillRect(QRectF(first, line, max(last - first, 2), 3 * line), shade)
        bars = self.rug.bars
        width = (right - left) / len(bars)
        for index, share in enumerate(bars / bars.max()):
            height = max(1.9 * line * share, share > 0)
            bar = QRectF(left + index * width, 3 * line - height, max(width - 1, 1), height)
            painter.fillRect(bar, QColor(palette.GREY))
        for is_selected in (False, True):
            painter.setPen(QPen(ink, 3) if is_selected else QPen(QColor(palette.DETECTOR), 1))
            for detector, tick in zip(self.rug.detectors, self._ticks):
                if (detector in self._selected) == is_selected:
                    painter.drawLine(QLineF(x := self.pixel_of(tick), 3.2 * line, x, 3.9 * line))
        painter.setPen(ink)
        self._write(painter, self.caption(), left, right, 0, Qt.AlignmentFlag.AlignLeft)
        for index, name in enumerate(self.rug.classes):
            start = left + index * width
            self._write(painter, name, start, start + width, 4, Qt.AlignmentFlag.AlignHCenter)
        if not self.rug.classes:
            low, high = self.rug.span
            self._write(painter, number(low), left, right, 4, Qt.AlignmentFlag.AlignLeft)
            self._write(painter, number(high), left, right, 4, Qt.AlignmentFlag.AlignRight)
            painter.setPen(QColor(palette.GREY))
            hint = tr("Click a tick or a gap")
            self._write(painter, hint, left, right, 4, Qt.AlignmentFlag.AlignHCenter)
        painter.end()

    def _write(
        self, painter: QPainter, text: str, left: float, right: float, row: int, side: Any
    ) -> None:
        text = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, int(right - left))
        painter.drawText(QRectF(left, row * self._line, right - left, self._line), side, text)
