"""The page of the Results tab: words, the error's parts, and the rug plots."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from qgis.gui import QgsScrollArea
from qgis.PyQt.QtCore import QRectF, Qt, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QColor, QDesktopServices, QPainter, QTextDocument
from qgis.PyQt.QtWidgets import QFrame, QLabel, QSizePolicy, QVBoxLayout, QWidget

from ...core.plots import palette
from ...core.text import percent, tr
from .. import compat
from .rugs import RugPlot

if TYPE_CHECKING:
    from ...core.assessment.rugs import Rug

_COMMAND = "panel:"
_STYLE = f"<style>p,h3,h4{{margin-top:0;margin-bottom:5px}} a{{color:{palette.LINK}}}</style>"


def paragraphs(texts: Sequence[str], are_warnings: bool = False) -> str:
    """Returns plain texts as HTML paragraphs, each with a warning sign if `are_warnings`.

    Only the sign is coloured, since the text must be legible on light and dark themes.
    """
    mark = f'<b style="color:{palette.DETECTOR}">⚠</b> ' if are_warnings else ""
    return "".join(f"<p>{mark}{escape(text)}</p>" for text in texts if text)


def links(targets: Sequence[tuple[str, Path | str]]) -> str:
    """Returns an HTML paragraph of links, each a label and a file or a command for the panel."""

    def anchor(label: str, target: Path | str) -> str:
        is_file = isinstance(target, Path)
        address = QUrl.fromLocalFile(str(target)).toString() if is_file else f"{_COMMAND}{target}"
        return f'<a href="{escape(address)}">{escape(label).replace(" ", "&nbsp;")}</a>'

    return f"<p>{' · '.join(anchor(*target) for target in targets)}</p>" if targets else ""


class Content(NamedTuple):
    """What the page shows, from the top down. The texts are HTML."""

    lead: str = ""
    bars: Sequence[tuple[str, float, str]] = ()
    """The label, size and colour of each part of the error, and last of the total."""
    advice: str = ""
    rugs: Sequence[Rug] = ()
    rest: str = ""


class _ErrorBars(QLabel):  # A theme gives its colour of text only to labels.
    """A bar for each part of the error. They stand apart, since they do not add up to the total."""

    def __init__(self) -> None:
        super().__init__()
        words = tr("Each bar is the error from that cause alone. The longest counts for most.")
        self.setToolTip(f"<p>{words}</p>")
        self.show_bars(())

    def show_bars(self, bars: Sequence[tuple[str, float, str]]) -> None:
        self.bars = bars
        self.setFixedHeight(len(bars) * self.fontMetrics().height() + 4)
        self.setVisible(bool(bars))
        self.update()

    def paintEvent(self, event: Any) -> None:
        painter, metrics = QPainter(self), self.fontMetrics()
        painter.setPen(self.palette().windowText().color())
        line, room = metrics.height(), metrics.horizontalAdvance(" 000%")
        start = max(metrics.horizontalAdvance(f"{label}  ") for label, *_ in self.bars)
        scale = (self.width() - start - room) / max(1e-9, *(size for _, size, _ in self.bars))
        for row, (label, size, colour) in enumerate(self.bars):
            painter.fillRect(QRectF(start, row * line + 2, size * scale, line - 4), QColor(colour))
            for text, left in ((label, 0), (f" {percent(size, 0)}", start + size * scale)):
                painter.drawText(QRectF(left, row * line, self.width(), line), 0, text)
        painter.end()


class ResultsPage(QgsScrollArea):
    """Shows a `Content`. It opens links to files, and passes on commands and clicks on rugs."""

    commanded = pyqtSignal(str)
    detectors_clicked = pyqtSignal(list)
    gap_clicked = pyqtSignal(object, float, float)

    def __init__(self) -> None:
        super().__init__()
        self.content = Content()
        self.rugs: list[RugPlot] = []
        self._labels = [self._label() for _ in range(3)]
        self._bars, self._rug_column, body = _ErrorBars(), QVBoxLayout(), QWidget()
        column = QVBoxLayout(body)
        column.setContentsMargins(4, 4, 4, 4)
        column.setSpacing(4)
        for part in (self._labels[0], self._bars, self._labels[1]):
            column.addWidget(part)
        column.addLayout(self._rug_column)
        column.addWidget(self._labels[2])
        column.addStretch()
        self.setWidget(body)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)

    def _label(self) -> QLabel:
        label = QLabel()
        label.setWordWrap(True)
        label.setTextFormat(Qt.TextFormat.RichText)
        label.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
        policy = label.sizePolicy()
        policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)  # A long name must not widen it.
        label.setSizePolicy(policy)
        # Queued, since a command rewrites the label that is still handling the click.
        label.linkActivated.connect(self.follow, Qt.ConnectionType.QueuedConnection)
        return label

    def follow(self, address: str) -> None:
        """Does what a click on a link to this address does."""
        if address.startswith(_COMMAND):
            self.commanded.emit(address.removeprefix(_COMMAND))
        else:
            QDesktopServices.openUrl(QUrl(address))

    def show_content(self, content: Content, keep_place: bool = False) -> None:
        """Fills the page, scrolled to the top unless `keep_place`."""
        self.content = content
        for label, html in zip(self._labels, (content.lead, content.advice, content.rest)):
            label.setText(_STYLE + html)
            label.setVisible(bool(html))
        self._bars.show_bars(content.bars)
        while len(self.rugs) > len(content.rugs):
            self.rugs[-1].hide()
            compat.discard(self.rugs.pop())
        for plot, rug in zip(self.rugs, content.rugs):
            if plot.rug is not rug:
                plot.show_rug(rug)
        for rug in content.rugs[len(self.rugs) :]:
            self.rugs.append(plot := RugPlot(rug))
            plot.detectors_clicked.connect(self.detectors_clicked)
            plot.gap_clicked.connect(self.gap_clicked)
            self._rug_column.addWidget(plot)
        if not keep_place:
            self.verticalScrollBar().setValue(0)

    def text(self) -> str:
        """Returns the words that are shown."""
        document = QTextDocument()
        document.setHtml("".join(label.text() for label in self._labels))
        return str(document.toPlainText())
