"""Prints a layout's atlas a page at a time, so that QGIS can answer between pages."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsLayoutExporter, QgsPrintLayout
from qgis.PyQt.QtCore import QBuffer, QIODevice, QMarginsF
from qgis.PyQt.QtGui import QFontMetrics, QPageLayout, QPageSize, QPainter, QPdfWriter

from .. import compat
from .symbols import text_format


class AtlasPrinter:
    """Makes a PDF in memory. Use it on the main thread, and `close` it whatever happens."""

    def __init__(self, layout: QgsPrintLayout, title: str) -> None:
        self._layout, self._buffer = layout, QBuffer()
        self._buffer.open(QIODevice.OpenModeFlag.WriteOnly)
        self._writer = QPdfWriter(self._buffer)
        paper = QPageSize(QPageSize.PageSizeId.A4), QPageLayout.Orientation.Landscape
        self._writer.setPageLayout(QPageLayout(*paper, QMarginsF()))
        self._writer.setResolution(round(layout.renderContext().dpi()))
        self._writer.setTitle(title)
        self._painter = QPainter(self._writer)
        layout.renderContext().setTextRenderFormat(compat.TEXT_AS_TEXT)  # It can then be searched.
        layout.atlas().beginRender()

    def print_page(self, index: int) -> list[str]:
        """Prints the atlas's feature with this index, and returns why any layer was not drawn."""
        if index:
            self._writer.newPage()
        self._layout.atlas().seekTo(index)
        is_map = self._layout.reportContext().feature()["kind"] == "map"
        QgsLayoutExporter(self._layout).renderPage(self._painter, 0 if is_map else 1)
        return [error.message for error in self._layout.itemById("map").renderingErrors()]

    def close(self) -> bytes:
        """Ends the document, and returns it."""
        self._painter.end()
        self._layout.atlas().endRender()
        content = bytes(self._buffer.data())
        for part in (self._painter, self._writer, self._buffer):
            compat.delete_now(part)
        return content


def without_letters(names: Sequence[str]) -> list[str]:
    """Returns the names with a character that no font on this computer has."""
    metrics = QFontMetrics(text_format(8).font())
    return [name for name in names if not all(metrics.inFontUcs4(ord(letter)) for letter in name)]
