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

_GATES_PER_CELL = 3  # each way: one pixel in each such square of a cell is linked to the centres around it
_BATCH = 50_000  # pixels that are linked between checks for Cancel
_NEAR_PIXELS = 4  # a given point walks to this many pixels within a cell
_STEPS = 4  # the parts in which such a walk is timed


class RasterLines:
    def __init__(self, lines: ThinLines, surface: Surface, append: Callable[[Array], Array], monitor: Monitor) -> None:
        """`append` makes nodes at positions."""
        self._lines = lines
        self._surface = surface
        self._tree = cKDTree(lines.places)
        self.nodes = append(lines.places)
        groups = [self._along_lines()]
        gates = self._gates()
        for start in range(0, len(gates), _BATCH):
            monitor.check()
            batch = gates[start : start + _BATCH]
            walks = surface.links_to_cells(lines.places[batch], batch, 1)
            groups.append(self._off_pixels(walks))
        self.links = join_links(*groups)

    def links_from(self, points: Array, tails: Array) -> Links:
        """Link points to the pixels nearby. One that lies in such a pixel moves at that pixel's speed."""
        lines = self._lines
        apart, pixel = self._tree.query(points, range(1, _NEAR_PIXELS + 1), distance_upper_bound=1.0)
        point, rank = np.nonzero(np.isfinite(apart))
        apart = apart[point, rank]
        pixel = pixel[point, rank]
        paths = np.stack([points[point], lines.places[pixel]], axis=1)
        walks = self._surface.links(tails[point], self.nodes[pixel], paths, _STEPS)

        offset = np.abs(paths[:, 1] - paths[:, 0]).max(axis=1, initial=0)
        inside = (rank == 0) & (offset <= lines.pixel / 2)
        seconds = apart[inside] * self._surface.cell_m * lines.pace[pixel[inside]]
        on_line = Links(tails[point[inside]], self.nodes[pixel[inside]], seconds, seconds)
        return join_links(walks, on_line)

    def _along_lines(self) -> Links:
        """Link the pixels that touch each other."""
        lines = self._lines
        surface = self._surface
        first, second = lines.joins
        metres = lengths(lines.places[second] - lines.places[first]) * surface.cell_m
        flat = metres * (lines.pace[first] + lines.pace[second]) / 2
        height = surface.height_at(lines.places)
        slope = (height[second] - height[first]) / metres
        slope[lines.rigid[first] & lines.rigid[second]] = 0
        ahead = flat * pace_factor(surface.model, slope)
        behind = flat * pace_factor(surface.model, -slope)
        return Links(self.nodes[first], self.nodes[second], ahead, behind)

    def _gates(self) -> Array:
        """Return the pixels at which one gets on and off: the fastest in each small square of a cell."""
        column, row = np.floor((self._lines.places + 0.5) * _GATES_PER_CELL).astype(np.int64).T
        square = row * (column.max() + 1) + column
        return least_per_group(square, self._lines.pace)

    def _off_pixels(self, walks: Links) -> Links:
        """Take walks from pixels to cells, and let each cross its own pixel at that pixel's speed."""
        lines = self._lines
        surface = self._surface
        row, column = np.divmod(surface.cells[walks.head], surface.open.shape[1])
        length = lengths(np.column_stack([column, row]) - lines.places[walks.tail])  # in cells
        in_pixel = np.minimum(length, lines.pixel / 2)
        seconds_in_pixel = in_pixel * surface.cell_m * lines.pace[walks.tail]
        share_outside = 1 - in_pixel / np.maximum(length, 1e-9)
        ahead = np.minimum(walks.ahead, seconds_in_pixel + share_outside * walks.ahead)
        behind = np.minimum(walks.behind, seconds_in_pixel + share_outside * walks.behind)
        return Links(self.nodes[walks.tail], walks.head, ahead, behind)
