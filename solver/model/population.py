"""A population raster as people in each cell."""

from __future__ import annotations

import contextlib

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.messages import message
from ..base.progress import Monitor
from ..geodata.grid.grid import Grid
from ..geodata.rasters.totals import read_totals
from ..geodata.vectors.geometry import POLYGON, Geometry, parts, polygonal
from .inputs import Inputs
from .terrain import Terrain

_SAMPLES = 20_000  # cells that are tried against the raster's extent
_NOTABLE = 0.001  # of the area: if the raster misses this much, that is reported
_MARGIN = 0.1  # of an area that was drawn around the roads, and may overhang a raster that was cut to them
# The rows down and columns across from a cell to its neighbours, the nearer ones first
_NEIGHBOURS = (-1, 0), (0, -1), (0, 1), (1, 0), (-1, -1), (-1, 1), (1, -1), (1, 1)


def people_in_area(inputs: Inputs, terrain: Terrain, monitor: Monitor) -> Array:
    """Return the people in each cell, then in each pixel of any thin lines, and last in all remote parts together."""
    people = _people_in(inputs.area.polygons, inputs, terrain, monitor)
    if not people.any():
        raise InputError(
            message(
                "{raster} has no people inside the area. Check that it covers the area, and check its CRS.",
                raster=inputs.rasters["population"].label,
            )
        )
    _check_extent(inputs, terrain, monitor)
    return people


def people_in_demand(inputs: Inputs, terrain: Terrain, monitor: Monitor) -> Array:
    """Return the same for the demand's polygons alone. Any warning has been given for the area."""
    polygons = polygonal(inputs.demand.polygons.intersection(inputs.area.polygons))
    people = _people_in(polygons, inputs, terrain, monitor.muted())
    if not people.any():
        raise InputError(
            message(
                "{raster} has no people inside the polygons to serve. Check that it covers them, and check its CRS.",
                raster=inputs.rasters["population"].label,
            )
        )
    return people


def nodes_of_cells(terrain: Terrain, pieces: Array) -> Array:
    """Return the node that stands for each cell's people, or -1.

    Along a shore, two grids never agree on where the land ends, so people in a closed cell are taken to be in an
    open one beside it: the nearest of those in the largest piece of ground.
    """
    own = np.where(terrain.ground, terrain.surface.node_of, -1)
    # The size of each node's piece. The 0 at the end is what the index -1 finds.
    piece_size = np.append(np.bincount(pieces)[pieces], 0).astype(np.int32)
    nodes = own.copy()
    padded = np.pad(own, 1, constant_values=-1)
    rows, columns = own.shape
    for down, across in _NEIGHBOURS:
        beside = padded[1 + down : 1 + down + rows, 1 + across : 1 + across + columns]
        better = (own < 0) & (piece_size[beside] > piece_size[nodes])
        nodes = np.where(better, beside, nodes)
    return nodes


def _people_in(polygons: Geometry, inputs: Inputs, terrain: Terrain, monitor: Monitor) -> Array:
    source = inputs.rasters["population"]
    grid = inputs.grid
    nowhere = np.zeros((0, 2))
    lines = terrain.lines
    if lines is None:
        in_cells, on_lines = read_totals(source, grid, polygons, nowhere, 0.0, monitor)
    else:
        in_cells, on_lines = read_totals(source, grid, polygons, lines.places, lines.pixel / 2, monitor)
    remote = 0.0
    for part in parts(inputs.remote.intersection(polygons), POLYGON):
        own_grid = Grid.over(part.bounds, grid.cell_m, part.bounds[:2], grid.crs)
        with contextlib.suppress(InputError):  # the raster need not reach there
            in_part, _ = read_totals(source, own_grid, part, nowhere, 0.0, monitor.muted())
            remote += in_part.sum()
    return np.concatenate([in_cells.ravel(), on_lines, [remote]])


def _check_extent(inputs: Inputs, terrain: Terrain, monitor: Monitor) -> None:
    """Warn if a part of the area lies beyond the raster."""
    source = inputs.rasters["population"]
    cells = np.argwhere(terrain.whole)[:, ::-1]  # as columns and rows
    stride = len(cells) // _SAMPLES + 1
    covered = source.spans(inputs.grid.to_map(cells[::stride]), inputs.grid.crs)
    beyond = 1 - float(covered.mean())
    if beyond >= _NOTABLE:
        warning = message(
            "{raster} does not extend over {percent:.1f} % of the area, so no one is counted there.",
            raster=source.label,
            percent=100 * beyond,
        )
        monitor.warn(warning, routine=inputs.study.area is None and beyond < _MARGIN)
