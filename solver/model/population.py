"""A population raster as people in each cell."""

from __future__ import annotations

import contextlib

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.progress import Monitor
from ..geodata.grid.grid import Grid
from ..geodata.rasters.totals import read_totals
from ..geodata.vectors.geometry import POLYGON, Geometry, parts
from .inputs import Inputs
from .terrain import Terrain

_SAMPLES = 20_000  # cells that are tried against the raster's extent
_NOTABLE = 0.001  # of the area
_MARGIN = 0.1  # of an area that was drawn round the roads, and may overhang a raster that was cut to them


def read_people(inputs: Inputs, terrain: Terrain, polygons: Geometry, where: str, monitor: Monitor) -> Array:
    """Return the people in these polygons: for each cell, each pixel of any thin lines, and then all remote parts.

    `where` names the polygons in a message.
    """
    source = inputs.rasters["population"]
    grid = inputs.grid
    nowhere = np.zeros((0, 2))
    spots, reach = (nowhere, 0.0) if terrain.lines is None else (terrain.lines.places, terrain.lines.pixel / 2)
    in_cells, on_lines = read_totals(source, grid, polygons, spots, reach, monitor)
    remote = 0.0
    for part in parts(inputs.remote.intersection(polygons), POLYGON):
        own = Grid.over(part.bounds, grid.cell_m, part.bounds[:2], grid.crs)
        with contextlib.suppress(InputError):  # the raster need not reach there
            remote += read_totals(source, own, part, nowhere, 0.0, monitor.muted())[0].sum()
    people = np.concatenate([in_cells.ravel(), on_lines, [remote]])
    if not people.any():
        raise InputError(f"{source.label} has no people inside {where}. Check that it covers the area, and its CRS.")
    cells = np.argwhere(terrain.whole)[:, ::-1]
    beyond = 1 - float(source.spans(grid.to_map(cells[:: len(cells) // _SAMPLES + 1]), grid.crs).mean())
    if beyond >= _NOTABLE:
        monitor.warn(
            f"{source.label} does not extend over {beyond:.1%} of the area, so no one is counted there.",
            routine=inputs.study.area is None and beyond < _MARGIN,
        )
    return people


def nodes_of_cells(terrain: Terrain, pieces: Array) -> Array:
    """Return the node that stands for each cell's people, or -1.

    Along a shore, two grids never agree on where the land ends, so people in a closed cell are taken to be in an
    open one beside it: the nearest of those in the largest piece of ground.
    """
    own = np.where(terrain.ground, terrain.surface.node_of, -1)
    size = np.append(np.bincount(pieces)[pieces], 0).astype(np.int32)  # of each node's piece
    nodes = own.copy()
    padded = np.pad(own, 1, constant_values=-1)
    (rows, columns) = own.shape
    for down, across in ((0, 1), (1, 0), (1, 2), (2, 1), (0, 0), (0, 2), (2, 0), (2, 2)):
        beside = padded[down : down + rows, across : across + columns]
        nodes = np.where((own < 0) & (size[beside] > size[nodes]), beside, nodes)
    return nodes
