"""The common look of all plots, and their rendering."""

from __future__ import annotations

import io
import threading
import unicodedata
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.ticker import FuncFormatter

from ..arrays import Array
from . import palette

WIDTH = 7.6  # inches
_DPI = 115
RING: dict[str, Any] = {"markersize": 13, "fillstyle": "none", "color": palette.FIXED}
"""The style of the marker that goes round a chosen point."""

# Matplotlib's text caches are shared, and two runs may draw at once.
drawing = threading.Lock()


def blank_figure(width: float, height: float, dpi: float, **options: Any) -> Figure:
    """Returns a white figure without axes, that `png` can render. Sizes are in inches."""
    figure = Figure(figsize=(width, height), dpi=dpi, facecolor="white", **options)
    FigureCanvasAgg(figure)
    return figure


def new_figure(
    width: float = WIDTH, height: float = 3.2, columns: int = 1, rows: int = 1
) -> tuple[Figure, list[Any]]:
    """Returns a figure in the common style, and its axes row by row. Sizes are in inches."""
    figure = blank_figure(width, height, _DPI, constrained_layout=True)
    return figure, _styled(list(figure.subplots(rows, columns, squeeze=False).ravel()))


def plain_figure(height: float = 3.2) -> tuple[Figure, list[Any]]:
    """As `new_figure`, for one plot with numbers on its axes and one row of legend above.

    Its margins are fixed, since fitting them to the labels takes longer than the drawing.
    """
    figure = blank_figure(WIDTH, height, _DPI)
    place = 0.95 / WIDTH, 0.52 / height, 1 - 1.2 / WIDTH, 1 - 0.85 / height
    return figure, _styled([figure.add_axes(place)])


def _styled(axes: list[Any]) -> list[Any]:
    for panel in axes:
        panel.tick_params(labelsize=9, color=palette.GREY)
        for side in ("top", "right"):
            panel.spines[side].set_visible(False)
        for side in ("left", "bottom"):
            panel.spines[side].set_color(palette.GREY)
    return axes


def in_percent(axis: Any) -> None:
    """Labels an axis of fractions as percentages."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:.4g}%"))


def add_legend(axes: Any, **placement: Any) -> None:
    """Adds a legend in the common style. `placement` goes to matplotlib's `legend`."""
    axes.legend(frameon=False, fontsize=9, **placement)


def legend_above(axes: Any, columns: int = 3) -> None:
    """Adds a legend above the axes, where it hides no data."""
    placement = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1}
    add_legend(axes, ncol=columns, columnspacing=1, handletextpad=0.5, **placement)


def safe_label(text: str, longest: int = 40) -> str:
    """Returns a user's text as a label of at most `longest` characters.

    It is escaped so that matplotlib neither reads it as a formula nor hides it from a legend.
    """
    shown = text if len(text) <= longest else text[: longest - 1] + "…"
    return shown.replace("$", r"\$").lstrip("_") or " "


def text_size(text: str, size: float) -> Array:
    """Returns about the most width and height of a line of text, in points, without drawing it."""
    ems = (
        1.0
        if letter in "MWmw%@…" or unicodedata.east_asian_width(letter) in "WF"
        else 0.76
        if letter.isupper()
        else 0.35
        if letter in " .,:-ijl"
        else 0.64
        for letter in text
    )
    return size * np.array([sum(ems), 0.95])


def png(figure: Figure) -> bytes:
    """Renders a figure and returns the bytes of a PNG file."""
    buffer = io.BytesIO()
    with drawing:
        figure.canvas.draw()
    # Compressing needs no lock, so another thread can draw meanwhile.
    imsave(buffer, figure.canvas.buffer_rgba(), format="png", origin="upper", dpi=figure.dpi)
    return buffer.getvalue()
