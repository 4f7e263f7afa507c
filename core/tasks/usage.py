"""Settles how long a planned survey lasts, and when each of its detectors works."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..choices import Detector
from ..inputs.detectors import Detectors
from ..inputs.schedules import recorded_usage
from ..model.usage import Usage
from ..study.assumptions import Study
from ..text import percent, tr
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
    if ignore_effort:
        host.unused(tr("IGNORE_EFFORT is on."), effort_field=effort_field)
        return None
    occasions, table, name = study.occasions, detectors.attributes, name or detectors.parameter
    recorded = recorded_usage(
        detectors, occasions, study.detector, host.warn, effort_field, study.effort_field
    )
    if recorded is None:
        return None
    if table.has("session") and len(sessions := set(table.texts("session"))) > 1:
        message = tr(
            "{0} holds {1} sessions, which were taken as one survey with all their detectors at "
            "once. Select the stations of one session."
        )
        host.warn(message.format(name, len(sessions)))
    has_record = ~np.isnan(recorded).any(axis=1)
    usage = Usage.of(recorded[has_record])
    gap = min(abs(length / occasions - 1) for length in (usage.occasions, usage.length))
    if joins_new or not has_record.all():
        message = tr(
            "The effort of {0} is recorded for {1} occasions, but the survey lasts {2}, so each "
            "detector was given the same share of those. Check OCCASIONS, and that λ0 is for one."
        )
        planned = np.ones((len(detectors), occasions))
        planned[has_record] = usage.over(occasions).table
        recorded_length, usage = usage.length, Usage.of(planned)
    else:
        message = tr(
            "The effort of {0} is recorded for {1} occasions, and that was used in place of "
            "OCCASIONS ({2}), with λ0 for each one. For a survey of another length in which all "
            "work throughout, tick IGNORE_EFFORT."
        )
        recorded_length = usage.length
        # Counts depend only on total effort, so a month on one occasion is as well told in days.
        is_in_days = recorded_length == occasions or recorded_length > usage.occasions
        if study.detector == Detector.COUNT and is_in_days and usage.occasions != occasions:
            usage = usage.over(recorded_length)
    if gap > _NOTABLE:
        host.warn(message.format(name, recorded_length, occasions))
    _tell_of_idle_time(usage, name, host)
    return usage


def usage_to_export(study: Study, detectors: Detectors, host: Host) -> Array | None:
    """Returns the usage just as it is recorded; a detector without a record works throughout."""
    doubts: list[str] = []
    recorded = recorded_usage(detectors, study.occasions, study.detector, doubts.append)
    if recorded is None:
        return None
    for doubt in doubts:
        host.warn(doubt)
    return np.nan_to_num(recorded, nan=1.0)


def _tell_of_idle_time(usage: Usage, name: str, host: Host) -> None:
    shares = usage.effort / usage.length
    if shares.min() >= 1 - _NOTABLE:
        return
    message = tr(
        "By their effort, the detectors of {0} work for {1} of the {2} occasions on average."
    )
    message = message.format(name, percent(shares.mean(), 0), usage.length)
    if never := int(np.sum(shares == 0)):
        message += " " + tr("{0} of them never work.").format(never)
    host.caution(message + " " + tr("If all will work throughout, tick IGNORE_EFFORT."))
