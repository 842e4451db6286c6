"""Vector files outside QGIS, through pyogrio."""

from __future__ import annotations

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.messages import listing, message
from ...base.packages import require
from ...spec.layers import Field, Layer
from ..vectors.merging import merge_layers
from .encodings import NOT_UTF8, decode, with_mended_text
from .point_lists import LIST_SUFFIXES, read_point_list
from .pyogrio_rows import field_kind, read_rows
from .sublayers import layers_meant

_OPTIONS = {"layername", "subset", "crs"}  # that can follow a path
_MOST_LAYERS = 20  # that an error lists
_DTYPES = {"integer": np.int64, "real": np.float64}
_GEOJSON = ".geojson", ".json"
_COORDINATES = {"X_POSSIBLE_NAMES": "x,lon,long,longitude", "Y_POSSIBLE_NAMES": "y,lat,latitude"}


def read_vector(source: str, condition: str | None = None) -> Layer:
    """Read a vector file. As in QGIS, the path may go on with |layername=NAME and |subset=SQL; also with |crs=CRS.

    An SQL `condition` adds a field of that name, which says which features meet it.
    """
    path, options = _path_and_options(source)
    if path.lower().endswith(LIST_SUFFIXES) and set(options) <= {"crs"} and Path(path).is_file():
        points = read_point_list(Path(path), options.get("crs"))
        if points is not None:
            return replace(points, source=source)
    require("pyogrio")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about Z, M and open rings, all of which are dealt with later
            layer = _read_layers(path, options, condition)
    except InputError:
        raise
    except (RuntimeError, OSError, ValueError) as error:
        raise InputError(
            message(
                '"{source}" cannot be read as a vector layer. Check the path and the options. Details: {details}',
                source=source,
                details=error,
            )
        ) from error
    return replace(layer, crs=options.get("crs", layer.crs), source=source)


def write_layer(layer: Layer, path: str | Path, name: str, geometry_type: str | None = "Unknown") -> None:
    """Add a layer to a GeoPackage, which is made if need be. With no geometry type, it is a plain table."""
    require("pyogrio")
    import pyogrio.raw

    columns = [_column_to_write(layer, position) for position in range(len(layer.fields))]
    shapes = np.array([None if shape is None else shape.wkb for shape in layer.geometries], dtype=object)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.raw.write(
                str(path),
                geometry=shapes if geometry_type else None,
                field_data=[values for values, _ in columns],
                fields=[field.name for field in layer.fields],
                field_mask=[gaps for _, gaps in columns],
                layer=name,
                driver="GPKG",
                geometry_type=geometry_type,
                crs=layer.crs,
                promote_to_multi=geometry_type == "MultiPoint",
                dataset_options={"VERSION": "1.2"},  # newer versions make QGIS 3.22 warn
            )
    except (RuntimeError, OSError) as error:
        raise InputError(
            message(
                'The file "{path}" cannot be written. Choose another file or folder. Details: {details}',
                path=path,
                details=error,
            )
        ) from error


def _column_to_write(layer: Layer, position: int) -> tuple[Array, Array]:
    """Return a field's values, and mark those that are missing."""
    values = [row[position] for row in layer.rows]
    gaps = np.array([value is None for value in values], dtype=bool)
    kind = layer.fields[position].kind
    if kind in _DTYPES:
        return np.array([value or 0 for value in values], dtype=_DTYPES[kind]), gaps
    return np.array([None if value is None else str(value) for value in values], dtype=object), gaps


def _path_and_options(source: str) -> tuple[str, dict[str, str]]:
    path, *extras = source.split("|")
    options = {}
    for extra in extras:
        key, _, value = extra.partition("=")
        options[key.strip().lower()] = value
    unknown = set(options) - _OPTIONS
    if unknown:
        raise InputError(
            message(
                '"{source}" has the unknown option "{option}". Use layername=, subset= or crs=.',
                source=source,
                option=min(unknown),
            )
        )
    return path, options


def _read_layers(path: str, options: dict[str, str], condition: str | None) -> Layer:
    data, notes = _as_utf8(path)
    in_memory = isinstance(data, bytes)  # then GDAL makes up the layer's name
    wanted = None if in_memory else options.get("layername")
    subset = options.get("subset")
    layers = []
    for name in _layer_names(data, path, wanted):
        layer, ids = _read_layer(data, path, name, [subset])
        if condition:
            _, meeting_ids = _read_layer(data, path, name, [subset, condition])
            layer = _with_flags(layer, condition, np.isin(ids, meeting_ids))
        layers.append(layer)
    layer = merge_layers(layers)
    if in_memory:
        layer = replace(layer, name=Path(path).stem)
    return replace(layer, notes=notes)


def _as_utf8(path: str) -> tuple[str | bytes, tuple[str, ...]]:
    """Return the path, or the content of a GeoJSON file that is not the UTF-8 which GDAL expects; and any note."""
    if not path.lower().endswith(_GEOJSON) or not Path(path).is_file():
        return path, ()
    data = Path(path).read_bytes()
    text, assumed = decode(data)
    notes = (NOT_UTF8,) if assumed else ()
    utf8 = text.encode()
    if utf8 == data:
        return path, notes
    return utf8, notes


def _layer_names(data: str | bytes, path: str, wanted: str | None) -> list[str]:
    """Return the names of the layers to read."""
    import pyogrio

    is_list = path.lower().endswith(LIST_SUFFIXES)  # which has no geometry until its columns are read
    names = [str(name) for name, geometry_type in pyogrio.list_layers(data) if geometry_type or is_list]
    chosen = layers_meant(path, names) if wanted is None else [wanted]
    if not names:
        raise InputError(message('"{path}" has no layer with geometry. Choose another file.', path=path))
    if not chosen or chosen[0] not in names:
        raise InputError(
            message(
                '"{path}" has the layers: {layers}. Choose one of them by writing "{path}|layername=NAME".',
                path=path,
                layers=listing(names, _MOST_LAYERS),
            )
        )
    return chosen


def _with_flags(layer: Layer, name: str, flags: Array) -> Layer:
    """Add a field that is true or false."""
    rows = [(*row, flag) for row, flag in zip(layer.rows, flags.tolist())]
    return replace(layer, fields=(*layer.fields, Field(name, "integer")), rows=rows)


def _read_layer(data: str | bytes, path: str, name: str, conditions: list[str | None]) -> tuple[Layer, Array]:
    """Read the features that meet all the SQL conditions. Also return their ids."""
    import pyogrio.raw

    options = _format_options(path) | {
        "layer": None if isinstance(data, bytes) else name,  # text in memory gets a new name each time
        "where": " AND ".join(f"({part})" for part in conditions if part) or None,
        "force_2d": True,
        "return_fids": True,
        "datetime_as_string": True,
    }
    may_be_misread = path.lower().endswith((".shp", ".zip")) or Path(path).is_dir()  # if there is no .cpg file
    try:
        meta, ids, shapes, columns = pyogrio.raw.read(data, **options)
    except UnicodeDecodeError:
        may_be_misread = True
        options["encoding"] = "ISO-8859-1"
        meta, ids, shapes, columns = pyogrio.raw.read(data, **options)
    if shapes is None:
        raise InputError(
            message(
                '"{path}" has no geometry. If it is a list of points, add a header row that names the columns with '
                "the coordinates, such as lon and lat, or x and y.",
                path=path,
            )
        )
    fields = tuple(Field(str(each), field_kind(dtype)) for each, dtype in zip(meta["fields"], meta["dtypes"]))
    rows = read_rows(meta, columns) if fields else [()] * len(shapes)
    layer = Layer(list(shapes), crs=meta["crs"], name=name, fields=fields, rows=rows)
    if may_be_misread:
        layer = with_mended_text(layer)
    return layer, ids


def _format_options(path: str) -> dict[str, Any]:
    """Return what pyogrio must be told for one format only."""
    if path.lower().endswith(".csv"):
        return {**_COORDINATES, "encoding": "UTF-8"}  # pyogrio would take the locale's
    if path.lower().endswith(_GEOJSON):
        return {"ARRAY_AS_STRING": "YES"}  # the pyogrio of Python 3.9 would skip a field of lists
    return {}
