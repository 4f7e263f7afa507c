"""What every task returns."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..reports.page import Inputs, Page, Verdict
from ..text import tr
from .host import RunLog

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH = 96


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Prints as its verdict, a short table and its warnings; and gives its plots and report."""

    log: RunLog

    @property
    def verdict(self) -> Verdict:
        """The answer in a few sentences."""
        raise NotImplementedError

    @property
    def warnings(self) -> list[str]:
        """Every doubt about the inputs and the outcome."""
        return self.log.warnings

    @property
    def outputs(self) -> dict[str, Any]:
        """The figures that the toolbox's algorithm returns, by its names and in its units."""
        raise NotImplementedError

    def summary(self) -> Sequence[Sequence[str]]:
        """Returns the rows of the short table that is printed."""
        raise NotImplementedError

    def fill(self, page: Page) -> None:
        """Adds the body of the report to `page`."""
        raise NotImplementedError

    def plots(self) -> dict[str, Figure]:
        """Returns the report's plots and maps as matplotlib figures, by name."""
        page = Page()
        self.fill(page)
        return page.figures

    def report(
        self, path: str | Path | None = None, title: str = "", inputs: Inputs | None = None
    ) -> str:
        """Returns the report as one HTML page, and writes it to `path` if that is given.

        `title` heads it, and `inputs` replaces its list of the settings used.
        """
        page, log = Page(title or self.verdict.gist, self.log.worded), self.log
        page.verdict(self.verdict)
        page.warnings(self.warnings)
        self.fill(page)
        settings = (log.options | log.study).items()
        used = [("", name, words) for name, words in settings if name not in log.unused]
        text = page.finish(used if inputs is None else inputs)
        if path is not None:
            Path(path).write_text(text, "utf-8")
        return text

    def __repr__(self) -> str:
        warnings = (tr("Warning: {0}").format(warning) for warning in self.warnings)
        blocks = (
            textwrap.fill(str(self.verdict), _WIDTH),
            _aligned(self.summary()),
            "\n".join(textwrap.fill(text, _WIDTH, subsequent_indent="  ") for text in warnings),
        )
        return "\n\n".join(filter(None, blocks))


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = (
        "  ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for label, *cells in rows
    )
    return "\n".join(lines)
