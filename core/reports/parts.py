"""The parts of a total error, and their picture."""

from __future__ import annotations

import math
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, NamedTuple

from ..plots import palette
from ..text import percent, tr

if TYPE_CHECKING:
    from ..assessment.assess import Assessment
    from ..assessment.information import Precision

_VISIBLE = 0.005  # A part below this would be shown as 0%.
_LABELS, _BARS, _ROW = 250, 290, 24  # pixels


class ErrorPart(NamedTuple):
    """One source of error. The total is the root of the sum of their squares, not their sum."""

    label: str
    value: float
    """The error if this were the only source, as a share of the true density."""
    colour: str
    source: str
    """One of "detections", "ground", "chance", "bias" and "turnover"."""


def error_parts(assessment: Assessment) -> list[ErrorPart]:
    """Returns the parts of a layout's total error; none if it can give no estimate."""
    return predicted_parts(assessment.worst.precision)


def predicted_parts(precision: Precision) -> list[ErrorPart]:
    """As `error_parts`. Turnover is a part of its own only where it opposes another bias."""
    parts = sampling_parts(precision.cv, (1 + precision.bias) * precision.spatial_error)
    other, turnover = precision.other_bias, precision.turnover_bias
    if other * turnover < 0:
        label = tr("Bias from animals being replaced")
        parts += [_bias(other), ErrorPart(label, abs(turnover), palette.PINK, "turnover")]
    else:
        source = "turnover" if abs(turnover) > abs(other) else "bias"
        parts.append(_bias(precision.bias)._replace(source=source))
    return _present(parts) if math.isfinite(precision.total_error) else []


def sampling_parts(cv: float, spatial_error: float) -> list[ErrorPart]:
    """Returns the parts of an error without bias."""
    detections = ErrorPart(tr("Too few detections"), cv, palette.BLUE, "detections")
    ground = ErrorPart(tr("Unsampled ground"), spatial_error, palette.GREEN, "ground")
    return _present([detections, ground])


def simulated_parts(rmse: float, bias: float) -> list[ErrorPart]:
    """Returns the parts of the error of simulated surveys, in which chance is all one."""
    scatter = math.sqrt(max(rmse**2 - bias**2, 0))
    return _present([ErrorPart(tr("Chance scatter"), scatter, palette.BLUE, "chance"), _bias(bias)])


def _bias(bias: float) -> ErrorPart:
    label = tr("Bias: estimates run low") if bias < 0 else tr("Bias: estimates run high")
    return ErrorPart(label, abs(bias), palette.AMBER, "bias")


def _present(parts: Sequence[ErrorPart]) -> list[ErrorPart]:
    return [part for part in parts if part.value > 1e-9]


def total_of(parts: Sequence[ErrorPart]) -> float:
    """Returns the total error that the `parts` make."""
    return math.hypot(*(part.value for part in parts))


def parts_note() -> str:
    """Returns what must be said beside a picture of two or more parts."""
    return tr(
        "Each bar is the error from that cause alone. The total is less than their sum, and the "
        "longest bar counts for most."
    )


def parts_picture(parts: Sequence[ErrorPart], aim: float) -> str:
    """Returns HTML with a bar for each part and for the total, and a line at the `aim`.

    The bars all start from zero, since bars laid end to end would say that the parts add up.
    """
    total = total_of(parts)
    rows = [(part.label, part.value, part.colour) for part in parts if part.value >= _VISIBLE]
    note = f"<figcaption>{escape(parts_note())}</figcaption>" * (len(rows) > 1)
    rows.append((tr("Total error"), total, palette.FIXED))
    scale, foot = _BARS / max(total, aim), _ROW * len(rows)
    start, shapes = _LABELS + 50, []
    for row, (label, value, colour) in enumerate(rows):
        weight, top = 600 if row == len(rows) - 1 else 400, _ROW * row
        shapes += [
            f'<text x="{x}" y="{top + 17}" text-anchor="end" font-weight="{weight}">'
            f"{escape(words)}</text>"
            for x, words in ((_LABELS, label), (start - 7, percent(value, 0)))
        ]
        size = f'width="{scale * value:.1f}" height="16"'
        shapes.append(f'<rect x="{start}" y="{top + 4}" {size} fill="{colour}"/>')
    at, words = f"{start + scale * aim:.1f}", tr("Aim: {0}").format(percent(aim, 0))
    width, height = start + _BARS + 40, foot + 20
    return (
        f'<figure><svg role="img" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        f'font-size="14" fill="{palette.FIXED}">{"".join(shapes)}'
        f'<path d="M{at} 0V{foot + 3}" stroke="{palette.DETECTOR}" stroke-width="2" '
        f'stroke-dasharray="4 3"/><text x="{at}" y="{foot + 16}" text-anchor="middle" '
        f'font-size="12">{escape(words)}</text></svg>{note}</figure>'
    )
