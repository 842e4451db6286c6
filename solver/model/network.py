"""The nodes of a model and the links between them: cells, then road stops, then given points.

Each engine has its own kind of network. Positions are cell coordinates, of shape (points, 2).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, least_per_group, lengths, no_nodes
from ..base.progress import Monitor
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
_ON_ROAD_M, _ON_ROAD_CELLS = 2.0, 0.1  # what lies within both of these of a road is on it
_BATCH = 45_000  # walks timed between checks for Cancel, roughly


class Joined(NamedTuple):
    """Sites that were joined to a finished engine."""

    engine: Engine  # with any new nodes after the old ones
    nodes: Array  # each site's node, or -1 where it cannot be stood on
    added: Array  # for each new node, the site that it stands for
    beside: Array  # and an old node that it leads to


class Network(ABC):
    """Collects nodes and links, and then makes the engine."""

    note: str  # says in the report how times are measured

    def __init__(self, inputs: Inputs, terrain: Terrain, monitor: Monitor) -> None:
        self._inputs = inputs
        self._terrain = terrain
        self._surface = terrain.surface
        self._monitor = monitor
        self.snap = min(_ON_ROAD_M / inputs.grid.cell_m, _ON_ROAD_CELLS)
        self.positions = self._surface.centres()
        self.road_nodes = self.ground_road_nodes = no_nodes()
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
        return self._terrain.ground, np.zeros((0, 2, 2))

    def line_samples(self, samples: Array) -> Array:
        """Keep the samples of a line that need a node. One in each half cell is plenty."""
        return samples[np.unique(np.floor(2 * samples), axis=0, return_index=True)[1]]

    def rim_samples(self, rim: Array, inside: Array) -> Array:
        """Keep the pieces of a polygon's rim that need nodes: where it is too thin to hold a cell of `inside`."""
        cells = np.rint(self._inputs.grid.to_cells(rim.mean(axis=1))).astype(np.int64)
        return rim[~lookup(ndimage.maximum_filter(inside, 3), cells, False)]

    def _append(self, points: Array) -> Array:
        self.positions = np.concatenate([self.positions, points])
        return np.arange(len(self.positions) - len(points), len(self.positions))

    def _on_centres(self, points: Array) -> tuple[Array, Array]:
        """Return the node of each point that stands on an open cell's centre, or -1; also mark those on the grid."""
        nodes = np.full(len(points), -1)
        on_grid = self._inputs.grid.index_of(points) >= 0
        centred = on_grid & (lengths(points - np.rint(points)) < SAME)
        nodes[centred] = lookup(self._surface.node_of, np.rint(points[centred]).astype(np.int64), -1)
        return nodes, on_grid

    def _links_to_cells(self, points: Array, nodes: Array, reach: int) -> Links:
        batches = []
        size = _BATCH // reach**2
        for start in range(0, len(points), size):
            self._monitor.check()
            batches.append(
                self._surface.links_to_cells(points[start : start + size], nodes[start : start + size], reach)
            )
        return join_links(*batches)


class MarchingNetwork(Network):
    """Fast marching knows only cells, so a point takes the nearest one that it can walk to."""

    note = (
        "Times are measured between cell centres by fast marching. Its waves out and back differ slightly, so a lower "
        "bound holds only to within that error."
    )

    def attach(self, points: Array, reach: int, sites: bool) -> Array:
        nodes, on_grid = self._on_centres(points)
        loose = np.flatnonzero(on_grid & (nodes < 0))
        links = self._links_to_cells(points[loose], loose, reach)
        best = least_per_group(links.tail, lengths(points[links.tail] - self.positions[links.head]))
        nodes[links.tail[best]] = links.head[best]
        return nodes

    def engine(self) -> Engine:
        from ..travel.marching import MarchingEngine  # scikit-fmm is optional

        return MarchingEngine(self._surface, self._inputs.study.direction, self._monitor)

    def join_sites(self, engine: Engine, points: Array) -> Joined:
        return Joined(engine, self.attach(points, POINT_REACH, sites=True), no_nodes(), no_nodes())


class StraightNetwork(Network):
    """Every point is a node where it stands. A bound is about the true shapes, so their nodes lie exactly in them."""

    note = "Times are exact straight lines at one speed; the cells serve to draw the maps."

    def attach(self, points: Array, reach: int, sites: bool) -> Array:
        points, back = np.unique(points, axis=0, return_inverse=True)
        return self._append(points)[back.ravel()]

    def engine(self) -> Engine:
        return StraightEngine(self._in_seconds(self.positions), self._inputs.study.direction, self._monitor)

    def join_sites(self, engine: Any, points: Array) -> Joined:
        sites = np.arange(len(points))
        return Joined(engine.with_points(self._in_seconds(points)), engine.size + sites, sites, np.zeros_like(sites))

    def area_samples(self) -> tuple[Array, Array]:
        return self._terrain.whole, outline(self._inputs.ground)

    def line_samples(self, samples: Array) -> Array:
        return samples

    def rim_samples(self, rim: Array, inside: Array) -> Array:
        return rim

    def _in_seconds(self, points: Array) -> Array:
        grid = self._inputs.grid
        return (grid.to_map(points) - [grid.west, grid.north]) / (self._inputs.study.base_speed * KMH)
