"""Turns the bytes of a text table into rows, whatever its encoding and separator."""

from __future__ import annotations

import codecs
import csv
import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Callable

from ..errors import InputError
from ..text import tr

Row = tuple[int, list[str]]
"""A row of a table: the line of the file on which it starts, and its cells."""

Splitting = tuple[str, Callable[[], Iterable[Row]]]
"""One way to split a file: a separator, and a function that yields the rows that it gives."""

WHITE_SPACE = " "

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")
NO_COMMENT = "\u200b"
"""Put before a # that was in quotation marks, and so begins a name in secr. Tidying removes it."""
_QUOTED_NAME = re.compile(r'^"#(?=[^"\t]*"\t[^\t])')
_WORD = re.compile(r'"([^"]*)"|(\S+)')


def decode(data: bytes, parameter: str, encoding: str = "") -> tuple[str, bool]:
    """Returns the text of a file's bytes, and whether its encoding was a guess.

    `encoding` applies only if the file is not Unicode. A file that is not text raises an InputError
    that names `parameter`.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), "")
    if not marked and data[:2000].count(0) > len(data[:2000]) / 4:
        marked = "utf-16-le" if data[1:2000:2].count(0) > data[:2000:2].count(0) else "utf-16-be"
    if not marked and not encoding and not data.isascii():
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
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            return text, not (marked or encoding or name == "utf-8")
    message = tr(
        "It is not a text table or a spreadsheet. Save it as CSV in UTF-8, or set ENCODING."
    )
    raise InputError(parameter, message)


def _mended(data: bytes) -> bytes:
    """Repairs UTF-8 into which a few Western European characters were pasted."""
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    if not 0 < 2 * strays < len(re.findall(r"[^\x00-\x7f]", text)):
        return data
    return _STRAY.sub(lambda stray: chr(ord(stray[0]) & 0xFF), text).encode()


def splittings(text: str) -> list[Splitting]:
    """Returns a way to split the text for each separator that it holds, and for white space."""
    marks = [mark for mark in "\t;,|" if mark in text]
    return [(mark, partial(_rows, text, mark)) for mark in (*marks, WHITE_SPACE)]


def _rows(text: str, separator: str) -> Iterator[Row]:
    lines = (found[0] for found in re.finditer(r".+\n?|\n", text))
    if separator == WHITE_SPACE:
        yield from enumerate(
            ([quoted or bare for quoted, bare in _WORD.findall(text_line)] for text_line in lines),
            1,
        )
        return
    if separator == "\t" and '"#' in text:
        lines = (_QUOTED_NAME.sub(f'"{NO_COMMENT}#', text_line) for text_line in lines)
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:  # A cell too long to be real: a quotation mark has swallowed the rest.
        yield line, [(separator * 999 + "\n") * 2]
