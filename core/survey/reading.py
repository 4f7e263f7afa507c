"""What is shared while one survey's files are read: the user's settings and the problems found."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ..choices import DateOrder, DecimalMark
from ..errors import InputError
from ..text import tr
from .dates import Calendar, date_order
from .sheet import Sheet, loose
from .vocabulary import squashed

_ROWS_NAMED = 12


class BadRow(NamedTuple):
    parameter: str
    row: int
    problem: str
    value: str


@dataclass
class Reading:
    species: str = ""
    session: str = ""
    merge_minutes: float = 0.0
    occasions: int = 0
    """How many there were, where the files give no usage. 0 is the last with a detection."""
    has_projection: bool = False
    """Whether the user said what x and y mean, so that they win over latitude and longitude."""
    date_order: DateOrder = DateOrder.DETECT
    decimal_mark: DecimalMark = DecimalMark.DETECT
    calendar: Calendar = field(default_factory=Calendar)
    problems: list[BadRow] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def report(self, sheet: Sheet, line: int, problem: str, value: str = "") -> None:
        self.problems.append(BadRow(sheet.parameter, line, problem, value))

    def order_of(self, sheet: Sheet, cells: Iterable[str]) -> DateOrder:
        return date_order(cells, sheet.parameter, self.date_order)

    def in_session(self, sheet: Sheet) -> Sheet:
        """A station's row without a session serves all of them."""
        if not self.session or not sheet.has("session"):
            return sheet
        return keep_only(sheet, "session", self.session, "SESSION", keep_blank=True)

    def warnings(self) -> list[str]:
        rows: dict[tuple[str, str], list[int]] = {}
        for parameter, row, problem, _ in self.problems:
            rows.setdefault((parameter, problem), []).append(row)
        summaries = []
        for (parameter, problem), lines in rows.items():
            named = ", ".join(map(str, sorted(lines)[:_ROWS_NAMED]))
            if len(lines) > _ROWS_NAMED:
                named += tr(" and {0:,} more").format(len(lines) - _ROWS_NAMED)
            summaries.append(tr("{0}: {1}, row {2}.").format(problem, parameter, named))
        return summaries + self.notes


def keep_only(
    sheet: Sheet, role: str, wanted: str, setting: str, keep_blank: bool = False
) -> Sheet:
    cells = sheet.column(role)
    matches = [squashed(loose(cell)) == squashed(loose(wanted)) for cell in cells]
    if not any(matches):
        found = ", ".join(sorted(set(filter(None, cells)))[:20]) or tr("none")
        message = tr("No row of {0} has “{1}”. Choose one that it has: {2}.")
        raise InputError(setting, message.format(sheet.parameter, wanted, found))
    return sheet.where(match or (keep_blank and not cell) for match, cell in zip(matches, cells))
