"""Detectors' names, which never change once given."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple


class Naming(NamedTuple):
    """A unique name for every detector, and which of the names had to be made up."""

    names: list[str]
    given: list[str]
    """The names given to detectors that had none."""
    repeated: list[str]
    """The names, with a suffix, given to detectors whose name an earlier one had."""


def numbered(count: int) -> list[str]:
    """Returns the names "1" to `count`."""
    return [str(index + 1) for index in range(count)]


def highest_number(names: Sequence[str]) -> int:
    """Returns the highest number that ends a name, or 0. A suffix such as -2 does not count."""
    endings = (re.search(r"(?<![\d-])\d{1,9}$", name) for name in names)
    return max((int(ending[0]) for ending in endings if ending), default=0)


def complete(names: Sequence[str], highest_before: int = 0) -> Naming:
    """Returns a unique name for every detector, keeping the `names` that they have if it can.

    An empty name takes the next number above any in use and above `highest_before`, so that no
    number is used twice. A repeated name takes a suffix.
    """
    last = max(highest_number(names), highest_before)
    taken = set(names)
    result, seen = Naming([], [], []), set()
    for name in names:
        if not name:
            last += 1
            name = str(last)
            result.given.append(name)
        elif name in seen:
            copies = (f"{name}-{copy}" for copy in range(2, len(names) + 2))
            name = next(candidate for candidate in copies if candidate not in taken)
            result.repeated.append(name)
        seen.add(name)
        taken.add(name)
        result.names.append(name)
    return result
