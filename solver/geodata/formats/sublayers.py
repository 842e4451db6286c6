"""Which layers are meant when a file that holds several is given whole."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path


def layers_meant(path: str, names: Sequence[str]) -> list[str]:
    """Return none where that cannot be known, as for a GeoPackage of several layers."""
    if (
        len(names) == 1
        or path.lower().endswith((".kml", ".kmz"))
        or (Path(path).is_dir() and Path(path).suffix != ".gdb")
    ):
        return list(names)
    return ["lines"] if path.lower().endswith((".pbf", ".osm")) and "lines" in names else []
