"""Opens a text table or a spreadsheet."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError, Warn
from ..survey.delimited import Splitting, decode, splittings
from ..survey.headers import Wanted, find_sheet
from ..survey.sheet import Sheet
from ..text import tr

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WORKBOOK_DRIVERS = ("XLSX", "ODS", "XLS")
_LARGEST_FILE = 500_000_000
_BYTES_IN_A_ROW = 60


def open_sheet(
    file: str | Path,
    parameter: str,
    wanted: Wanted,
    encoding: str,
    warn: Warn,
    most_bytes: int | None = None,
) -> Sheet:
    """Returns the table in `file` that is most like the `wanted` one, or blames `parameter`.

    `encoding` is for text that is not Unicode. Spreadsheets need GDAL. With `most_bytes`, only
    about so much of the table is read.
    """
    path = Path(file)
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise OSError(0, tr("it is over 500 MB"))
        with path.open("rb") as opened:
            data = opened.read(most_bytes)
    except OSError as error:
        message = tr("“{0}” cannot be read ({1}). Choose another file.")
        raise InputError(parameter, message.format(path.name, error.strerror)) from None
    is_cut = len(data) == most_bytes
    if data.startswith(_WORKBOOK_STARTS):
        most_rows = most_bytes // _BYTES_IN_A_ROW if most_bytes and is_cut else None
        readings = list(_worksheets(path, parameter, most_rows))
    else:
        if is_cut and b"\0" not in data:  # The cut may have split a character.
            data = data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1]
        text, is_guess = decode(data, parameter, encoding)
        readings = splittings(text.rpartition("\n")[0] if is_cut else text)
        if is_guess:
            message = tr(
                "{0} is not Unicode, and was read as Western European. If names look wrong, set "
                "ENCODING."
            )
            warn(message.format(parameter))
    del data
    return replace(find_sheet(parameter, path.name, readings, wanted), is_cut=is_cut)


def _worksheets(path: Path, parameter: str, most_rows: int | None) -> Iterator[Splitting]:
    try:
        from osgeo import gdal
    except ImportError:
        message = tr("Reading a spreadsheet needs GDAL. Install it, or save the file as CSV.")
        raise InputError(parameter, message) from None
    # The header is found later, as in any other table.
    options = [f"OGR_{driver}_HEADERS" for driver in _WORKBOOK_DRIVERS]
    for option in options:
        gdal.SetThreadLocalConfigOption(option, "DISABLE")
    try:
        book = gdal.OpenEx(str(path), gdal.OF_VECTOR, list(_WORKBOOK_DRIVERS))
        if book is None:
            raise RuntimeError
        for index in range(book.GetLayerCount()):
            features = itertools.islice(book.GetLayer(index), most_rows)
            rows = [(feature.GetFID(), _cells(feature)) for feature in features]
            yield "", rows.copy
    except RuntimeError:
        message = tr("It is not a spreadsheet that QGIS can open. Unzip it, or save it as CSV.")
        raise InputError(parameter, message) from None
    finally:
        for option in options:
            gdal.SetThreadLocalConfigOption(option, None)


def _cells(feature: Any) -> list[str]:
    from osgeo import ogr

    cells = [feature.GetFieldAsString(index) for index in range(feature.GetFieldCount())]
    for index, cell in enumerate(cells):
        if feature.GetFieldType(index) == ogr.OFTDateTime and cell.startswith("1899/12/3"):
            cells[index] = cell.partition(" ")[2]
    return cells
