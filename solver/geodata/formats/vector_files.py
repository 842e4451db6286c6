"""Vector files outside QGIS, through pyogrio."""

from __future__ import annotations

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.messages import listing
from ...base.packages import require
from ...spec.layers import Field, Layer
from ..vectors.merging import merge_layers
from .encodings import NOT_UTF8, decode, with_mended_text
from .point_lists import LIST_SUFFIXES, read_point_list
from .pyogrio_rows import field_kind, read_rows
from .sublayers import layers_meant

_DTYPES = {"integer": np.int64, "real": np.float64}
_GEOJSON = ".geojson", ".json"
_COORDINATES = {"X_POSSIBLE_NAMES": "x,lon,long,longitude", "Y_POSSIBLE_NAMES": "y,lat,latitude"}


def read_vector(source: str, condition: str | None = None) -> Layer:
    """Read a vector file. As in QGIS, the path may go on with |layername=NAME and |subset=SQL; also with |crs=CRS.

    An SQL `condition` adds a field of that name, which says which features meet it.
    """
    path, *extras = source.split("|")
    options = {key.strip().lower(): value for key, _, value in (extra.partition("=") for extra in extras)}
    unknown = sorted(set(options) - {"layername", "subset", "crs"})
    if unknown:
        raise InputError(f'"{source}" has the unknown option "{unknown[0]}". Use layername=, subset= or crs=.')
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
            f'"{source}" cannot be read as a vector layer ({error}). Check the path and options.'
        ) from error
    return replace(layer, crs=options.get("crs", layer.crs), source=source)


def write_layer(layer: Layer, path: str | Path, name: str, geometry_type: str | None = "Unknown") -> None:
    """Add a layer to a GeoPackage, which is made if need be. With no geometry type, it is a plain table."""
    require("pyogrio")
    import pyogrio.raw

    columns = []
    gaps = []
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


def _read_layers(path: str, options: dict[str, str], condition: str | None) -> Layer:
    import pyogrio

    data, notes = _as_utf8(path)
    names = [str(name) for name, kind in pyogrio.list_layers(data) if kind or path.lower().endswith(LIST_SUFFIXES)]
    if isinstance(data, bytes):
        options = {key: value for key, value in options.items() if key != "layername"}
    chosen = [options["layername"]] if "layername" in options else layers_meant(path, names)
    if not chosen or chosen[0] not in names:
        raise InputError(f'"{path}" has the layers: {listing(names, 20)}. Name one as "{path}|layername=NAME".')
    layers = []
    for name in chosen:
        layer, ids = _read_layer(data, path, name, [options.get("subset")])
        if condition:
            meets = np.isin(ids, _read_layer(data, path, name, [options.get("subset"), condition])[1]).tolist()
            rows = [(*row, flag) for row, flag in zip(layer.rows, meets)]
            layer = replace(layer, fields=(*layer.fields, Field(condition, "integer")), rows=rows)
        layers.append(layer)
    layer = merge_layers(layers)
    return replace(layer, name=Path(path).stem if isinstance(data, bytes) else layer.name, notes=notes)


def _as_utf8(path: str) -> tuple[str | bytes, tuple[str, ...]]:
    """Return the path, or the content of a GeoJSON file that is not the UTF-8 which GDAL expects; and any note."""
    if not path.lower().endswith(_GEOJSON) or not Path(path).is_file():
        return path, ()
    data = Path(path).read_bytes()
    text, assumed = decode(data)
    return path if text.encode() == data else text.encode(), (NOT_UTF8,) * assumed


def _read_layer(data: str | bytes, path: str, name: str, conditions: list[str | None]) -> tuple[Layer, Array]:
    """Also return the features' ids."""
    import pyogrio.raw

    where = " AND ".join(f"({part})" for part in conditions if part) or None
    layer_name = None if isinstance(data, bytes) else name  # text in memory gets a new name each time
    asked = {"layer": layer_name, "where": where, "force_2d": True, "return_fids": True, "datetime_as_string": True}
    if path.lower().endswith(".csv"):
        asked |= {**_COORDINATES, "encoding": "UTF-8"}  # pyogrio would take the locale's
    if path.lower().endswith(_GEOJSON):
        asked["ARRAY_AS_STRING"] = "YES"  # the pyogrio of Python 3.9 would skip a field of lists
    unsure = path.lower().endswith((".shp", ".zip")) or Path(path).is_dir()
    try:
        meta, ids, shapes, columns = pyogrio.raw.read(data, **asked)
    except UnicodeDecodeError:
        unsure = True
        meta, ids, shapes, columns = pyogrio.raw.read(data, **asked | {"encoding": "ISO-8859-1"})
    if shapes is None:
        raise InputError(
            f'"{path}" has no geometry. A list needs a row that names its coordinates, such as lon and lat, or x and y.'
        )
    fields = tuple(Field(str(each), field_kind(dtype)) for each, dtype in zip(meta["fields"], meta["dtypes"]))
    layer = Layer(list(shapes), meta["crs"], name, fields, read_rows(meta, columns) if fields else [()] * len(shapes))
    return with_mended_text(layer) if unsure else layer, ids
