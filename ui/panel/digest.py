"""A digest of the content of the data, by which a plan knows whether they have changed.

Projects store it. So it must stay the same for the same data: in a copy of the project, and in a later version.
"""

from __future__ import annotations

import contextlib
import hashlib
from pathlib import Path
from typing import Any, NamedTuple

from ...solver import Layer, Raster
from ...solver.geodata.formats.raster_files import gdal_calls, open_raster
from ...solver.spec.layers import without_folders
from .crs_texts import lasting_name
from .data_parameters import DATA

_QUICK_BYTES = 100e6  # a larger file is known by its size and date
_QUICK_CELLS = 25e6  # a larger raster is not read for its digest
_STRIP_CELLS = 1_000_000  # read at a time
_GEOPACKAGE = ".gpkg"
# A GeoPackage may hold other layers and the project itself. A VRT only points to its cells.
_NOT_JUST_CELLS = _GEOPACKAGE, ".vrt"
_RASTER_DATES = "SELECT table_name, last_change FROM gpkg_contents WHERE data_type IN ('tiles', '2d-gridded-coverage')"


class Digest(NamedTuple):
    present: str
    former: str  # as release 2 worked it out, from the whole file of every raster and the WKT of every CRS


def digest_of(values: dict[str, Any], raster_files: dict[str, Path | None], saved: dict[str | None, str]) -> Digest:
    """`values` are the data by parameter name. `raster_files` has the file, if there is one, of each raster.

    `saved` is the answer of `saved_wkts`.
    """
    present = hashlib.sha256()
    former = hashlib.sha256()

    def add_to_both(content: bytes) -> None:
        present.update(content)
        former.update(content)

    table = values.get("SPEED_TABLE")
    if table and Path(table).is_file():
        add_to_both(_file_content(Path(table)))
    for name, path in sorted(raster_files.items()):
        source = values[name].source
        if path is None:
            present.update(without_folders(source).encode(errors="replace"))
        elif Path(source) == path and path.suffix.lower() not in _NOT_JUST_CELLS:
            add_to_both(_file_content(path))
        else:
            present.update(_raster_content(source, path))
            former.update(_file_content(path))
    for name, value in sorted(values.items()):
        if isinstance(value, Layer):
            add_to_both(b"".join(filter(None, value.geometries)))
        if name != "SPEED_TABLE" and value != DATA[name].default:
            wkt = value.crs if isinstance(value, (Layer, Raster)) else None
            rows = repr(value.rows) if isinstance(value, Layer) else ""
            for digest, crs in ((present, lasting_name(wkt)), (former, saved.get(wkt, wkt))):
                digest.update(f"({name!r}, {_as_text(value, crs, rows)})".encode(errors="replace"))
    return Digest(present.hexdigest(), former.hexdigest())


def file_stamp(path: Path | None) -> tuple[int, int] | None:
    """Return a file's size and date."""
    if path is None:
        return None
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _as_text(value: Any, crs: str | None, rows: str) -> str:
    """Layers are known by neither their names nor their paths. These texts never change."""
    if isinstance(value, Layer):
        return f"({crs!r}, {rows})"
    if isinstance(value, Raster):
        return (
            f"Raster(source='', crs={crs!r}, name='', nodata={value.nodata!r}, "
            f"own_nodata={value.own_nodata!r}, tiles={value.tiles!r}, shift={value.shift!r})"
        )
    return repr(value)


def _file_content(path: Path) -> bytes:
    """Return the bytes if that is quick, since a copy of the project has other dates."""
    if path.stat().st_size < _QUICK_BYTES:
        return path.read_bytes()
    return repr(file_stamp(path)).encode()


def _raster_content(source: str, path: Path) -> bytes:
    """Return what tells one raster from another, for a raster that is not simply the whole of its file."""
    part_of_file = source.rpartition(path.name)[2].encode(errors="replace")
    with contextlib.suppress(OSError):  # the run itself says what is wrong with the raster
        if cells := _digest_of_cells(source):
            return cells
        if path.suffix.lower() == _GEOPACKAGE:
            return part_of_file + _raster_dates(path)
    return part_of_file + _file_content(path)


def _digest_of_cells(source: str) -> bytes | None:
    """Return None if they are too many to read quickly."""
    raster = open_raster(source)
    rows, columns = raster.shape
    if rows * columns > _QUICK_CELLS:
        return None
    digest = hashlib.sha256(repr((raster.shape, raster.transform, raster.unit, raster.scale, raster.offset)).encode())
    strip_rows = max(_STRIP_CELLS // columns, 1)
    for top in range(0, rows, strip_rows):
        height = min(strip_rows, rows - top)
        digest.update(raster.read((0, top, columns, height), (height, columns)).tobytes())
    return digest.digest()


def _raster_dates(package: Path) -> bytes:
    """Return when each raster in a GeoPackage was last changed, as the GeoPackage itself records it."""
    from osgeo import gdal

    with gdal_calls() as checked:
        dataset = checked(gdal.OpenEx(str(package), gdal.OF_RASTER))
        rows = checked(dataset.ExecuteSQL(_RASTER_DATES))
        dates = sorted((row.GetField(0), row.GetField(1)) for row in rows)
        dataset.ReleaseResultSet(rows)
    return repr(dates).encode()
