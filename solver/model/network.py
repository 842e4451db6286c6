"""The nodes of a model and the links between them: cells, then road stops, then given points.

Each engine has its own kind of network. Positions are cell coordinates, of shape (points, 2).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple, cast

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, least_per_group, lengths, no_nodes
from ..base.progress import Monitor
from ..base.segments import no_segments
from ..base.units import KMH
from ..geodata.vectors.geometry import outline
from ..travel.engine import Engine
from ..travel.links import Links, join_links
from ..travel.straight import StraightEngine
from ..travel.surface import lookup
from .inputs import Inputs
from .terrain import Terrain

SAME = 1e-4  # cells: a point this close to a node is that node
POINT_REACH = 4  # cells: a given point walks straight to any centre within the longest move
_ON_ROAD_M = 2.0  # what lies this close to a road is on it
_ON_ROAD_CELLS = 0.1  # that distance is at most this share of a cell
_BATCH = 45_000  # walks timed between checks for Cancel, roughly


class Joined(NamedTuple):
    """Sites that were joined to a finished engine."""

    engine: Engine  # with any new nodes after the old ones
    nodes: Array  # each site's node, or -1 where it cannot be stood on
    added: Array  # for each new node, the site that it stands for
    beside: Array  # for each new node, an old node that it leads to


def offsets_within(reach: int) -> Array:
    """Return the offsets, of shape (cells, 2), from a cell to all cells of the square that reaches so far around it."""
    return np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T


class Network(ABC):
    """Collects nodes and links, and then makes the engine."""

    note: str  # says in the report how times are measured

    def __init__(self, inputs: Inputs, terrain: Terrain, monitor: Monitor) -> None:
        self._inputs = inputs
        self._terrain = terrain
        self._surface = terrain.surface
        self._monitor = monitor
        self.snap = min(_ON_ROAD_M / inputs.grid.cell_m, _ON_ROAD_CELLS)  # cells: what is this close is on a road
        self.positions = self._surface.centres()  # of all nodes so far
        self.road_nodes = no_nodes()  # the walking nodes of all roads on the grid
        self.ground_road_nodes = no_nodes()  # those of them at which one can get on and off
        self.motor_nodes = no_nodes()  # where a vehicle can stop
        self.line_nodes = no_nodes()  # on a raster's thin lines

    @abstractmethod
    def attach(self, points: Array, reach: int, sites: bool) -> Array:
        """Return a node for each point of sites or of demand, or -1. It walks to the centres within `reach` cells."""

    @abstractmethod
    def engine(self) -> Engine:
        """Make the engine, once all points are attached."""

    @abstractmethod
    def join_sites(self, engine: Engine, points: Array) -> Joined:
        """Give nodes to sites that come after the engine was made. That engine stays as it is."""

    def finished(self) -> Network:
        """Let go of the run that built this network, whose Cancel must not stop a later one."""
        self._monitor = Monitor()
        return self

    def area_samples(self) -> tuple[Array, Array]:
        """Return what stands for the whole area as demand: a mask of cells, and segments on the map."""
        return self._terrain.ground, no_segments()

    def line_samples(self, samples: Array) -> Array:
        """Keep the samples of a line that need a node. One in each half cell is plenty."""
        half_cells = np.floor(2 * samples)
        first_in_each = np.unique(half_cells, axis=0, return_index=True)[1]
        return samples[first_in_each]

    def rim_samples(self, rim: Array, inside: Array) -> Array:
        """Keep the pieces of a polygon's rim that need nodes: where it is too thin to hold a cell of `inside`."""
        middles = self._inputs.grid.to_cells(rim.mean(axis=1))
        cells = np.rint(middles).astype(np.int64)
        near_inside = ndimage.maximum_filter(inside, 3)
        return rim[~lookup(near_inside, cells, False)]

    def _append(self, points: Array) -> Array:
        """Make a node at each of these positions, and return the nodes."""
        first = len(self.positions)
        self.positions = np.concatenate([self.positions, points])
        return np.arange(first, len(self.positions))

    def _on_centres(self, points: Array) -> tuple[Array, Array]:
        """Return the node of each point that stands on an open cell's centre, or -1; also mark those on the grid."""
        nodes = np.full(len(points), -1)
        on_grid = self._inputs.grid.index_of(points) >= 0
        centred = on_grid & (lengths(points - np.rint(points)) < SAME)
        cells = np.rint(points[centred]).astype(np.int64)
        nodes[centred] = lookup(self._surface.node_of, cells, -1)
        return nodes, on_grid

    def _links_to_cells(self, points: Array, nodes: Array, reach: int) -> Links:
        """Link points to the centres within `reach` cells. `nodes` are the tails of the links."""
        batches = []
        size = _BATCH // reach**2
        for start in range(0, len(points), size):
            self._monitor.check()
            batch = slice(start, start + size)
            batches.append(self._surface.links_to_cells(points[batch], nodes[batch], reach))
        return join_links(*batches)


class MarchingNetwork(Network):
    """Fast marching knows only cells, so a point takes the nearest one that it can walk to."""

    note = (
        "Times are measured between cell centres by fast marching. Its times out and back differ slightly, so a "
        "lower bound can be wrong by that small difference."
    )

    def attach(self, points: Array, reach: int, sites: bool) -> Array:
        nodes, on_grid = self._on_centres(points)
        loose = np.flatnonzero(on_grid & (nodes < 0))
        links = self._links_to_cells(points[loose], loose, reach)
        apart = lengths(points[links.tail] - self.positions[links.head])
        nearest = least_per_group(links.tail, apart)
        nodes[links.tail[nearest]] = links.head[nearest]
        return nodes

    def engine(self) -> Engine:
        from ..travel.marching import MarchingEngine  # scikit-fmm is optional

        return MarchingEngine(self._surface, self._inputs.study.direction, self._monitor)

    def join_sites(self, engine: Engine, points: Array) -> Joined:
        nodes = self.attach(points, POINT_REACH, sites=True)
        return Joined(engine=engine, nodes=nodes, added=no_nodes(), beside=no_nodes())


class StraightNetwork(Network):
    """Every point is a node where it stands. A bound is about the true shapes, so their nodes lie exactly in them."""

    note = "Times are measured exactly, along straight lines at one speed. The cells are used to draw the maps."

    def attach(self, points: Array, reach: int, sites: bool) -> Array:
        points, as_given = np.unique(points, axis=0, return_inverse=True)
        return self._append(points)[as_given.ravel()]

    def engine(self) -> Engine:
        return StraightEngine(self._in_seconds(self.positions), self._inputs.study.direction, self._monitor)

    def join_sites(self, engine: Engine, points: Array) -> Joined:
        sites = np.arange(len(points))
        larger = cast(StraightEngine, engine).with_points(self._in_seconds(points))
        # All nodes are one piece, so any old node will do as the one beside a site.
        return Joined(engine=larger, nodes=engine.size + sites, added=sites, beside=np.zeros_like(sites))

    def area_samples(self) -> tuple[Array, Array]:
        return self._terrain.whole, outline(self._inputs.ground)

    def line_samples(self, samples: Array) -> Array:
        return samples

    def rim_samples(self, rim: Array, inside: Array) -> Array:
        return rim

    def _in_seconds(self, points: Array) -> Array:
        """Scale positions so that the distance between two is the time between them."""
        grid = self._inputs.grid
        metres = grid.to_map(points) - [grid.west, grid.north]
        return metres / (self._inputs.study.base_speed * KMH)
