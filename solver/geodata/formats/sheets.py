"""Reads CSV and XLSX files into rows of text, however they were saved."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ...base.packages import installed, require
from .encodings import NOT_UTF8, decode
from .pyogrio_rows import read_rows
from .raster_files import gdal_calls

Sheet = list[list[str]]

WORKBOOKS = ".xlsx", ".xlsm", ".ods"


def readings(path: Path, note: Callable[[str], None]) -> Iterator[Sheet]:
    """Yield each sheet of a workbook, or a text file split at each likely separator. Raises OSError."""
    data = path.read_bytes()
    if data.startswith(b"PK\x03\x04"):
        if path.suffix.lower() not in WORKBOOKS:
            raise OSError("it is a workbook or an archive, but its name does not end in .xlsx")
        sheets = _sheets_with_gdal(path) if installed("osgeo") else _sheets_with_pyogrio(path)
        yield from ([["" if cell is None else str(cell) for cell in row] for row in sheet] for sheet in sheets)
        return
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise OSError("it is an old-style or password-protected Excel file")
    text, assumed = decode(data)
    if assumed:
        note(NOT_UTF8)
    for separator in (",", ";", "\t", "|"):
        try:
            yield list(csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise OSError(f"it is not a text table: {error}") from error


def _with_header(names: list[str], rows: list[Any]) -> list[Any]:
    """Put back the first row, if GDAL took it for the names of the columns."""
    return rows if all(re.fullmatch(r"Field\d+", name) for name in names) else [names, *rows]


def _sheets_with_gdal(path: Path) -> list[Any]:
    from osgeo import gdal

    with gdal_calls() as checked:
        book = checked(gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR, ["XLSX", "ODS"]))
        sheets = []
        for sheet in (book.GetLayer(index) for index in range(book.GetLayerCount())):
            names = [field.GetName() for field in sheet.schema]
            sheets.append(_with_header(names, [[row.GetField(i) for i in range(len(names))] for row in sheet]))
    return sheets


def _sheets_with_pyogrio(path: Path) -> list[Any]:
    require("pyogrio")
    import pyogrio

    try:
        tables = [pyogrio.raw.read(path, layer=name) for name, _ in pyogrio.list_layers(path)]
    except RuntimeError as error:
        raise OSError(str(error)) from error
    return [_with_header(list(meta["fields"]), read_rows(meta, columns)) for meta, _, _, columns in tables]
