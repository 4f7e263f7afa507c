"""Turns the bytes of a text table into rows, whatever its encoding and separator."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterator

from ..errors import InputError
from ..text import tr

Row = tuple[int, list[str]]
"""The line on which it starts, and its cells."""

WHITE_SPACE = " "

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")
_WORD = re.compile(r'"([^"]*)"|(\S+)')


def decode(data: bytes, parameter: str, encoding: str = "") -> tuple[str, bool]:
    """The text, and whether its encoding was a guess. `encoding` applies if it is not Unicode."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), "")
    if not marked and data[:2000].count(0) > len(data[:2000]) / 4:
        marked = "utf-16-le" if data[1:2000:2].count(0) > data[:2000:2].count(0) else "utf-16-be"
    if not marked and not encoding:
        data = _mended(data)
    for name in [marked] if marked else ["utf-8", encoding or "cp1252", encoding or "latin-1"]:
        try:
            text = data.decode(name)
        except UnicodeError:
            continue
        except LookupError:
            message = tr("“{0}” is not an encoding. Give a name such as cp1251 or shift_jis.")
            raise InputError("ENCODING", message.format(name)) from None
        text = text.rstrip("\x00\x1a")
        if "\x00" not in text:
            return re.sub(r"\r*\n|\r", "\n", text), not (marked or encoding or name == "utf-8")
    message = tr(
        "It is not a text table or a spreadsheet. Save it as CSV in UTF-8, or set ENCODING."
    )
    raise InputError(parameter, message)


def _mended(data: bytes) -> bytes:
    """UTF-8 into which a few Western European characters were pasted, as all UTF-8."""
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    if not 0 < 2 * strays < len(re.findall(r"[^\x00-\x7f]", text)):
        return data
    return _STRAY.sub(lambda stray: chr(ord(stray[0]) & 0xFF), text).encode()


def splittings(text: str) -> Iterator[tuple[str, list[Row]]]:
    """The rows under each separator that the text holds."""
    for separator in (mark for mark in "\t;,|" if mark in text):
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        rows: list[Row] = []
        line = 1
        try:
            for cells in reader:
                rows.append((line, cells))
                line = reader.line_num + 1
        except csv.Error:
            continue
        yield separator, rows
    words = ([quoted or bare for quoted, bare in _WORD.findall(line)] for line in text.split("\n"))
    yield WHITE_SPACE, list(enumerate(words, 1))
