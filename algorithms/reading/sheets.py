"""Opens a text table or a spreadsheet."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ...core.errors import InputError
from ...core.survey.delimited import Row, decode, splittings
from ...core.survey.sheet import Recogniser, Sheet, find_sheet
from ...core.survey.vocabulary import Vocabulary, squashed
from ...core.text import tr
from ..job import Job

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WORKBOOK_DRIVERS = ("XLSX", "ODS", "XLS")
_LARGEST_FILE = 500_000_000


def open_sheet(
    job: Job,
    parameter: str,
    vocabulary: Vocabulary,
    own_names: dict[str, str] | None = None,
    recognise: Recogniser = lambda cells: (),
) -> Sheet:
    """`own_names` gives, for a role, the parameter in which the user may name its column."""
    path = Path(job.text(parameter))
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise OSError(0, tr("it is over 500 MB"))
        data = path.read_bytes()
    except OSError as error:
        message = tr("“{0}” cannot be read ({1}). Choose another file.")
        raise InputError(parameter, message.format(path.name, error.strerror)) from None
    if data.startswith(_WORKBOOK_STARTS):
        readings = list(_worksheets(path, parameter))
    else:
        text, is_guess = decode(data, parameter, job.text("ENCODING"))
        readings = list(splittings(text))
        if is_guess:
            message = tr(
                "{0} is not Unicode, and was read as Western European. If names look wrong, set "
                "ENCODING."
            )
            job.warn(message.format(parameter))
    named = {
        role: squashed(job.text(name))
        for role, name in (own_names or {}).items()
        if job.given(name)
    }
    # A column that the user has named has that role and no other.
    free = {
        role: [n for n in usual if n not in named.values()] for role, usual in vocabulary.items()
    }
    vocabulary = {role: tuple(filter(None, [named.get(role), *free[role]])) for role in free}
    return job.compute(lambda _: find_sheet(parameter, readings, vocabulary, recognise))


def require_named_columns(job: Job, parameters: list[str], sheets: list[Sheet]) -> None:
    headers = [name for sheet in sheets for name in sheet.header if name]
    for parameter in filter(job.given, parameters):
        if squashed(job.text(parameter)) not in map(squashed, headers):
            message = tr("No file has a column “{0}”. Choose one of: {1}.")
            shown = ", ".join(list(dict.fromkeys(headers))[:40])
            raise InputError(parameter, message.format(job.text(parameter), shown))


def _worksheets(path: Path, parameter: str) -> Iterator[tuple[str, list[Row]]]:
    # The header is found later, as in any other table.
    options = [f"OGR_{driver}_HEADERS" for driver in _WORKBOOK_DRIVERS]
    for option in options:
        gdal.SetThreadLocalConfigOption(option, "DISABLE")
    try:
        book = gdal.OpenEx(str(path), gdal.OF_VECTOR, list(_WORKBOOK_DRIVERS))
        if book is None:
            raise RuntimeError
        for index in range(book.GetLayerCount()):
            yield "", [(feature.GetFID(), _cells(feature)) for feature in book.GetLayer(index)]
    except RuntimeError:
        message = tr("It is not a spreadsheet that QGIS can open. Unzip it, or save it as CSV.")
        raise InputError(parameter, message) from None
    finally:
        for option in options:
            gdal.SetThreadLocalConfigOption(option, None)


def _cells(feature: Any) -> list[str]:
    cells = [feature.GetFieldAsString(index) for index in range(feature.GetFieldCount())]
    for index, cell in enumerate(cells):
        if feature.GetFieldType(index) == ogr.OFTDateTime and cell.startswith("1899/12/3"):
            cells[index] = cell.partition(" ")[2]
    return cells
