"""Reads CSV and XLSX files into rows of text, however they were saved."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ...base.errors import InputError
from ...base.messages import message
from ...base.packages import installed, require
from ..vectors.columns import tidy
from .encodings import NOT_UTF8, decode
from .pyogrio_rows import read_rows
from .raster_files import gdal_calls

Sheet = list[list[str]]

WORKBOOKS = ".xlsx", ".xlsm", ".ods"
_SEPARATORS = ",", ";", "\t", "|"
_ZIP = b"PK\x03\x04"  # the first bytes of an archive, which a workbook is
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"  # the first bytes of an .xls file, and of a workbook with a password


def readings(path: Path, label: str, note: Callable[[str], None]) -> Iterator[Sheet]:
    """Yield each sheet of a workbook, or a text file split at each likely separator. `label` names it in errors."""
    try:
        data = path.read_bytes()
        if data.startswith(_ZIP):
            yield from _sheets_of_workbook(path, label)
        else:
            yield from _splits_of_text(data, label, note)
    except OSError as error:
        raise InputError(
            message(
                "{file} cannot be read. Choose a CSV or XLSX file. Details: {details}",
                file=label,
                details=error.strerror or error,
            )
        ) from error


def rows_under(sheet: Sheet, header: int, key: Callable[[str], str], label: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row of data with its number, counted from 1 as a spreadsheet shows it.

    Empty rows are skipped. So are repeats of the header, whose cells are compared by their `key`.
    """
    names = [key(cell) for cell in sheet[header]]
    for number, row in enumerate(sheet[header + 1 :], header + 2):
        is_blank = not any(map(tidy, row))
        if is_blank or [key(cell) for cell in row] == names:
            continue
        beyond_header = row[len(names) :]
        if any(map(tidy, beyond_header)):
            raise InputError(
                message(
                    "{file}: row {row} has more cells than the header. Perhaps a decimal comma or a comma in a text "
                    "has split a cell. Put that cell in quotes, or save the file with semicolons between the cells.",
                    file=label,
                    row=number,
                )
            )
        yield number, row


def _splits_of_text(data: bytes, label: str, note: Callable[[str], None]) -> Iterator[Sheet]:
    if data.startswith(_OLD_EXCEL):
        raise InputError(
            message(
                "{file} cannot be read, because it is an old type of Excel file or has a password. Save it as a CSV "
                "or XLSX file with no password.",
                file=label,
            )
        )
    text, assumed = decode(data)
    if assumed:
        note(NOT_UTF8)
    for separator in _SEPARATORS:
        lines = io.StringIO(text, newline=None)
        try:
            yield list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(
                message(
                    "{file} cannot be read, because it is not a table of text. Choose a CSV or XLSX file. Details: "
                    "{details}",
                    file=label,
                    details=error,
                )
            ) from error


def _sheets_of_workbook(path: Path, label: str) -> Iterator[Sheet]:
    if path.suffix.lower() not in WORKBOOKS:
        raise InputError(
            message(
                "{file} cannot be read. It is a workbook or an archive, but its name does not end in .xlsx. Rename it, "
                "or choose a CSV or XLSX file.",
                file=label,
            )
        )
    sheets = _sheets_with_gdal(path) if installed("osgeo") else _sheets_with_pyogrio(path)
    for sheet in sheets:
        yield [["" if cell is None else str(cell) for cell in row] for row in sheet]


def _with_header(names: list[str], rows: list[Any]) -> list[Any]:
    """Put back the first row, if GDAL took it for the names of the columns."""
    names_are_made_up = all(re.fullmatch(r"Field\d+", name) for name in names)
    return rows if names_are_made_up else [names, *rows]


def _sheets_with_gdal(path: Path) -> list[Any]:
    from osgeo import gdal

    with gdal_calls() as checked:
        book = checked(gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR, ["XLSX", "ODS"]))
        sheets = []
        for index in range(book.GetLayerCount()):
            sheet = book.GetLayer(index)
            names = [field.GetName() for field in sheet.schema]
            rows = [[row.GetField(column) for column in range(len(names))] for row in sheet]
            sheets.append(_with_header(names, rows))
    return sheets


def _sheets_with_pyogrio(path: Path) -> list[Any]:
    require("pyogrio")
    import pyogrio

    try:
        tables = [pyogrio.raw.read(path, layer=name) for name, _ in pyogrio.list_layers(path)]
    except RuntimeError as error:
        raise OSError(str(error)) from error
    return [_with_header(list(meta["fields"]), read_rows(meta, columns)) for meta, _, _, columns in tables]
