"""The fast-marching engine: scikit-fmm, for a speed that does not depend on direction."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import skfmm
from scipy import ndimage
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from ..base.arrays import Array
from ..base.progress import Monitor
from ..spec.options import Direction
from .engine import Engine
from .straight import trips
from .surface import Surface

_DISC = 4.5  # cells: the radius within which a wave starts from exact distances
_EVEN = 1.25  # that disc holds no pace further than this factor from the source's


class MarchingEngine(Engine):
    """Marching knows cells but no walls, so the cells that a wall runs through are masked.

    Those stay nodes: each has a seat, the nearest marched cell on its own side, and a step from there.
    """

    reversible = False

    def __init__(self, surface: Surface, direction: Direction, monitor: Monitor) -> None:
        self.size = len(surface.cells)
        self.direction = direction
        self.monitor = monitor
        self._surface = surface
        self._crossing = surface.pace.astype(float) * surface.cell_m  # seconds to cross each cell
        self._marched, self._ways = _mask_walls(surface)
        self._seat, self._step = self._find_seats()
        self._speed = np.where(self._marched, 1 / self._crossing, 1.0)

    def trip_times(self, sources: Array, limit: float, direction: Direction) -> Array:
        self.monitor.check()
        one_way = limit / trips(direction)
        seats = self._seat[sources]
        if len(sources) == 1:
            field = self._from_disc(int(seats[0]), one_way) + self._step[sources[0]]
        else:
            front = np.ones(self._marched.shape)
            front.flat[seats] = 0
            field = _march(front, self._speed, self._marched, one_way)
            field.flat[seats] = 0
        times = (field.ravel()[self._seat] + self._step) * trips(direction)
        times[sources] = 0
        times[times > limit] = np.inf
        return times

    def from_each(self, sites: Array, limit: float = np.inf) -> Array:
        return np.min([self.from_sites(site[None], limit) for site in sites], axis=0)

    def soonest(self, groups: Sequence[Array], limit: float, within: Array | None) -> Iterator[tuple[Array, Array]]:
        for sites in groups:
            # A front of several cells starts without the exact disc, which makes it late by under a cell's crossing.
            crossing = float(np.median(self._crossing.flat[self._seat[sites]])) + self._step[sites].max()
            late = crossing * trips(self.direction) * (len(sites) > 1)
            times = self.from_sites(sites, limit + late)
            nodes = np.flatnonzero(times < np.inf)
            yield nodes, np.maximum(times[nodes] - late, 0)

    def pieces(self) -> Array:
        labels, count = ndimage.label(self._marched)
        labels = labels.ravel()[self._seat]
        alone = labels == 0
        labels[alone] = count + 1 + np.arange(alone.sum())
        return labels

    def routes(self, sites: Array, owners: Array, ends: Array) -> list[Array]:
        return [self._descend(site, end) for site, end in zip(sites[owners], ends)]

    def _descend(self, site: int, end: int) -> Array:
        """Walk from `end` down the steepest fall of the site's times."""
        field = np.full(self._marched.shape, np.inf)
        field[self._surface.open] = self.from_sites(np.array([site]))
        field = np.pad(np.where(self._marched, field, np.inf), 1, constant_values=np.inf)
        run = np.hypot(*np.mgrid[-1:2, -1:2])
        run[1, 1] = 1
        route = [end]
        row, column = divmod(int(self._seat[end]), self._marched.shape[1])
        while np.isfinite(field[row + 1, column + 1]):
            route.append(self._surface.node_of[row, column])
            fall = (field[row + 1, column + 1] - field[row : row + 3, column : column + 3]) / run
            fall[::2, ::2][np.isinf(fall[::2, 1:2]) & np.isinf(fall[1:2, ::2])] = 0
            if fall.max() <= 0:
                break
            down, across = divmod(int(fall.argmax()), 3)
            row = row + down - 1
            column = column + across - 1
        return np.array([site, *route[::-1]])

    def _from_disc(self, cell: int, limit: float) -> Array:
        """March from one cell. A one-cell start is a fifth too slow on the diagonals, hence the disc."""
        field = np.full(self._marched.shape, np.inf)
        row, column = divmod(cell, self._marched.shape[1])
        if self._marched[row, column]:
            reach = int(min(limit * self._speed[self._marched].max() + 2 * _DISC, max(field.shape)))
            window = np.s_[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1]
            marched = self._marched[window]
            crossing = self._crossing[window]
            rows, columns = np.ogrid[: marched.shape[0], : marched.shape[1]]
            distance = np.hypot(rows - min(row, reach), columns - min(column, reach))
            own = self._crossing[row, column]
            uneven = ~marched | (crossing > own * _EVEN) | (crossing < own / _EVEN)
            radius = max(min(_DISC, distance[uneven].min(initial=np.inf) - 0.75), 0.0)
            disc = distance <= radius
            front = distance - radius
            if radius > 0:
                near = distance <= radius + 2
                pace = (own + np.where(uneven[near], own, crossing[near])) / 2
                front[near] = distance[near] * pace / own - radius
                disc = front <= 0
            times = _march(front, self._speed[window], marched, limit) + radius * own
            times[disc] = (front[disc] + radius) * own
            field[window] = times
        field[row, column] = 0
        return field

    def _find_seats(self) -> tuple[Array, Array]:
        cells = self._surface.cells
        marched = self._marched.ravel()[cells]
        tail, head = self._ways[:, ~marched[self._ways].all(axis=0)]
        seat = cells.copy()
        step = np.zeros(self.size)
        sources = np.unique(np.concatenate([tail[marched[tail]], head[marched[head]]]))
        if len(sources):
            seconds = (self._crossing.flat[cells[tail]] + self._crossing.flat[cells[head]]) / 2
            graph = coo_matrix((seconds, (tail, head)), shape=(self.size, self.size)).tocsr()
            times, _, source = dijkstra(graph, False, sources, return_predecessors=True, min_only=True)
            seated = ~marched & (source >= 0)
            seat[seated] = cells[source[seated]]
            step[seated] = times[seated]
        return seat, step


def _mask_walls(surface: Surface) -> tuple[Array, Array]:
    """Mask the nearer cell of each pair that a wall parts. Also return the pairs of nodes that none does."""
    marched = surface.open.copy()
    ways = []
    for beside, (first, nearer) in zip(surface.neighbours(len(surface.cells)), surface.parted()):
        marched.flat[surface.cells[nearer]] = False
        beside[first] = -1
        ways.append(np.stack([np.flatnonzero(beside >= 0), beside[beside >= 0]]))
    return marched, np.concatenate(ways, axis=1)


def _march(front: Array, speed: Array, marched: Array, limit: float) -> Array:
    """Return the time from the zero contour of `front`; infinite under the mask and where it never gets."""
    outside = front > 0
    if not (ndimage.binary_dilation(~outside & marched) & outside & marched).any():
        return np.where(outside, np.inf, 0.0)
    # The library reads the mask of the front alone, and needs arrays that are contiguous in memory.
    masked = np.ma.MaskedArray(front, ~marched)
    speed = np.ascontiguousarray(speed)
    narrow = limit + 1e-9 if np.isfinite(limit) else 0.0
    try:
        times = skfmm.travel_time(masked, speed, order=2, narrow=narrow)
    except RuntimeError:  # the second-order update has no solution beside a sharp change of speed
        times = skfmm.travel_time(masked, speed, order=1, narrow=narrow)
    field = np.ma.filled(times, np.inf)
    field[~marched | np.isnan(field) | ((field <= 0) & outside)] = np.inf
    return field
