"""Builds one HTML file. Every piece of text is escaped here or in `parts`, and nowhere else."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Callable

from .. import plots
from ..assessment.guesses import GOOD_ERROR
from ..runtime.threads import map_threads
from ..text import tr
from .about import made_by
from .parts import ErrorPart, parts_picture

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Inputs = Sequence[tuple[str, str, str]]
"""Each parameter's label, name and value."""

_STYLE = """
body{font:16px/1.5 system-ui,sans-serif;color:#1d262e;background:#fff;max-width:56rem;
margin:2rem auto;padding:0 1rem}
h1{font-size:1.6rem;margin-bottom:.6rem}h2{font-size:1.2rem;margin:2rem 0 .5rem}
.verdict{border-left:6px solid #009e73;background:#eef8f4;padding:.3rem 1rem}
.verdict.doubtful{border-color:#e69f00;background:#fdf5e3}
.verdict p:first-child{font-size:1.15rem;font-weight:600}
.verdict figure{margin:.4rem 0}svg{max-width:100%;height:auto}
summary{cursor:pointer;margin:.6rem 0;color:#0b5a8a}
.warnings li{margin:.3rem 0}.scroll{overflow-x:auto}
table{border-collapse:collapse;width:100%;font-size:.92rem}
th,td{text-align:left;padding:.3rem .6rem;border-bottom:1px solid #dfe4e8;vertical-align:top}
th{border-bottom-color:#8a949c}td{overflow-wrap:break-word;max-width:26rem}
.numbers td+td,.numbers th+th{text-align:right;font-variant-numeric:tabular-nums}
figure{margin:1rem 0;break-inside:avoid}img{max-width:100%}
.references{font-size:.9rem}.stamp{margin-top:0}
figcaption,.stamp{font-size:.9rem;color:#4b5863}
"""


@dataclass(frozen=True, repr=False)
class Verdict:
    """A result's answer in words."""

    gist: str
    """A few words that tell this run from others."""
    sentences: Sequence[str]
    """The answer in one sentence; then what to do next; then details, each about one thing."""
    is_good: bool = True
    parts: Sequence[ErrorPart] = ()
    """Of the total error, if the result has one."""
    aim: float = GOOD_ERROR
    """The total error that is good enough."""

    def __repr__(self) -> str:
        return " ".join(self.sentences)


class Page:
    """A report in HTML, which is built up from the top."""

    def __init__(self, title: str = "", worded: Callable[[str], str] = str) -> None:
        """`worded` is applied to the verdict and to paragraphs, which may name settings."""
        self._title, self._worded = escape(title), worded
        self._parts: list[str | tuple[Figure, str]] = []
        self.figures: dict[str, Figure] = {}
        """The plots so far, by name. They are rendered only when the page is finished."""

    def verdict(self, verdict: Verdict) -> None:
        """Adds a verdict in a box, which is green if it is good and amber if not."""
        answer, *rest = map(escape, map(self._worded, verdict.sentences))
        box = f"<p>{answer}</p>"
        if verdict.parts:
            box += parts_picture(verdict.parts, verdict.aim)
        if rest:
            box += f"<p><b>{escape(tr('What to do next:'))}</b> {rest[0]}</p>"
        if details := "".join(f"<li>{detail}</li>" for detail in rest[1:]):
            summary = escape(tr("More about this result"))
            box += f"<details><summary>{summary}</summary><ul>{details}</ul></details>"
        kind = "verdict" if verdict.is_good else "verdict doubtful"
        self._parts.append(f'<div class="{kind}">{box}</div>')

    def warnings(self, warnings: Sequence[str]) -> None:
        """Adds a heading and a list of the `warnings`, if there are any."""
        if warnings:
            self.heading(tr("Warnings"))
            self.bullets(warnings, "warnings")

    def bullets(self, texts: Iterable[str], kind: str) -> None:
        """Adds a list of `texts`. `kind` is its CSS class."""
        items = "".join(f"<li>{escape(text)}</li>" for text in texts)
        self._parts.append(f'<ul class="{kind}">{items}</ul>')

    def heading(self, text: str) -> None:
        """Adds the heading of a section."""
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        """Adds a paragraph of plain text."""
        self._parts.append(f"<p>{escape(self._worded(text))}</p>")

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[object]], numbers: bool = True
    ) -> None:
        """Adds a table. With `numbers`, every column after the first is aligned right."""

        def row(cells: Sequence[object], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(str(c))}</{tag}>" for c in cells) + "</tr>"

        body = row(header, "th") + "\n".join(row(cells, "td") for cells in rows)
        kind = ' class="numbers"' if numbers else ""
        self._parts.append(f'<div class="scroll"><table{kind}>{body}</table></div>')

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        """Adds a plot. `name` is its key in `figures`, and is numbered if it is taken."""
        self.figures[f"{name} {len(self.figures)}" if name in self.figures else name] = figure
        self._parts.append((figure, caption))

    def _body(self) -> str:
        def image(figure: Figure, caption: str) -> str:
            data, text = base64.b64encode(plots.canvas.png(figure)).decode(), escape(caption)
            return (
                f'<figure><img alt="{text}" src="data:image/png;base64,{data}">'
                f"<figcaption>{text}</figcaption></figure>"
            )

        plotted = [part for part in self._parts if not isinstance(part, str)]
        images = iter(map_threads(lambda part: image(*part), plotted))
        return "\n".join(part if isinstance(part, str) else next(images) for part in self._parts)

    def for_panel(self) -> str:
        """Returns the page so far, in the markup that Qt's rich text knows."""
        body = self._body().replace("<th>", '<th align="left">')
        return body.replace("<table", '<table width="100%" style="margin-bottom:8px"')

    def finish(self, inputs: Inputs) -> str:
        """Returns the whole file, ending with the run's inputs."""
        self.heading(tr("Settings used"))
        self.table([tr("Input"), tr("Parameter"), tr("Value")], inputs, numbers=False)
        return (
            '<!DOCTYPE html>\n<html><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width,initial-scale=1">'
            '<meta name="generator" content="SCR Design">'
            f"<title>{self._title}</title><style>{_STYLE}</style></head><body>\n"
            f'<h1>{self._title}</h1>\n<p class="stamp">{escape(made_by())}</p>\n'
            + self._body()
            + "\n</body></html>\n"
        )
