"""The fast-marching engine: scikit-fmm, for a speed that does not depend on direction."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import skfmm
from scipy import ndimage
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from ..base.arrays import Array
from ..base.progress import Monitor
from ..spec.options import Direction
from .engine import Engine, Wave
from .second_nearest import two_nearest
from .straight import trips
from .surface import Surface

_DISC = 4.5  # cells: the radius within which a wave starts from exact distances
_EVEN = 1.25  # that disc holds no pace further than this factor from the source's
_CLEARANCE = 0.75  # cells between that disc and the centre of any cell that it must not hold: over half a diagonal
_RIM = 2  # cells beyond the disc in which the starting front also heeds the pace
_PAST_LIMIT = 1e-9  # seconds that a march runs on, so that a cell exactly at the limit is reached
_FEW = 30  # up to this many sites, each marches over the whole grid
_SLACK = 3  # crossings of a cell: more than the error by which a later march could still overtake an earlier one
_STEP_LENGTHS = np.sqrt([[2, 1, 2], [1, 1, 1], [2, 1, 2]])  # cells to each neighbour. The middle only must not be 0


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
        self._marched, open_pairs = _mask_walls(surface)
        self._seat, self._step = self._find_seats(open_pairs)
        self._speed = np.where(self._marched, 1 / self._crossing, 1.0)
        self._top_speed = self._speed[self._marched].max(initial=0)  # cells a second
        self._latest: tuple[tuple[bytes, bytes], tuple[Wave, Array]] | None = None  # of `_two_nearest`

    def trip_times(self, sources: Array, limit: float, direction: Direction) -> Array:
        self.monitor.check()
        one_way_limit = limit / trips(direction)
        seats = self._seat[sources]
        if len(sources) == 1:
            field = self._from_disc(int(seats[0]), one_way_limit) + self._step[sources[0]]
        else:
            front = np.ones(self._marched.shape)
            front.flat[seats] = 0
            field = _march(front, self._speed, self._marched, one_way_limit)
            field.flat[seats] = 0
        times = (field.ravel()[self._seat] + self._step) * trips(direction)
        times[sources] = 0
        times[times > limit] = np.inf
        return times

    def from_each(self, sites: Array, limit: float = np.inf) -> Array:
        return np.min([self.from_sites(site[None], limit) for site in sites], axis=0)

    def reaches(
        self, groups: Sequence[Array], limit: float, ceilings: Array | None = None
    ) -> Iterable[tuple[Array, Array]]:
        for sites in groups:
            if len(sites) == 1:
                yield self._reach_of(int(sites[0]), limit)
                continue
            late = self._lateness(sites)
            times = self.from_sites(sites, limit + late)
            nodes = np.flatnonzero(times < np.inf)
            yield nodes, np.maximum(times[nodes] - late, 0)

    def _lateness(self, sites: Array) -> float:
        """A front of several cells starts without the exact disc, which makes it late by under a cell's crossing."""
        if len(sites) == 1:
            return 0.0
        crossing = float(np.median(self._crossing.flat[self._seat[sites]]))
        return (crossing + self._step[sites].max()) * trips(self.direction)

    def nearest(self, sites: Array) -> Wave:
        return super().nearest(sites) if len(sites) <= _FEW else self._two_nearest(sites)[0]

    def backup(self, sites: Array, wave: Wave) -> Array:
        return super().backup(sites, wave) if len(sites) <= _FEW else self._two_nearest(sites)[1]

    def pieces(self) -> Array:
        labels, count = ndimage.label(self._marched)
        labels = labels.ravel()[self._seat]
        alone = labels == 0  # masked cells with no seat: each is a piece of its own
        labels[alone] = count + 1 + np.arange(alone.sum())
        return labels

    def routes(self, sites: Array, owners: Array, ends: Array) -> list[Array]:
        limits = np.full(len(ends), np.inf) if len(sites) <= _FEW else self.nearest(sites).times[ends]
        return [self._descend(site, end, limit) for site, end, limit in zip(sites[owners].tolist(), ends, limits)]

    def _descend(self, site: int, end: int, limit: float) -> Array:
        """Walk from `end`, which is within the limit, down the steepest fall of the site's times."""
        window, field = self._in_window(int(self._seat[site]), limit / trips(self.direction))
        field[~self._marched[window]] = np.inf
        field = np.pad(field, 1, constant_values=np.inf)
        nodes = self._surface.node_of[window]
        backwards = [end]
        row, column = divmod(int(self._seat[end]), self._marched.shape[1])
        row -= window[0].start
        column -= window[1].start
        while np.isfinite(field[row + 1, column + 1]):
            backwards.append(nodes[row, column])
            step = _steepest_step(field[row : row + 3, column : column + 3])
            if step is None:
                break
            row += step[0]
            column += step[1]
        return np.array([site, *backwards[::-1]])

    def _from_disc(self, cell: int, limit: float) -> Array:
        field = np.full(self._marched.shape, np.inf)
        window, times = self._in_window(cell, limit)
        field[window] = times
        return field

    def _in_window(self, cell: int, limit: float) -> tuple[tuple[slice, slice], Array]:
        """March from one cell, in the part of the grid that it can reach.

        A one-cell start is a fifth too slow on the diagonals, hence the disc.
        """
        row, column = divmod(cell, self._marched.shape[1])
        reach = int(min(max(self._marched.shape), limit * self._top_speed + 2 * _DISC))
        top = max(row - reach, 0)
        left = max(column - reach, 0)
        window = np.s_[top : row + reach + 1, left : column + reach + 1]
        marched = self._marched[window]
        times = np.full(marched.shape, np.inf)
        if self._marched[row, column]:
            front, disc_radius = _starting_front(self._crossing[window], marched, row - top, column - left)
            own_crossing = self._crossing[row, column]
            times = _march(front, self._speed[window], marched, limit) + disc_radius * own_crossing
            in_disc = front <= 0
            times[in_disc] = (front[in_disc] + disc_radius) * own_crossing
        times[row - top, column - left] = 0
        return window, times

    def _reach_of(self, site: int, limit: float) -> tuple[Array, Array]:
        """Return the nodes that one site reaches, and their times, at a cost that goes with that reach."""
        self.monitor.check()
        call_out = self.own_call_outs.get(site, self.call_out)
        window, field = self._in_window(int(self._seat[site]), max(limit - call_out, 0) / trips(self.direction))
        nodes = self._surface.node_of[window][self._surface.open[window]].astype(np.int64)
        rows, columns = np.divmod(self._seat[nodes], self._marched.shape[1])
        rows -= window[0].start
        columns -= window[1].start
        seated = (rows >= 0) & (rows < field.shape[0]) & (columns >= 0) & (columns < field.shape[1])
        nodes = nodes[seated]
        times = (field[rows[seated], columns[seated]] + self._step[site] + self._step[nodes]) * trips(self.direction)
        times[nodes == site] = 0
        times += call_out
        in_time = (times <= limit) & (times < np.inf)
        return nodes[in_time], times[in_time]

    def _two_nearest(self, sites: Array) -> tuple[Wave, Array]:
        """The latest answer is kept, since several stages ask for it."""
        key = sites.tobytes(), self.call_outs(sites).tobytes()
        if self._latest is None or self._latest[0] != key:
            slack = _SLACK * self._crossing.flat[self._seat] * trips(self.direction)
            self._latest = key, two_nearest(self, sites, self._surface.neighbours(self.size), slack)
        return self._latest[1]

    def _find_seats(self, open_pairs: Array) -> tuple[Array, Array]:
        """Return each node's seat, as a flat index of the grid, and the seconds of the step from there."""
        cells = self._surface.cells
        marched = self._marched.ravel()[cells]
        both_marched = marched[open_pairs].all(axis=0)
        tail, head = open_pairs[:, ~both_marched]
        seat = cells.copy()
        step = np.zeros(self.size)
        sources = np.unique(np.concatenate([tail[marched[tail]], head[marched[head]]]))
        if len(sources):
            seconds = (self._crossing.flat[cells[tail]] + self._crossing.flat[cells[head]]) / 2
            graph = coo_matrix((seconds, (tail, head)), shape=(self.size, self.size)).tocsr()
            times, _, source = dijkstra(graph, directed=False, indices=sources, return_predecessors=True, min_only=True)
            seated = ~marched & (source >= 0)
            seat[seated] = cells[source[seated]]
            step[seated] = times[seated]
        return seat, step


def _steepest_step(times: Array) -> tuple[int, int] | None:
    """Given 3 by 3 times, return the (rows, columns) of the steepest step down from the middle, if there is one."""
    fall = (times[1, 1] - times) / _STEP_LENGTHS
    diagonals = fall[::2, ::2]
    between_closed_cells = np.isinf(fall[::2, 1:2]) & np.isinf(fall[1:2, ::2])
    diagonals[between_closed_cells] = 0
    if fall.max() <= 0:
        return None
    row, column = divmod(int(fall.argmax()), 3)
    return row - 1, column - 1


def _starting_front(crossing: Array, marched: Array, row: int, column: int) -> tuple[Array, float]:
    """Fit a disc of nearly even pace around a cell.

    Return each cell's distance from the disc's edge, negative inside, and the disc's radius. Both are in cells.
    """
    rows, columns = np.ogrid[: marched.shape[0], : marched.shape[1]]
    distance = np.hypot(rows - row, columns - column)
    own_crossing = crossing[row, column]
    uneven = ~marched | (crossing > own_crossing * _EVEN) | (crossing < own_crossing / _EVEN)
    room = distance[uneven].min(initial=np.inf) - _CLEARANCE
    disc_radius = max(min(_DISC, room), 0.0)
    front = distance - disc_radius
    if disc_radius > 0:
        near = distance <= disc_radius + _RIM
        end_crossing = np.where(uneven[near], own_crossing, crossing[near])
        average_crossing = (own_crossing + end_crossing) / 2
        front[near] = distance[near] * average_crossing / own_crossing - disc_radius
    return front, disc_radius


def _mask_walls(surface: Surface) -> tuple[Array, Array]:
    """Mask the nearer cell of each pair that a wall parts. Also return all other pairs of nodes: shape (2, pairs)."""
    marched = surface.open.copy()
    open_pairs = []
    for beside, (parted, nearer) in zip(surface.neighbours(len(surface.cells)), surface.parted()):
        marched.flat[surface.cells[nearer]] = False
        beside[parted] = -1
        joined = np.flatnonzero(beside >= 0)
        open_pairs.append(np.stack([joined, beside[joined]]))
    return marched, np.concatenate(open_pairs, axis=1)


def _march(front: Array, speed: Array, marched: Array, limit: float) -> Array:
    """Return the time from the zero contour of `front`; infinite under the mask and where it never gets."""
    outside = front > 0
    first_cells = ndimage.binary_dilation(~outside & marched) & outside & marched
    if not first_cells.any():
        return np.where(outside, np.inf, 0.0)
    # The library reads the mask of the front alone, and needs arrays that are contiguous in memory.
    masked = np.ma.MaskedArray(front, ~marched)
    speed = np.ascontiguousarray(speed)
    narrow = limit + _PAST_LIMIT if np.isfinite(limit) else 0.0  # 0 stands for no limit
    try:
        times = skfmm.travel_time(masked, speed, order=2, narrow=narrow)
    except RuntimeError:  # the second-order update has no solution beside a sharp change of speed
        times = skfmm.travel_time(masked, speed, order=1, narrow=narrow)
    field = np.ma.filled(times, np.inf)
    never_reached = np.isnan(field) | ((field <= 0) & outside)
    field[never_reached | ~marched] = np.inf
    return field
