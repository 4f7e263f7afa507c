"""How R takes text: what it reads as something else, and what it allows as a name."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

_KEYWORD = re.compile(
    r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN"
    r"|NA(_(integer|real|character|complex)_)?|\.\.(\.|\d+)"
)
# The exponent is as Python writes it, so 1e-05 is a measurement and 1e3 a code.
_NUMBER = re.compile(r"-?((0|[1-9][0-9]*)(\.[0-9]+)?|\.[0-9]+)(e[-+][0-9]{2,3})?")
_CONVERTED = re.compile(
    r"t|f|true|false|[-+]?(nan?|inf(inity)?|0x[-+.0-9a-fp]+|[.0-9][-+.0-9edi]*)", re.IGNORECASE
)
_LINE = 90


def strings(*texts: str) -> str:
    """Returns the texts as R's strings, with commas between."""
    return ", ".join(json.dumps(text, ensure_ascii=False) for text in texts)


def vector(texts: Iterable[str]) -> str:
    """Returns R's vector of the texts, with NA for an empty one.

    It is cut into lines, since R's console drops the end of a long line that is pasted.
    """
    lines = [""]
    for text in texts:
        if len(lines[-1]) > _LINE:
            lines.append("")
        lines[-1] += (strings(text) if text else "NA") + ", "
    return "c(" + "\n  ".join(line.rstrip() for line in lines)[:-1] + ")"


def word(text: str) -> str:
    """Returns the text without white space, and the signs to which secr gives a meaning."""
    return re.sub(r"""[\s#/'",]+""", "_", text) or "NA"


def are_numbers(texts: Iterable[str]) -> bool:
    """Returns whether a column holds numbers, and not codes such as 01, or 1.1 beside 1.10."""
    distinct = set(texts) - {"", "NA"}
    are_plain = all(_NUMBER.fullmatch(text) for text in distinct)
    return are_plain and len(set(map(float, distinct))) == len(distinct)


def are_misread(texts: Collection[str]) -> bool:
    """Returns whether `read.table` would turn a column of codes into numbers, logicals or NA."""
    is_converted = "NA" in texts or all(_CONVERTED.fullmatch(text) for text in texts if text)
    return is_converted and not are_numbers(texts)


def syntactic(text: str) -> str:
    """Returns the name that R's `make.names` makes of the text's `word`."""
    text = unicodedata.normalize("NFC", word(text))
    name = "".join(sign if sign.isalpha() or sign in "0123456789_" else "." for sign in text)
    if not (text[0].isalpha() or re.match(r"\.(?![0-9])", text)):
        name = "X" + name
    return name + "." * bool(_KEYWORD.fullmatch(name))


def variables(texts: Sequence[str], taken: Collection[str] = ()) -> dict[str, str]:
    """Returns for each text a name of its own that a model formula can hold.

    Texts that are such names already keep them. oSCR takes a.1 for the first occasion of a, so
    those two clash as well.
    """
    stems = set(map(syntactic, texts))
    names: dict[str, str] = {}
    for text in sorted(texts, key=lambda text: syntactic(text) != text):
        name, number = syntactic(text), 1
        while name in {*taken, *names.values()} or _stem(name) in stems:
            number += 1
            name = f"{syntactic(text)}_{number}"
        names[text] = name
    return {text: names[text] for text in texts}


def _stem(name: str) -> str:
    stem, _, occasion = name.rpartition(".")
    return stem if occasion.isdecimal() else ""
