"""The fields in which our layers say when moved detectors stand where, and edits to them.

`usage` is what was planned. `block`, `first_occ` and `last_occ` say the same readably, so where
they differ from it the user has changed them, and they win.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, integers
from ..errors import InputError, Warn
from ..field.blocks import Blocks, first_and_last, working_between
from ..runtime import limits
from ..text import tr
from .attributes import Attributes
from .detectors import Detectors
from .schedules import listed_usage

BLOCK_FIELDS = "block", "first_occ", "last_occ"


def with_blocks(detectors: Detectors, blocks: Blocks | None) -> Detectors:
    """Returns the detectors with the usage and the fields of `blocks`, if there are any."""
    if blocks is None:
        return detectors
    values = np.where(blocks.number, blocks.number, np.nan), *first_and_last(blocks.usage)
    columns: dict[str, Any] = {
        name: column if np.isnan(column).any() else integers(column)
        for name, column in zip(BLOCK_FIELDS, values)
    }
    others = detectors.attributes.without(*BLOCK_FIELDS).columns
    return replace(detectors, usage=blocks.usage, attributes=Attributes({**columns, **others}))


def has_blocks(detectors: Detectors) -> bool:
    """Whether they come from a design in blocks. A user's own field `block` does not count."""
    table, usage = detectors.attributes, detectors.usage
    has_usage = table.has("usage") if usage is None else usage.ndim == 2
    return has_usage and all(map(table.has, BLOCK_FIELDS))


def read_blocks(detectors: Detectors, warn: Warn = lambda _: None) -> Blocks | None:
    """Returns the blocks of a design in blocks, or None. `warn` is told what edits have done."""
    if not has_blocks(detectors):
        return None
    table = detectors.attributes
    number, first, last = (_whole_numbers(table, field) for field in BLOCK_FIELDS)
    planned = listed_usage(detectors, int(last.max()))
    is_listed, occasions = ~np.isnan(planned).any(axis=1), planned.shape[1]
    planned = np.nan_to_num(planned, nan=1.0)
    usual = Blocks(number * is_listed, planned).usual

    def tell(message: str, which: Array) -> None:
        if which.any():
            warn(message.format(table.parameter, detectors.listing(which)))

    planned_ends = np.nan_to_num(first_and_last(planned)) * is_listed
    is_retimed = ((first > 0) & (first != planned_ends[0])) | (
        (last > 0) & (last != planned_ends[1])
    )
    is_added = ~is_listed & ~is_retimed
    is_homeless, is_placed = is_added & (number == 0), is_listed & (number > 0)
    if is_homeless.any() and is_placed.any():
        nearest = cKDTree(detectors.xy[is_placed]).query(detectors.xy[is_homeless])[1]
        number[is_homeless] = number[is_placed][nearest]
        message = tr(
            "These sites of {0} had no block, so each joined that of the nearest site: {1}. To "
            "choose for yourself, fill in “block”, or “first_occ” and “last_occ”."
        )
        tell(message, is_homeless)

    usage = planned.copy()
    follows = {key: np.isclose(planned, row).all(axis=1) & is_listed for key, row in usual.items()}
    follows_any = np.any([np.zeros(len(number), bool), *follows.values()], axis=0)
    is_moved = np.zeros(len(number), bool)
    for key, schedule in usual.items():
        is_moved |= (number == key) & follows_any & ~follows[key]
        usage[(number == key) & (is_moved | is_added)] = schedule
    is_freed = (number == 0) & follows_any & detectors.is_new & ~is_retimed
    usage[is_freed] = 1
    message = tr("These sites of {0} were put in another block, and now work when it does: {1}.")
    tell(message, is_moved & ~is_retimed)
    tell(tr("These sites of {0} are no longer in a block, so they work all season: {1}."), is_freed)
    for row in np.flatnonzero(is_added & (number > 0) & ~np.isin(number, list(usual))):
        message = tr("A new block is given for {0}. Fill in its “first_occ” and “last_occ”.")
        raise InputError(table.parameter, message.format(table.row_label(row, detectors.names)))

    first = np.where(first > 0, first, np.maximum(planned_ends[0], 1))
    last = np.where(last > 0, last, np.where(planned_ends[1], planned_ends[1], occasions))
    for row in np.flatnonzero(is_retimed & ((first > last) | (last > occasions))):
        message = tr(
            "As entered, {0} works from occasion {1:g} to {2:g}, in a season of 1 to {3}. Correct "
            "its “first_occ” and “last_occ”. For a longer season, raise OCCASIONS instead."
        )
        figures = table.row_label(row, detectors.names), first[row], last[row], occasions
        raise InputError(table.parameter, message.format(*figures))
    usage[is_retimed] = working_between(first[is_retimed] - 1, last[is_retimed], occasions)
    message = tr(
        "These sites of {0} work from “first_occ” to “last_occ”, and not as “usage” says: {1}."
    )
    tell(message, is_retimed & is_listed)
    for key, schedule in Blocks(number, usage).usual.items():
        is_alike = np.isclose(usage, schedule).all(axis=1)
        number[is_retimed & is_alike & (detectors.is_new | (number > 0))] = key
    if table.has("effort"):
        message = tr(
            "The field “effort” of {0} was not used for these sites: {1}. To change when a site "
            "works, edit its “first_occ” and “last_occ”."
        )
        totals = table.numbers("effort", allow_empty=True)
        tell(message, np.abs(totals - np.where(is_listed, planned.T, usage.T).sum(axis=0)) > 0.01)
    _check_order(Blocks(number * detectors.is_new, usage), table.parameter, warn)
    return Blocks(number, usage)


def _whole_numbers(table: Attributes, field: str) -> Array:
    """An empty cell gives 0."""
    values = np.nan_to_num(table.numbers(field, allow_empty=True))
    for row in np.flatnonzero((values % 1 != 0) | (values < 0) | (values > limits.OCCASIONS)):
        message = tr("The field “{2}” of {0} holds {1:g}. Enter a whole number from 1.")
        cell = table.row_label(row), values[row], field
        raise InputError(table.parameter, message.format(*cell))
    return integers(values)


def _check_order(blocks: Blocks, parameter: str, warn: Warn) -> None:
    """When whole blocks are renumbered, the layer no longer shows what each number meant."""
    usual = np.array(list(blocks.usual.values())).reshape(-1, blocks.usage.shape[1])
    if np.any(usual.sum(axis=0) > 1 + 1e-6) or np.any(np.diff(first_and_last(usual)[0]) < 0):
        message = tr(
            "The blocks of {0} do not follow one another in time. Each site was taken to work "
            "from its “first_occ” to its “last_occ”, so edit those if you renumbered the blocks."
        )
        warn(message.format(parameter))
