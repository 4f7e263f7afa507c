"""Finds the date and time of each row, in however many columns they are spread."""

from __future__ import annotations

import re

from .sheet import Sheet, loose

_PARTS = ("year", "month", "day")


def has_dates(sheet: Sheet) -> bool:
    is_named = sheet.has("datetime") or sheet.has("date") or sheet.has(*_PARTS)
    return is_named or (sheet.has("time") and not sheet.has("occasion"))


def date_column(sheet: Sheet) -> list[str]:
    if sheet.has("date") or not sheet.has(*_PARTS):
        return sheet.column("date")
    parts = zip(*map(sheet.column, _PARTS))
    return [f"{'20' * (len(y) == 2)}{loose(y)}-{loose(m)}-{loose(d)}" for y, m, d in parts]


def _time_column(sheet: Sheet) -> list[str]:
    times = sheet.column("time")
    if not sheet.has("time"):
        parts = zip(sheet.column("hour"), sheet.column("minute"))
        times = [f"{h}:{m.zfill(2)}" if h.isdecimal() else h for h, m in parts]
    # Alone, 0.25 could be 00:25. A column with nothing from 1 up is a spreadsheet's fractions.
    if all(re.fullmatch(r"(0([.,]\d+)?)?", time) for time in times):
        return [time and f"{float(time.replace(',', '.')):.9f}" for time in times]
    return [f"{time} {half}".strip() for time, half in zip(times, sheet.column("ampm"))]


def moment_columns(sheet: Sheet) -> tuple[list[str], list[str]]:
    """Dates and times. A time is empty where the date holds it too."""
    whole, dates = sheet.column("datetime"), date_column(sheet)
    if not any(whole) and not any(dates):
        return sheet.column("time"), whole
    times = ["" if both else time for both, time in zip(whole, _time_column(sheet))]
    return [both or date for both, date in zip(whole, dates)], times
