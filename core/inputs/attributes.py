"""The attribute table of a layer, without the layer."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..survey.vocabulary import STATION_NAMES, squashed
from ..text import tr

STUDY_FIELD = "study"
"""The hidden field in which a detector layer carries its study."""
_NAME_FIELDS = tuple(dict.fromkeys(("id", "station", "name", "site", *STATION_NAMES)))


@dataclass(frozen=True, eq=False)
class Attributes:
    """Columns of equal length, by field name. A field is found whatever its case."""

    columns: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """An empty cell is None, NaN or an empty text."""
    parameter: str = ""
    """The parameter that the table came with, which messages name."""
    feature_numbers: Array | None = None
    """Of each row, in the layer that it came from; by default 1, 2, 3 and so on."""

    @classmethod
    def of(cls, table: Any, parameter: str) -> Attributes:
        """Returns a mapping of columns, such as a dict or a pandas table, as `Attributes`."""
        if isinstance(table, Attributes):
            return replace(table, parameter=parameter)
        columns = {str(name): list(values) for name, values in table.items()}
        if len({len(values) for values in columns.values()}) > 1:
            raise InputError(
                parameter, tr("Its columns differ in length. Give a value in each row.")
            )
        return cls(columns, parameter)

    @classmethod
    def of_rows(cls, rows: Sequence[Mapping[str, Any]], parameter: str) -> Attributes:
        """Returns the table that has these rows. A row that lacks a field is empty there."""
        names = dict.fromkeys(name for row in rows for name in row)
        return cls({name: [row.get(name) for row in rows] for name in names}, parameter)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __getitem__(self, name: str) -> Sequence[Any]:
        return self.values(name)

    def __repr__(self) -> str:
        return f"Attributes({len(self)} rows of {', '.join(self.columns)})"

    def has(self, name: str) -> bool:
        """Whether there is a field of this name."""
        return name.lower() in map(str.lower, self.columns)

    def take(self, rows: Array) -> Attributes:
        """Returns the rows with these indices, which keep their feature numbers."""
        columns = {name: [cells[row] for row in rows] for name, cells in self.columns.items()}
        numbers = rows + 1 if self.feature_numbers is None else self.feature_numbers[rows]
        return Attributes(columns, self.parameter, numbers)

    def without(self, *names: str) -> Attributes:
        """Returns the table less any of these fields, which are given in lower case."""
        kept = {name: cells for name, cells in self.columns.items() if name.lower() not in names}
        return replace(self, columns=kept)

    def row_names(self) -> list[str]:
        """Returns each row's name, from a field such as `id`. It is empty where there is none."""
        if self.has("id") and (self.has(STUDY_FIELD) or self.has("new")):
            return self.texts("id")
        fields = {squashed(name): name for name in self.columns}
        columns = [self.texts(fields[key]) for key in _NAME_FIELDS if key in fields]
        # A field in which most values repeat holds no names, unless of pairs of cameras.
        columns = [
            texts
            for texts in columns
            if any(texts) and 2 * distinct(texts) >= sum(map(bool, texts))
        ]
        complete_columns = (texts for texts in columns if 2 * distinct(texts) > len(texts))
        return next(complete_columns, max(columns, key=distinct, default=[""] * len(self)))

    def row_label(self, row: int, names: Sequence[str] | None = None) -> str:
        """Returns what a message calls a row: its name if no other has that, or else its number."""
        names = self.row_names() if names is None else names
        name = names[row] if row < len(names) else ""
        if name and names.count(name) == 1:
            return f"“{name[:60]}”"
        number = row + 1 if self.feature_numbers is None else int(self.feature_numbers[row])
        return tr("feature {0}").format(number) + f" (“{name[:60]}”)" * bool(name)

    def values(self, name: str, blamed: str = "") -> Sequence[Any]:
        """Returns a field's cells. `blamed` is the parameter that named it, if another did."""
        if name in self.columns:
            return self.columns[name]
        for other, cells in self.columns.items():
            if other.lower() == name.lower():
                return cells
        message = tr("{0} has no field “{1}”. Choose one of: {2}.")
        names = ", ".join(self.columns) or tr("none")
        raise InputError(blamed or self.parameter, message.format(self.parameter, name, names))

    def numbers(self, name: str, blamed: str = "", allow_empty: bool = False) -> Array:
        """Returns a field as numbers, with NaN for an empty cell if that is allowed."""
        numbers = []
        for row, value in enumerate(self.values(name, blamed)):
            is_empty = value is None or str(value).strip() in ("", "NA", "nan")
            try:
                numbers.append(math.nan if is_empty else float(value))
            except (TypeError, ValueError):
                numbers.append(math.inf)
            if math.isinf(numbers[-1]) or (is_empty and not allow_empty):
                message = tr(
                    "In {1}, {0} has “{2}” in the field “{3}”. Enter a number there."
                ).format(self.row_label(row), self.parameter, _text(value), name)
                raise InputError(blamed or self.parameter, message)
        return np.array(numbers)

    def texts(self, name: str, blamed: str = "") -> list[str]:
        """Returns a field as text. Whole numbers lose their “.0”, so that ids match."""
        return [_text(value) for value in self.values(name, blamed)]

    def typed(self, name: str) -> Any:
        """Returns a field as one type, to be written out: integers, numbers or else text."""
        values = self.values(name)
        if isinstance(values, np.ndarray):
            return values
        kinds = {type(value) for value in values if value is not None}
        if kinds == {int} and None not in values and max(map(abs, values)) < 2**31:
            return values
        if kinds and all(issubclass(kind, (int, float)) and kind is not bool for kind in kinds):
            return np.array(values, float)
        return self.texts(name)


def distinct(texts: Sequence[str]) -> int:
    """Returns how many different texts there are, not counting the empty one."""
    return len(set(texts) - {""})


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None or value != value else str(value).strip()


def free_field_name(name: str, taken: Iterable[str], keep_spelling: bool = False) -> str:
    """Returns `name` made safe for any file format, and numbered if it is among `taken`."""
    stem = name if keep_spelling else re.sub(r"\W+", "_", name).strip("_")[:40] or "value"
    taken = {"fid", "geom", *map(str.lower, taken)}
    name, copy = stem, 1
    while name.lower() in taken:
        copy += 1
        name = f"{stem}_{copy}"
    return name
