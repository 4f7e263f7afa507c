"""Detectors' names, which never change once given."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple


class Naming(NamedTuple):
    names: list[str]
    given: list[str]
    """The new names of those that had none."""
    repeated: list[str]
    """The names that tell the second of two alike from the first."""


def numbered(count: int) -> list[str]:
    return [str(index + 1) for index in range(count)]


def highest_number(names: Sequence[str]) -> int:
    endings = (re.search(r"(?<![\d-])\d{1,9}$", name) for name in names)
    return max((int(ending[0]) for ending in endings if ending), default=0)


def complete(names: Sequence[str], highest_before: int = 0) -> Naming:
    """An empty name takes the next number that was never used, and a repeated one a suffix."""
    last, taken = max(highest_number(names), highest_before), set(names)
    result, seen = Naming([], [], []), set()
    for name in names:
        if not name:
            last += 1
            name = str(last)
            result.given.append(name)
        elif name in seen:
            copies = (f"{name}-{copy}" for copy in range(2, len(names) + 2))
            name = next(own for own in copies if own not in taken)
            result.repeated.append(name)
        seen.add(name)
        taken.add(name)
        result.names.append(name)
    return result
