"""Smooth polygons off the grid, by marching squares on labelled cells.

A border crosses the line between two centres where the times say that it does, or on the wall that parts
them. Neighbouring regions share their borders exactly, so a partition has neither gaps nor overlaps.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy import ndimage
from shapely.affinity import affine_transform
from shapely.geometry import MultiPolygon, Point
from shapely.ops import linemerge, polygonize

from ..base.arrays import Array
from .geometry import Geometry, as_lines, parts
from .grid import Grid
from .walls import cuts_on_grid

_BEYOND = 4  # cells: how far values are carried past the ground, so that outlines reach over its edge


class Tracer:
    """Traces regions of the ground's cells. They overshoot its edge, to be cut to its true outline."""

    def __init__(self, grid: Grid, ground: Array, walls: Array) -> None:
        self._grid = grid
        distance, (rows, columns) = ndimage.distance_transform_edt(~ground, return_indices=True)
        self._source = np.where(distance <= _BEYOND, rows * grid.shape[1] + columns, -1)
        self._wall_shares = []
        for move in ((1, 0), (0, 1)):
            cut = cuts_on_grid(walls, move, grid.shape)
            cells, which = np.unique(cut.row * grid.shape[1] + cut.column, return_inverse=True)
            shares = np.full(grid.shape, np.nan, dtype=np.float32)
            shares.flat[cells] = np.bincount(which, cut.share) / np.bincount(which)
            self._wall_shares.append(shares)

    def extend(self, values: Array, outside: float) -> Array:
        """Carry the ground's values a few cells past its edge."""
        return np.where(self._source >= 0, values.ravel()[self._source], outside)

    def within(self, times: Array, limit: float) -> Geometry:
        """Outline the ground whose time is no more than the limit."""
        excess = self.extend(times, np.inf) - limit
        return self._trace(np.where(excess <= 0, 0, -1), np.abs(excess)).get(0, MultiPolygon())

    def partition(self, labels: Array, lead: Array | None = None) -> dict[int, Geometry]:
        """Outline each label from 0 up. `lead` says how far each cell is from changing its label."""
        return self._trace(
            self.extend(labels, -1), np.ones(labels.shape) if lead is None else self.extend(lead, np.inf)
        )

    def _trace(self, labels: Array, lead: Array) -> dict[int, Geometry]:
        rows, columns = (np.flatnonzero((labels >= 0).any(axis=axis)) for axis in (1, 0))
        if not len(rows):
            return {}
        top, left = max(rows[0] - 1, 0), max(columns[0] - 1, 0)
        window = np.s_[top : rows[-1] + 2, left : columns[-1] + 2]
        labels = np.pad(labels[window], 1, constant_values=-1)
        walls = [np.pad(shares[window], 1, constant_values=np.nan) for shares in self._wall_shares]
        segments = _borders(labels, np.pad(lead[window], 1, constant_values=np.inf), walls)
        faces = defaultdict(list)
        for face in polygonize(parts(linemerge(as_lines(segments)))):
            faces[_label_of(face, labels)].append(face)
        west, north = self._grid.to_map(np.array([left - 1, top - 1]))
        to_map = [self._grid.cell_m, 0, 0, -self._grid.cell_m, west, north]
        return {label: affine_transform(MultiPolygon(own), to_map) for label, own in faces.items() if label >= 0}


def pixel_outline(marked: Array) -> list[Geometry]:
    """Return the polygons of the marked pixels, as (column, row) with pixel corners at the integers."""
    padded, segments = np.pad(marked, 1), []
    for edges, step in ((np.diff(padded, axis=0)[:, 1:-1], (1, 0)), (np.diff(padded, axis=1)[1:-1], (0, 1))):
        starts = np.argwhere(edges)[:, ::-1].astype(float)
        segments.append(np.stack([starts, starts + step], axis=1))
    faces = polygonize(parts(linemerge(as_lines(np.concatenate(segments)))))
    inner = ((face, face.representative_point()) for face in faces)
    return [face.simplify(0) for face, point in inner if marked[int(point.y), int(point.x)]]


def _borders(labels: Array, lead: Array, walls: list[Array]) -> Array:
    """Return the segments that part unlike labels, square by square between four centres."""
    across, down = labels[:, :-1] != labels[:, 1:], labels[:-1] != labels[1:]
    row, column = np.nonzero(across[:-1] | across[1:] | down[:, :-1] | down[:, 1:])
    crossed, points = [], []
    for r, c, axis in ((row, column, 0), (row + 1, column, 0), (row, column, 1), (row, column + 1, 1)):
        near, far = lead[r, c], lead[r + axis, c + 1 - axis]
        known = np.isfinite(near + far) & (near + far > 0)
        share = np.divide(near, near + far, out=np.full(len(r), 0.5), where=known)
        point = np.column_stack([c, r]).astype(float)
        point[:, axis] += np.clip(np.where(np.isnan(walls[axis][r, c]), share, walls[axis][r, c]), 0.002, 0.998)
        crossed.append((down if axis else across)[r, c])
        points.append(point)
    sides, places = np.stack(crossed, axis=1), np.stack(points, axis=1)
    simple = sides.sum(axis=1) == 2
    hubs = (places * sides[..., None]).sum(axis=1) / sides.sum(axis=1)[:, None]
    square, side = np.nonzero(sides & ~simple[:, None])
    spokes = np.stack([places[square, side], hubs[square]], axis=1)
    return np.concatenate([places[sides & simple[:, None]].reshape(-1, 2, 2), spokes])


def _label_of(face: Geometry, labels: Array) -> int:
    """Of the two centres beside a vertex of a face, exactly one lies inside it."""
    vertices = np.array(face.exterior.coords[:2])
    vertex = vertices[(vertices == np.floor(vertices)).any(axis=1)][0]
    column, row = np.floor(vertex) if face.contains(Point(np.floor(vertex))) else np.ceil(vertex)
    return int(labels[int(row), int(column)])
