"""Vector and raster data as they enter and leave the solver."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PureWindowsPath
from typing import Any, Literal

from ..base.arrays import Array
from ..base.messages import message

_WEB = re.compile(r"https?://", re.IGNORECASE)


@dataclass(frozen=True)
class Field:
    """An attribute column. `native` is the caller's own definition, handed back with the outputs."""

    name: str
    kind: Literal["integer", "real", "text", "other"]
    native: Any = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Layer:
    """Vector features: shapely geometries, WKB or None, each with one row of attributes if there are fields."""

    geometries: Sequence[Any]
    crs: str | None = None
    name: str = ""
    fields: tuple[Field, ...] = ()
    rows: Sequence[Sequence[Any]] = ()
    source: str = ""  # where it came from, for the report
    notes: tuple[str, ...] = ()  # sentences on what was assumed in reading it, reported after the layer's name

    def find(self, name: str) -> int | None:
        """Return the position of a field, in any letter case if there is no exact match."""
        names = [each.name for each in self.fields]
        matches = [i for i, each in enumerate(names) if each.casefold() == name.casefold()]
        return names.index(name) if name in names else next(iter(matches), None)

    def column(self, name: str) -> list[Any]:
        """Return one field's value for each feature."""
        position = self.find(name)
        if position is None:
            raise KeyError(name)
        return [row[position] for row in self.rows]


@dataclass(frozen=True)
class Raster:
    """A raster that GDAL can open. Its first band is read. `crs` overrides the file's own.

    As in QGIS, `source` may go on with |option:NAME=VALUE. It may also be a folder of tiles.
    """

    source: str
    crs: str | None = None
    name: str = ""
    nodata: tuple[tuple[float, float], ...] = ()  # further (least, greatest) ranges of scaled values that mean no data
    own_nodata: bool = True  # whether the file's own value for no data holds
    tiles: tuple[str, ...] = ()  # further files, which make one raster with the first
    shift: tuple[float, float] = (0.0, 0.0)  # added to its coordinates, as for another datum transformation


@dataclass(frozen=True)
class RasterData:
    """A computed raster: float32 values, NaN where there are none, and a GDAL geotransform."""

    values: Array
    transform: tuple[float, ...]
    crs: str | None
    unit: str = ""


def describe(role: str, data: Layer | Raster) -> str:
    """Name an input in a message, by its part in the study and by its own name."""
    name = data.name or without_folders(data.source)
    return message('{role} "{name}"', role=role, name=name) if name else role


def without_folders(source: str) -> str:
    """Return where a layer came from, with each path cut down to its last name.

    A report is shared with others, and a folder's name often tells who made it, and where.
    """
    path, bar, options = source.partition("|")
    if _WEB.search(path):
        return source
    path, mark, query = path.partition("?")
    return PureWindowsPath(path).name + mark + query + bar + options  # it takes both kinds of slash
