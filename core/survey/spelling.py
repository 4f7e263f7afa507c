"""What the different ways of typing one name have in common."""

from __future__ import annotations

import re
import unicodedata

from .sheet import loose

STRAY = " .,;:_*!#'\"`´’"
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—―−"), "-")
_CYRILLIC_AS_LATIN = str.maketrans("авекмнорстух", "abekmhopctyx")
_MEANINGFUL_FORMS = ("<super>", "<sub>", "<fraction>", "<circle>")  # 1² is not 12.


def keyboard_free(text: str) -> str:
    """Returns text with plain signs for those of other keyboards, such as full-width ones."""
    if text.isascii():
        return text

    def plain(sign: str) -> str:
        if sign.isdecimal():
            return str(int(sign))
        if sign == "´" or unicodedata.decomposition(sign).startswith(_MEANINGFUL_FORMS):
            return sign
        return "" if unicodedata.category(sign) == "Cf" else unicodedata.normalize("NFKC", sign)

    return unicodedata.normalize("NFC", "".join(map(plain, text))).translate(_DASHES)


def animal_key(name: str) -> str:
    """Returns what spellings of one animal's name have in common.

    Punctuation counts only between two letters or two digits, as in R/BG or 1.12.
    """
    bare = loose(keyboard_free(name).lstrip(STRAY).rstrip(STRAY + "-"))
    bare = re.sub(r"(?<=[^\W\d_])[-_. ]+(?=\d)|(?<=\d)[-_. ]+(?=[^\W\d_])", "", bare)
    return re.sub(r"(?<=[^\W\d_])[-_. ]+(?=[^\W\d_])", " ", bare).translate(_CYRILLIC_AS_LATIN)


def rough_key(name: str) -> str:
    """Returns a name without accents, gaps and leading zeros. Numbers stay apart: 1 2 is not 12.

    Names that share it may yet be different, so it serves only to look one up in a known list.
    """
    bare = unicodedata.normalize("NFD", loose(keyboard_free(name)))
    bare = re.sub(r"(?<=[a-z])[\u0300-\u036f]+", "", bare).translate(_CYRILLIC_AS_LATIN)
    bare = re.sub(r"(?<![\d.])0+(?=\d)", "", bare)
    return re.sub(
        r"(?<=\d)([-_.:#/ ]+)(?=\d)|(?!^-\d)[-_.:#/ ]", lambda gap: " " * bool(gap[1]), bare
    )
