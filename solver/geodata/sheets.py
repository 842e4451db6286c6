"""Reads CSV and XLSX files into rows of text, however they were saved."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..base.packages import installed, require
from ..base.progress import Monitor
from .raster_files import gdal_calls

Sheet = list[list[str]]


def readings(path: Path, label: str, monitor: Monitor) -> Iterator[Sheet]:
    """Yield each sheet of a workbook, or a text file split at each likely separator. Raises OSError."""
    data = path.read_bytes()
    if data.startswith(b"PK\x03\x04"):
        if path.suffix.lower() not in (".xlsx", ".xlsm", ".ods"):
            raise OSError("it is a workbook or an archive, but its name does not end in .xlsx")
        sheets = _sheets_with_gdal(path) if installed("osgeo") else _sheets_with_pyogrio(path)
        yield from ([["" if cell is None else str(cell) for cell in row] for row in sheet] for sheet in sheets)
        return
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise OSError("it is an old-style or password-protected Excel file")
    text = _decode(data, label, monitor).replace("\ufeff", "").rstrip("\x1a\x00")
    for separator in (",", ";", "\t", "|"):
        try:
            yield list(csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise OSError(f"it is not a text table: {error}") from error


def _decode(data: bytes, label: str, monitor: Monitor) -> str:
    for marks, encoding in (
        ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
        ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ):
        if data.startswith(marks):
            return data.decode(encoding, errors="replace")
    if data.count(0) > len(data) / 4:
        return data.decode("utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        monitor.note(
            f"{label} is not UTF-8, so it was read as Windows-1252. Only letters beyond A to Z can be affected."
        )
        return data.decode("cp1252", errors="replace")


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

    from .vector_files import read_rows

    try:
        tables = [pyogrio.raw.read(path, layer=name) for name, _ in pyogrio.list_layers(path)]
    except RuntimeError as error:
        raise OSError(str(error)) from error
    return [_with_header(list(meta["fields"]), read_rows(meta, columns)) for meta, _, _, columns in tables]
