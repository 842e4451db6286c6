"""Which layers are meant when a file that holds several is given whole."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path


def layers_meant(path: str, names: Sequence[str]) -> list[str]:
    """Return none where that cannot be known, as for a GeoPackage of several layers."""
    is_kml = path.lower().endswith((".kml", ".kmz"))  # whose folders are its layers
    is_folder_of_files = Path(path).is_dir() and Path(path).suffix != ".gdb"
    if len(names) == 1 or is_kml or is_folder_of_files:
        return list(names)
    is_openstreetmap = path.lower().endswith((".pbf", ".osm"))
    if is_openstreetmap and "lines" in names:
        return ["lines"]
    return []
