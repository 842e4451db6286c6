"""The pixels of a raster that coarser cells would lose, as nodes: thin fast lines, and narrow ways through barriers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array, least_per_group, lengths
from ..base.progress import Monitor
from ..geodata.rasters.thin_lines import ThinLines
from ..travel.links import Links, join_links
from ..travel.slope import pace_factor
from ..travel.surface import Surface

_GATES_PER_CELL = 3  # each way: one pixel in each such square of a cell is linked to the centres round it
_BATCH = 50_000
_NEAR_PIXELS, _STEPS = 4, 4  # a given point walks to this many pixels within a cell, timed in so many parts


class RasterLines:
    def __init__(self, lines: ThinLines, surface: Surface, append: Callable[[Array], Array], monitor: Monitor) -> None:
        self._lines = lines
        self._surface = surface
        self._tree = cKDTree(lines.places)
        self.nodes = append(lines.places)
        places = lines.places
        first, second = lines.joins
        flat = lengths(places[second] - places[first]) * surface.cell_m * (lines.pace[first] + lines.pace[second]) / 2
        height = surface.height_at(places)
        slope = (height[second] - height[first]) / (lengths(places[second] - places[first]) * surface.cell_m)
        slope[lines.rigid[first] & lines.rigid[second]] = 0
        groups = [
            Links(
                self.nodes[first],
                self.nodes[second],
                *(flat * pace_factor(surface.model, each) for each in (slope, -slope)),
            )
        ]
        squares = np.floor((places + 0.5) * _GATES_PER_CELL).astype(np.int64)
        gates = least_per_group(squares[:, 1] * (squares[:, 0].max() + 1) + squares[:, 0], lines.pace)
        for start in range(0, len(gates), _BATCH):
            monitor.check()
            batch = gates[start : start + _BATCH]
            groups.append(self._off_pixels(surface.links_to_cells(places[batch], batch, 1)))
        self.links = join_links(*groups)

    def _off_pixels(self, walks: Links) -> Links:
        """Take walks from pixels to cells, and let each cross its own pixel at that pixel's speed."""
        lines = self._lines
        surface = self._surface
        row, column = np.divmod(surface.cells[walks.head], surface.open.shape[1])
        cells = lengths(np.column_stack([column, row]) - lines.places[walks.tail])
        own = np.minimum(cells, lines.pixel / 2)
        crossing = own * surface.cell_m * lines.pace[walks.tail]
        rest = 1 - own / np.maximum(cells, 1e-9)
        ahead, behind = (np.minimum(each, crossing + rest * each) for each in (walks.ahead, walks.behind))
        return Links(self.nodes[walks.tail], walks.head, ahead, behind)

    def links_from(self, points: Array, tails: Array) -> Links:
        """Link points to the pixels nearby. One that lies in such a pixel moves at that pixel's speed."""
        apart, near = self._tree.query(points, range(1, _NEAR_PIXELS + 1), distance_upper_bound=1.0)
        point, rank = np.nonzero(np.isfinite(apart))
        apart = apart[point, rank]
        near = near[point, rank]
        paths = np.stack([points[point], self._lines.places[near]], axis=1)
        inside = (rank == 0) & (np.abs(paths[:, 1] - paths[:, 0]).max(axis=1, initial=0) <= self._lines.pixel / 2)
        seconds = apart[inside] * self._surface.cell_m * self._lines.pace[near[inside]]
        on_line = Links(tails[point[inside]], self.nodes[near[inside]], seconds, seconds)
        return join_links(self._surface.links(tails[point], self.nodes[near], paths, _STEPS), on_line)
