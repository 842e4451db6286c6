"""Vector files outside QGIS, through pyogrio."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.packages import require
from ..spec.layers import Field, Layer, listing

_KINDS: dict[str, Any] = {"i": "integer", "u": "integer", "b": "integer", "f": "real"}
_DTYPES = {"integer": np.int64, "real": np.float64}
_COORDINATES = {"X_POSSIBLE_NAMES": "x,lon,long,longitude", "Y_POSSIBLE_NAMES": "y,lat,latitude"}


def read_vector(source: str) -> Layer:
    """Read a vector file. As in QGIS, the path may go on with |layername=NAME and |subset=SQL; also with |crs=CRS."""
    return _read(source)[0]


def read_vector_with_flag(source: str, condition: str) -> Layer:
    """Read a layer and add a field, named by an SQL condition, that says which features meet it."""
    layer, ids = _read(source)
    meets = np.isin(ids, _read(source, condition)[1]).tolist()
    rows = [(*row, flag) for row, flag in zip(layer.rows, meets)]
    return replace(layer, fields=(*layer.fields, Field(condition, "integer")), rows=rows)


def read_rows(meta: dict[str, Any], columns: Sequence[Array]) -> list[tuple[Any, ...]]:
    """Turn pyogrio's columns into rows of Python values, with None for the gaps."""
    lists = []
    for dtype, column in zip(meta["dtypes"], columns):
        whole = _kind(dtype) == "integer"  # pyogrio hands over an integer column with gaps as floats
        lists.append([None if v is None or v != v else int(v) if whole else v for v in column.tolist()])
    return list(zip(*lists))


def write_layer(layer: Layer, path: str | Path, name: str, geometry_type: str | None = "Unknown") -> None:
    """Add a layer to a GeoPackage, which is made if need be. With no geometry type, it is a plain table."""
    require("pyogrio")
    import pyogrio.raw

    columns, gaps = [], []
    for position, field in enumerate(layer.fields):
        values = [row[position] for row in layer.rows]
        gaps.append(np.array([value is None for value in values], dtype=bool))
        if field.kind in _DTYPES:
            columns.append(np.array([value or 0 for value in values], dtype=_DTYPES[field.kind]))
        else:
            columns.append(np.array([None if value is None else str(value) for value in values], dtype=object))
    shapes = np.array([None if shape is None else shape.wkb for shape in layer.geometries], dtype=object)
    names = [field.name for field in layer.fields]
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.raw.write(
                str(path), shapes if geometry_type else None, columns, names, gaps, name, "GPKG", geometry_type,
                layer.crs, promote_to_multi=geometry_type == "MultiPoint",
                dataset_options={"VERSION": "1.2"},  # newer versions make QGIS 3.22 warn
            )  # fmt: skip
    except (RuntimeError, OSError) as error:
        raise InputError(f'"{path}" cannot be written ({error}). Choose another place.') from error


def _kind(dtype: str) -> Any:
    return "text" if dtype.startswith("list") else _KINDS.get(np.dtype(dtype).kind, "text")


def _read(source: str, condition: str | None = None) -> tuple[Layer, Array]:
    require("pyogrio")
    import pyogrio.raw

    path, *extras = source.split("|")
    options = {key.strip().lower(): value for key, _, value in (extra.partition("=") for extra in extras)}
    unknown = sorted(set(options) - {"layername", "subset", "crs"})
    if unknown:
        raise InputError(f'"{source}" has the unknown option "{unknown[0]}". Use layername=, subset= or crs=.')
    where = " AND ".join(f"({part})" for part in (options.get("subset"), condition) if part) or None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about Z, M and open rings, all of which are dealt with later
            names = [str(name) for name, kind in pyogrio.list_layers(path) if kind or path.lower().endswith(".csv")]
            name = options.get("layername", names[0] if len(names) == 1 else None)
            if name not in names:
                raise InputError(f'"{path}" has the layers: {listing(names, 20)}. Name one as "{path}|layername=NAME".')
            extra = _COORDINATES if path.lower().endswith(".csv") else {}
            meta, ids, shapes, columns = pyogrio.raw.read(
                path, layer=name, where=where, force_2d=True, return_fids=True, datetime_as_string=True, **extra
            )
    except UnicodeDecodeError as error:
        raise InputError(f'"{source}" holds text that is not UTF-8. Save it as UTF-8, or as a GeoPackage.') from error
    except (RuntimeError, OSError, ValueError) as error:
        raise InputError(
            f'"{source}" cannot be read as a vector layer ({error}). Check the path and options.'
        ) from error
    if shapes is None:
        raise InputError(f'"{source}" has no geometry. Its first row must name columns x and y, or lon and lat.')
    fields = tuple(Field(str(each), _kind(dtype)) for each, dtype in zip(meta["fields"], meta["dtypes"]))
    rows = read_rows(meta, columns) if fields else [()] * len(shapes)
    return Layer(list(shapes), options.get("crs", meta["crs"]), str(name), fields, rows, source), ids
