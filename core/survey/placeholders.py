"""Finds the rows that stand for no capture, by which secr declares a session and its length."""

from __future__ import annotations

import re
from collections import Counter

from ..text import tr
from .identities import names_in
from .reading import Reading
from .sheet import Sheet, each, loose
from .vocabulary import squashed

_PLACEHOLDER = re.compile(r"9{3,}|none|dummy|no(n?capt(ure)?|detection|animal)s?|")


def set_apart(sheet: Sheet, reading: Reading) -> tuple[Sheet, Sheet]:
    """Returns the other rows and the placeholders, which it reports.

    secr's is NONE. An id such as 9999 is one too, if it is only ever a session's sole row and is
    not in the run of the other ids.
    """
    names, sessions = names_in(sheet), sheet.at(sheet.place("session"))
    distinct, sizes = set(names), Counter(sessions)
    suspects = {name for name in distinct if _PLACEHOLDER.fullmatch(squashed(loose(name)))}
    numbers = [int(name) for name in distinct - suspects if name.isdecimal() and len(name) < 12]
    marks = {"NONE"} if sheet.has("occasion") or sheet.has("session") else set()
    for suspect in suspects if len(sizes) > 1 else ():
        its_sessions = [session for name, session in zip(names, sessions) if name == suspect]
        is_in_run = suspect.isdecimal() and any(
            0.9 < number / int(suspect[:12]) < 1.1 for number in numbers
        )
        if all(session and sizes[session] == 1 for session in its_sessions) and not is_in_run:
            marks.add(suspect)
    is_mark = each(marks.__contains__, names)
    problem = tr("Stands for no capture, so only its session and occasion were read")
    return reading.without(sheet, is_mark, problem, names), sheet.where(is_mark)
