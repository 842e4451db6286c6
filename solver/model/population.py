"""A population raster as people in each cell."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.progress import Monitor
from ..geodata.resample import read_totals
from .inputs import Inputs
from .terrain import Terrain

_SAMPLES = 20_000  # cells that are tried against the raster's extent
_NOTABLE = 0.001  # of the area


def read_people(inputs: Inputs, terrain: Terrain, monitor: Monitor) -> Array | None:
    if "population" not in inputs.rasters:
        return None
    source, grid = inputs.rasters["population"], inputs.grid
    people = read_totals(source, grid, inputs.area.polygons, monitor)
    if not people.any():
        raise InputError(f"{source.label} has no people inside the area. Check that it covers the area, and its CRS.")
    cells = np.argwhere(terrain.whole)[:, ::-1]
    beyond = 1 - source.spans(grid.to_map(cells[:: len(cells) // _SAMPLES + 1]), grid.crs).mean()
    if beyond >= _NOTABLE:
        monitor.warn(f"{source.label} does not extend over {beyond:.1%} of the area, so no one is counted there.")
    return people
