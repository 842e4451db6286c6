"""Lists of stations, candidates or demand in a CSV or XLSX file, as a layer of points."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Optional

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.messages import message
from ...spec.layers import Field, Layer
from ..vectors import wkb
from ..vectors.columns import is_empty, numbers_of, parse_number, tidy
from ..vectors.merging import merge_layers
from .sheets import WORKBOOKS, Sheet, readings, rows_under

LIST_SUFFIXES = ".csv", ".tsv", ".txt", *WORKBOOKS

Row = tuple[Optional[str], ...]  # None for an empty cell


class _Naming(NamedTuple):
    """Names that the two columns of coordinates can have, spelt as `_key` spells them."""

    x: set[str]
    y: set[str]
    degrees: bool  # these names mean longitude and latitude


class _Header(NamedTuple):
    """Where a sheet has its coordinates. All are counted from 0."""

    row: int
    x_column: int
    y_column: int
    degrees: bool


# In order of preference
_NAMINGS = (
    _Naming(
        x={"lon", "long", "lng", "longitude", "longitud", "longitudine", "längengrad"},
        y={"lat", "latitude", "latitud", "latitudine", "breitengrad"},
        degrees=True,
    ),
    _Naming(
        x={"x", "xcoord", "xcoordinate", "coordx", "pointx", "easting", "east", "rechtswert"},
        y={"y", "ycoord", "ycoordinate", "coordy", "pointy", "northing", "north", "hochwert"},
        degrees=False,
    ),
)
_QUALIFIERS = {"wgs", "84", "wgs84", "dd", "deg", "degrees", "decimal", "gps", "m", "utm"}  # ignored in a column's name
_TOTALS = {"total", "totals", "grand total", "sum", "summe", "totale"}  # the first cell of a row of totals
_NUMBER = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(  # as in 42° 15' 7.5" n
    rf"""(?P<before>[nsew-]?) \s*
    (?P<degrees>{_NUMBER}) \s* [°o]? \s*
    (?:
        (?P<minutes>{_NUMBER}) \s* ['\u2032] \s*
        (?: (?P<seconds>{_NUMBER}) ["'\u2032]* )?
    )?
    \s* (?P<after>[nsew]?)""",
    re.VERBOSE,
)
_NEGATIVE = {"-", "s", "w"}  # before or after an angle


def read_point_list(path: Path, crs: str | None = None) -> Layer | None:
    """Return None if no row names coordinates. A row with none gets no shape, and is counted when the layer is used."""
    label = message('The list "{name}"', name=path.name)
    notes: list[str] = []
    layers = []
    for sheet in readings(path, label, notes.append):
        header = _find_header(sheet, label)
        if header is None:
            continue
        layer = _points(sheet, header, crs, label)
        layers.append(replace(layer, name=path.stem, source=str(path)))
        if path.suffix.lower() not in WORKBOOKS:  # the other readings are the same text, split otherwise
            break
    if not layers:
        return None
    if len(layers) > 1:
        notes.append(message("The file has {count} sheets with coordinates. All of them are used.", count=len(layers)))
    return replace(merge_layers(layers), name=path.stem, source=str(path), notes=tuple(notes))


def _find_header(sheet: Sheet, label: str) -> _Header | None:
    """Find the first row that names both coordinates."""
    for number, row in enumerate(sheet):
        keys = [_key(cell) for cell in row]
        for naming in _NAMINGS:
            x_columns = [column for column, key in enumerate(keys) if key in naming.x]
            y_columns = [column for column, key in enumerate(keys) if key in naming.y]
            if not x_columns or not y_columns:
                continue
            if len(x_columns) > 1 or len(y_columns) > 1:
                raise InputError(
                    message(
                        "{file} has more than one column for the same coordinate. Keep only one pair of coordinates.",
                        file=label,
                    )
                )
            return _Header(number, x_columns[0], y_columns[0], naming.degrees)
    return None


def _key(cell: str) -> str:
    """Reduce a column's name to its main words, so that "Latitude (WGS 84)" and "LATITUDE_DD" match."""
    without_brackets = re.sub(r"[(\[].*[)\]]", "", tidy(cell))
    words = re.findall(r"[^\W_]+", without_brackets)
    return "".join(word for word in words if word not in _QUALIFIERS)


def _points(sheet: Sheet, header: _Header, crs: str | None, label: str) -> Layer:
    names = sheet[header.row]
    rows = {number: _cells(row, header, len(names)) for number, row in rows_under(sheet, header.row, _key, label)}
    x = _coordinates(rows, header.x_column, names, header.degrees, label)
    y = _coordinates(rows, header.y_column, names, header.degrees, label)
    has_only_one = np.isnan(x) != np.isnan(y)
    if has_only_one.any():
        number = list(rows)[has_only_one.argmax()]
        raise InputError(
            message(
                "{file}: row {row} has only one coordinate. Give both coordinates, or none.", file=label, row=number
            )
        )
    placed = ~np.isnan(x)
    if header.degrees:
        placed &= (x != 0) | (y != 0)  # 0, 0 is what geocoders write for a miss
        crs = crs or "EPSG:4326"
    shapes = [wkb.point(x[row], y[row]) if placed[row] else None for row in range(len(rows))]
    fields = tuple(Field(_field_name(name, column), "text") for column, name in enumerate(names))
    return Layer(shapes, crs or None, fields=fields, rows=list(rows.values()))


def _cells(row: list[str], header: _Header, width: int) -> Row:
    """Return exactly `width` cells."""
    cells = [cell.strip() or None for cell in row[:width]]
    cells += [None] * (width - len(cells))
    # A remark in a lone cell, or a row of totals, holds no coordinate whichever column it stands in.
    is_remark = sum(cell is not None for cell in cells) == 1
    is_total = tidy(row[0]).rstrip(":") in _TOTALS
    if is_remark or is_total:
        cells[header.x_column] = None
        cells[header.y_column] = None
    return tuple(cells)


def _field_name(name: str, column: int) -> str:
    return re.sub(r"^[#\s]+", "", name).strip() or f"field_{column + 1}"


def _coordinates(rows: dict[int, Row], column: int, names: list[str], degrees: bool, label: str) -> Array:
    """Read one column, with NaN where it is empty. `rows` are by their number in the sheet."""
    cells = [row[column] for row in rows.values()]
    values = [_angle(cell) for cell in cells] if degrees else cells
    what = message('{file}: the column "{name}"', file=label, name=names[column].strip())
    numbers = list(rows)
    return numbers_of(values, what, lambda row: message("row {number}", number=numbers[row]))


def _angle(cell: str | None) -> float | str | None:
    """Read degrees, as a number or with minutes, seconds and a compass point. Other text is handed back."""
    if cell is None or is_empty(cell):
        return None
    match = _ANGLE.fullmatch(tidy(cell))
    if match is None:
        number = parse_number(cell)
        return cell if number is None else number
    size = 0.0
    for part, per_degree in (("degrees", 1), ("minutes", 60), ("seconds", 3600)):
        if match[part]:
            size += float(match[part].replace(",", ".")) / per_degree
    is_negative = match["before"] in _NEGATIVE or match["after"] in _NEGATIVE
    return -size if is_negative else size
