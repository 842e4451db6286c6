"""Lists of stations, candidates or demand in a CSV or XLSX file, as a layer of points."""

from __future__ import annotations

import re
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...spec.layers import Field, Layer
from ..vectors.columns import is_empty, numbers_of, parse_number, tidy
from ..vectors.merging import merge_layers
from .sheets import WORKBOOKS, Sheet, readings

LIST_SUFFIXES = ".csv", ".tsv", ".txt", *WORKBOOKS

# The names of the two columns, in order of preference, and whether they mean degrees.
_PAIRS = (
    ("lon|long|lng|longitude|longitud|longitudine|längengrad", "lat|latitude|latitud|latitudine|breitengrad", True),
    ("x|xcoord|xcoordinate|coordx|pointx|easting|east|rechtswert",
    "y|ycoord|ycoordinate|coordy|pointy|northing|north|hochwert", False),
)  # fmt: skip
_QUALIFIERS = {"wgs", "wgs84", "dd", "deg", "degrees", "decimal", "gps", "m", "utm"}
_TOTALS = {"total", "totals", "grand total", "sum", "summe", "totale"}
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([nsew-]?)\s*{_NUMBER}\s*[°o]?\s*(?:{_NUMBER}\s*['\u2032]\s*(?:{_NUMBER}[\"'\u2032]*)?)?\s*([nsew]?)"
)


def read_point_list(path: Path, crs: str | None = None) -> Layer | None:
    """Return None if no row names coordinates. A row with none gets no shape, and is counted when the layer is used."""
    label = f'The list "{path.name}"'
    notes = list[str]()
    layers = []
    try:
        for sheet in readings(path, notes.append):
            layer = _read_sheet(sheet, crs, label)
            if layer is not None:
                layers.append(replace(layer, name=path.stem, source=str(path)))
                if path.suffix.lower() not in WORKBOOKS:  # the other readings are the same text, split otherwise
                    break
    except OSError as error:
        raise InputError(f"{label} cannot be read ({error.strerror or error}). Choose a CSV or XLSX file.") from error
    if not layers:
        return None
    if len(layers) > 1:
        notes.append(f"has {len(layers)} sheets with coordinates, which are taken together.")
    return replace(merge_layers(layers), name=path.stem, source=str(path), notes=tuple(notes))


def _read_sheet(sheet: Sheet, crs: str | None, label: str) -> Layer | None:
    for header, row in enumerate(sheet):
        keys = [_key(cell) for cell in row]
        for *patterns, degrees in _PAIRS:
            x, y = ([i for i, key in enumerate(keys) if re.fullmatch(pattern, key)] for pattern in patterns)
            if (len(x) > 1 and y) or (len(y) > 1 and x):
                raise InputError(f"{label} has more than one column for the same coordinate. Keep one pair.")
            if x and y:
                return _points(sheet, header, (x[0], y[0]), crs or ("EPSG:4326" if degrees else None), degrees, label)
    return None


def _key(cell: str) -> str:
    words = re.findall(r"[^\W_]+", re.sub(r"[(\[].*[)\]]", "", tidy(cell)))
    return "".join(word for word in words if word not in _QUALIFIERS and word != "84")


def _points(sheet: Sheet, header: int, axes: tuple[int, int], crs: str | None, degrees: bool, label: str) -> Layer:
    names = sheet[header]
    rows = []
    numbers = []
    for number, row in enumerate(sheet[header + 1 :], header + 2):
        if not any(map(tidy, row)) or list(map(_key, row)) == list(map(_key, names)):
            continue
        if any(map(tidy, row[len(names) :])):
            raise InputError(
                f"{label}, row {number}, has more cells than the header. If a decimal comma or a comma in a name split "
                "one, put it in quotes or save the list with semicolons."
            )
        cells = [cell.strip() or None for cell in row[: len(names)]]
        # A remark in a lone cell, or a row of totals, holds no coordinate whichever column it stands in.
        if sum(cell is not None for cell in cells) == 1 or tidy(row[0]).rstrip(":") in _TOTALS:
            cells = [None if column in axes else cell for column, cell in enumerate(cells)]
        rows.append((*cells, *[None] * (len(names) - len(cells))))
        numbers.append(number)
    x, y = (
        _coordinates([row[axis] for row in rows], degrees, f'{label}, in "{names[axis].strip()}",', numbers)
        for axis in axes
    )
    for half in np.flatnonzero(np.isnan(x) != np.isnan(y)).tolist():
        raise InputError(f"{label}, row {numbers[half]}, has only one coordinate. Give both, or neither.")
    placed = ~np.isnan(x) & ~(degrees & (x == 0) & (y == 0))  # 0, 0 is what geocoders write for a miss
    shapes = [struct.pack("<BIdd", 1, 1, *point) if known else None for *point, known in zip(x, y, placed)]
    titles = [re.sub(r"^[#\s]+", "", name).strip() or f"field_{column}" for column, name in enumerate(names, 1)]
    return Layer(shapes, crs, fields=tuple(Field(title, "text") for title in titles), rows=rows)


def _coordinates(cells: list[str | None], degrees: bool, what: str, numbers: list[int]) -> Array:
    values = [_angle(cell) for cell in cells] if degrees else cells
    return numbers_of(values, what, lambda row: f"row {numbers[row]}")


def _angle(cell: str | None) -> float | str | None:
    """Read degrees, as a number or with minutes, seconds and a compass point. Other text is handed back."""
    if cell is None or is_empty(cell):
        return None
    match = _ANGLE.fullmatch(tidy(cell))
    if match is None:
        return cell if (number := parse_number(cell)) is None else number
    size = sum((parse_number(part or "0") or 0) / unit for part, unit in zip(match.groups()[1:4], (1, 60, 3600)))
    return -size if {match[1], match[5]} & {"-", "s", "w"} else size
