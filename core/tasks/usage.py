"""Settles how long a planned survey lasts, and when each of its detectors works."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..choices import Detector
from ..errors import InputError
from ..field.blocks import Blocks, Rota
from ..inputs.blockfields import has_blocks, read_blocks
from ..inputs.detectors import Detectors
from ..inputs.schedules import recorded_usage
from ..model.usage import Usage
from ..study.assumptions import Study
from ..text import number, percent, tr
from .host import Host

_NOTABLE = 0.05  # A smaller difference in effort is not worth a warning.


def planned_usage(
    study: Study,
    detectors: Detectors,
    host: Host,
    effort_field: str | None = None,
    ignore_effort: bool = False,
    joins_new: bool = False,
    name: str = "",
) -> Usage | None:
    """Returns the usage of detectors that record their effort, or None if all work throughout.

    If every detector has a record, the survey is as long as the records. Otherwise, or if new
    detectors are to join them (`joins_new`), it lasts the study's occasions, and each record is
    stretched or shrunk to fit. Messages call the detectors `name`, or else by their parameter.
    """
    if blocks := planned_blocks(study, detectors, host, effort_field, ignore_effort, joins_new):
        return Usage.of(blocks.usage)
    occasions, name = study.occasions, name or detectors.parameter
    recorded = _recorded(study, detectors, host, effort_field, ignore_effort, name)
    if recorded is None:
        return None
    has_record = ~np.isnan(recorded).any(axis=1)
    usage, is_stretched = Usage.of(recorded[has_record]), joins_new or not has_record.all()
    # A 7 may be a week of days, or seven times the effort on one occasion. OCCASIONS tells which.
    by_columns, by_units = (abs(np.log(n / occasions)) for n in (usage.occasions, usage.length))
    is_in_units = by_units < by_columns
    recorded_length = usage.length if is_in_units else usage.occasions
    # Counts depend only on total effort, so a month on one occasion is as well told in days.
    if is_in_units and (is_stretched or study.detector == Detector.COUNT):
        usage = usage.in_units_of_effort()
    if is_stretched:
        message = tr(
            "The effort of {0} is recorded for {1} occasions, but OCCASIONS is {2}. Each detector "
            "is taken to work for the same share of the time as it did. Check OCCASIONS, and that "
            "λ0 is for one occasion."
        )
        planned = np.ones((len(detectors), occasions))
        planned[has_record] = usage.over(occasions).table
        usage = Usage.of(planned)
    else:
        message = tr(
            "The effort of {0} is recorded for {1} occasions, and that was used in place of "
            "OCCASIONS ({2}). Check that λ0 is for one of them. For a survey of another length in "
            "which all work throughout, tick IGNORE_EFFORT."
        )
    if abs(recorded_length / occasions - 1) > _NOTABLE:
        host.warn(message.format(name, recorded_length, occasions))
    if (most := usage.effort.max() / usage.occasions) > 1 + _NOTABLE:
        message = tr(
            "{0} records up to {1} units of effort on each occasion, and λ0 is taken to be for one "
            "unit. If it is for a whole occasion, tick IGNORE_EFFORT."
        )
        host.warn(message.format(name, number(most)))
    _tell_of_idle_time(usage, name, host)
    return usage


def planned_blocks(
    study: Study,
    detectors: Detectors,
    host: Host,
    effort_field: str | None = None,
    ignore_effort: bool = False,
    joins_new: bool = False,
) -> Blocks | None:
    """Returns the blocks of a design in blocks, fitted to the study's season; or else None.

    The arguments are those of `planned_usage`. A season of 1 is the default, so it changes nothing
    unless new detectors are to join these.
    """
    name = detectors.parameter
    if has_blocks(detectors) and (ignore_effort or (effort_field or "usage").lower() != "usage"):
        message = tr(
            "{0} is in blocks, but {1} replaces them, so every site needs a detector of its own. "
            "To keep the blocks, clear {1}."
        )
        host.warn(message.format(name, "IGNORE_EFFORT" if ignore_effort else "EFFORT_FIELD"))
        return None
    blocks = read_blocks(detectors, host.warn)
    if blocks is None or (before := blocks.usage.shape[1]) == study.occasions:
        return blocks
    if study.occasions == 1 and not joins_new:
        message = tr(
            "The blocks of {0} last {1} occasions in all, and that was used in place of OCCASIONS "
            "(1). Check that λ0 is for one of them."
        )
        host.warn(message.format(name, before))
        return blocks
    try:
        blocks = blocks.over(study.occasions, study.detector)
    except InputError:
        message = tr("{0} are too few for the blocks of {1}, which were planned for {2}. Raise it.")
        raise InputError("OCCASIONS", message.format(study.occasions, name, before)) from None
    message = tr("The blocks of {0} were planned for {1} occasions, and now share {2}.")
    host.warn(message.format(name, before, study.occasions))
    return blocks


def rota_of(study: Study, blocks: int, move_occasions: float, host: Host) -> Rota:
    """Returns the rota that these options ask for, or refuses one that the season cannot hold."""
    rota = Rota(blocks, move_occasions)
    if rota.blocks == 1:
        host.unused(tr("BLOCKS is 1."), move_occasions=move_occasions or None)
    rota.schedules(study.occasions, study.detector)
    return rota


def fixed_blocks(study: Study, fixed: Detectors, options: dict[str, Any], host: Host) -> Array:
    """Returns the block of each fixed detector, or 0. `options` are those of `design`."""
    effort = options.get("effort_field"), bool(options.get("ignore_effort"))
    blocks = planned_blocks(study, fixed, host, *effort, joins_new=True)
    return np.zeros(len(fixed), np.int64) if blocks is None else blocks.number


def blocks_to_export(
    study: Study,
    detectors: Detectors,
    host: Host,
    effort_field: str | None,
    ignore_effort: bool,
    occasions: int | None,
) -> Blocks | None:
    """As `planned_blocks`. The season is the blocks' own, unless `occasions` gives another."""
    if occasions is None and (blocks := read_blocks(detectors)):
        occasions = blocks.usage.shape[1]
    study = replace(study, occasions=occasions or study.occasions)
    return planned_blocks(study, detectors, host, effort_field, ignore_effort, joins_new=True)


def usage_to_export(
    study: Study,
    detectors: Detectors,
    host: Host,
    effort_field: str | None,
    ignore_effort: bool,
    occasions: int | None,
) -> Array | None:
    """Returns the usage just as it is recorded; a detector without a record works throughout.

    A record is left out if the files are to be for another number of `occasions`.
    """
    recorded = _recorded(study, detectors, host, effort_field, ignore_effort, detectors.parameter)
    if recorded is not None and occasions not in (None, recorded.shape[1]):
        message = tr(
            "The detectors' effort is recorded for {0} occasions, but OCCASIONS is {1}, so the "
            "files have them all work throughout. To export their effort, leave OCCASIONS at 1."
        )
        host.warn(message.format(recorded.shape[1], occasions))
        return None
    return None if recorded is None else np.nan_to_num(recorded, nan=1.0)


def _recorded(
    study: Study,
    detectors: Detectors,
    host: Host,
    effort_field: str | None,
    ignore_effort: bool,
    name: str,
) -> Array | None:
    table = detectors.attributes
    if table.has("session") and len(sessions := set(table.texts("session")) - {""}) > 1:
        message = tr(
            "{0} holds {1} sessions, which were taken as one survey with all their detectors at "
            "once. Select the stations of one session."
        )
        host.warn(message.format(name, len(sessions)))
    if ignore_effort:
        host.unused(tr("IGNORE_EFFORT is on."), effort_field=effort_field)
        return None
    return recorded_usage(
        detectors, study.occasions, study.detector, host.warn, effort_field, study.effort_field
    )


def _tell_of_idle_time(usage: Usage, name: str, host: Host) -> None:
    shares = usage.effort / usage.length
    if shares.min() >= 1 - _NOTABLE:
        return
    message = tr("By their effort, the detectors ({0}) work for {1} of the survey on average.")
    message = message.format(name, percent(shares.mean(), 0))
    if never := int(np.sum(shares == 0)):
        message += " " + tr("{0} of them never work.").format(never)
    host.caution(message + " " + tr("If all will work throughout, tick IGNORE_EFFORT."))
