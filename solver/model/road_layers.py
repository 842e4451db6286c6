"""The roads as two layers of nodes, one walked and one driven, and the places where a trip changes between them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from ..base.arrays import Array, least_per_group
from ..base.progress import Monitor
from ..base.units import KMH
from ..geodata.grid.walls import WallIndex
from ..geodata.roads.network import build_network
from ..geodata.roads.ways import Ways
from ..geodata.vectors.chains import Chains
from ..geodata.vectors.geometry import contains, outline
from ..spec.options import Vehicle
from ..travel.links import Edges, Links, free_links
from ..travel.slope import pace_factor
from .inputs import Inputs
from .terrain import Terrain

# A motor network is a cut-off scrap if it is shorter than both this share of the longest on its ground, and this
# length.
_SCRAP_SHARE, _SCRAP_M = 0.25, 10_000
_CORE_SHARE = 0.5  # of a network's length: with this much joined both ways, what cannot drive to it is a dead end


class RoadLayers:
    """Every usable stop has a walking node, which is also what stands for it as demand. Marks are for each stop."""

    def __init__(
        self,
        inputs: Inputs,
        terrain: Terrain,
        ways: Ways,
        points: Array,
        snap: float,
        append: Callable[[Array], Array],
        monitor: Monitor,
    ) -> None:
        """`points` get stops beside them. `append` makes nodes at positions."""
        grid = inputs.grid
        self._ways = ways
        self._study = inputs.study
        self._surface = terrain.surface
        lines = Chains.of(ways.lines)
        lines = replace(lines, vertices=grid.to_cells(lines.vertices))
        self.net = net = build_network(lines, ways, points, snap, np.array(grid.shape[::-1]), monitor)
        del lines  # as large as all the roads, at the peak of a run's memory
        self.open = np.ones(len(net.line), dtype=bool)  # for each edge
        if terrain.fence is not None:
            inside = contains(terrain.fence, grid.to_map(net.stops))
            ends = np.column_stack([net.tail, net.head])
            self.open = inside[ends].all(axis=1)
            self.open[self.open] = ~WallIndex(grid.to_cells(outline(terrain.fence))).blocked(net.stops[ends[self.open]])
            self.open |= ways.ferry[net.line]
        self.driven, self._walked = (self.open & (kmh[net.line] > 0) for kmh in (ways.drive_kmh, ways.walk_kmh))
        self.node, self.car = np.full((2, len(net.stops)), -1)
        for nodes, edges in ((self.node, self.open), (self.car, self.driven)):
            used = self._ends(edges) > 0
            nodes[used] = append(net.stops[used])

        ground = ways.on_ground[net.line]
        # A bridge, a motorway or a ferry that leads nowhere is left at its end, wherever that is.
        self.on_ground = (self._ends(self.open & ground) > 0) | (self._ends(self.open) == 1)
        self.landings = (self._ends(self.open & ways.ferry[net.line]) == 1) & (self._ends(self.open) == 1)
        road_end = (self._ends(self.driven) == 1) & self.on_ground
        self.can_stop = (self._ends(self.driven & ground) > 0) | (
            road_end & (self._ends(self.driven & ways.ferry[net.line]) == 0)
        )
        # Elsewhere a vehicle's time passes to the walking node too, which then leads on along the same way at most.
        # Only a trail that touches a motorway would make that a way off it.
        motorway_only = self._ends(self.driven & ways.motorway[net.line]) == self._ends(self.driven)
        self._arrives = (self.car >= 0) & (self.can_stop | ~(motorway_only & (self._ends(self._walked) > 0)))
        self.walks, self.drives = self._walks(), self._drives()

    @property
    def motor_ends(self) -> Array:
        """The walking nodes of all motor roads, driven or not."""
        return self.node[self._ends(self.open & (self._ways.motor & self._ways.on_ground)[self.net.line]) > 0]

    def edges(self) -> Edges:
        down = self._arrives
        up = self.can_stop & (self._study.vehicle == Vehicle.AT_HAND)
        changes = free_links(np.append(self.car[down], self.node[up]), np.append(self.node[down], self.car[up]))
        return Edges(self.walks.take(self._walked), self.drives.take(self.driven), changes)

    def parking(self, ground_of: Array) -> Array:
        """Mark the stops at which a vehicle joins a connected motor network.

        `ground_of` numbers, for each stop, the ground that it stands on, so that each island has its own network.
        """
        net = self.net
        driven = self.driven
        size = len(self.net.stops)
        ahead, behind = (driven & np.isfinite(seconds) for seconds in (self.drives.ahead, self.drives.behind))
        tails = np.append(net.tail[ahead], net.head[behind])
        heads = np.append(net.head[ahead], net.tail[behind])
        legal = coo_matrix((np.ones(len(tails), dtype=bool), (tails, heads)), shape=(size, size)).tocsr()
        network, core = (connected_components(legal, connection=how)[1] for how in ("weak", "strong"))
        metres = net.length * self._surface.cell_m * (driven & ~self._ways.ferry[net.line])
        network_m = np.bincount(network[net.tail], metres, size)[network]
        core_m = np.bincount(core[net.tail], metres * (core[net.tail] == core[net.head]), size)[core]
        longest = np.zeros(ground_of.max(initial=0) + 1)
        np.maximum.at(longest, ground_of[self.can_stop], network_m[self.can_stop])
        scrap = network_m < np.minimum(_SCRAP_SHARE * longest[ground_of], _SCRAP_M)
        hubs = least_per_group(network, -core_m)
        hubs = hubs[core_m[hubs] > _CORE_SHARE * network_m[hubs]]
        dead_end = np.isin(network, network[hubs])
        if len(hubs):
            dead_end &= np.isinf(dijkstra(legal.T.tocsr().astype(float), indices=hubs, min_only=True))
        return self.can_stop & ~scrap & ~dead_end

    def _ends(self, edges: Array) -> Array:
        """Count for each stop how many of these edges end there."""
        return np.bincount(np.append(self.net.tail[edges], self.net.head[edges]), minlength=len(self.net.stops))

    def _seconds(self, kmh: Array, usable: Array) -> Array:
        metres = self.net.length * self._surface.cell_m
        return np.divide(metres, kmh[self.net.line] * KMH, out=np.full(len(metres), np.inf), where=usable)

    def _walks(self) -> Links:
        """Return a link for each edge, which is infinite both ways if it cannot be walked."""
        net = self.net
        ways = self._ways
        flat = self._seconds(ways.walk_kmh, self._walked)
        height = self._surface.height_at(net.stops)
        # Ends that were snapped together can make a very short edge look steep.
        slope = (height[net.head] - height[net.tail]) / np.maximum(net.length * self._surface.cell_m, 1.0)
        slope[~ways.on_ground[net.line]] = 0
        ahead, behind = (flat * pace_factor(self._study.slope_model, each) for each in (slope, -slope))
        return Links(self.node[net.tail], self.node[net.head], ahead, behind)

    def _drives(self) -> Links:
        net = self.net
        one_way = self._ways.one_way[self.net.line]
        ahead, behind = (self._seconds(self._ways.drive_kmh, self.driven & (one_way != wrong)) for wrong in (-1, 1))
        return Links(self.car[net.tail], self.car[net.head], ahead, behind)
