"""Where the vehicle of a site on any node is parked, and how long the walk to it takes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, no_nodes
from ..base.progress import Monitor
from ..spec.options import Direction
from .edge_list import EdgeList
from .sources import Sources, one_source

_FEW_SITES = 64  # on a large graph, up to this many sites each search for their own parking place
_SEARCH_LIMITS = (120.0, 1000.0, 8000.0, np.inf)  # seconds: one site's waves, each tried if the last found no place


class Parking(NamedTuple):
    """The parking places. Each has a node in the walking layer, and one in the driving layer."""

    places: Array = no_nodes()  # the walking nodes of those that any site may use. It takes the nearest
    cars: Array = no_nodes()  # the driving node of each of `places`
    own_places: Array = no_nodes()  # the walking nodes of sites that have a parking place of their own
    own_cars: Array = no_nodes()  # the driving node of each of `own_places`


class Vehicles(NamedTuple):
    """The parked vehicle of a site on each of some nodes."""

    driving_node: Array  # where it is parked, or -1 if the site has no vehicle
    walk_seconds: Array  # between the site and its vehicle


class ParkedVehicles:
    """Finds sites' parking places. It serves all engines that share these edges, so each call brings its monitor."""

    def __init__(self, edges: EdgeList, parking: Parking) -> None:
        self._edges = edges
        self._parking = parking
        self.is_empty = len(parking.places) == 0 and len(parking.own_places) == 0
        self._for_all: dict[Direction, Vehicles] = {}
        self._searched: dict[tuple[int, Direction], tuple[int, float]] = {}  # the answers of `_search_from`

    def for_all_nodes(self, direction: Direction, monitor: Monitor) -> Vehicles:
        if direction not in self._for_all:
            self._for_all[direction] = self._park_all(direction, monitor)
        return self._for_all[direction]

    def for_nodes(self, nodes: Array, direction: Direction, monitor: Monitor) -> Vehicles:
        if self.is_empty:
            return _no_vehicles(len(nodes))
        if self._are_few(nodes, direction):
            return self._park_few(nodes, direction, monitor)
        every = self.for_all_nodes(direction, monitor)
        return Vehicles(every.driving_node[nodes], every.walk_seconds[nodes])

    def _are_few(self, nodes: Array, direction: Direction) -> bool:
        """Say whether a search from each node is quicker than `_park_all`, which must price every edge backwards."""
        if direction in self._for_all or not self._edges.is_large or len(nodes) > _FEW_SITES:
            return False
        new = {node for node in nodes.tolist() if (node, direction) not in self._searched}
        return len(self._searched) + len(new) <= _FEW_SITES

    def _park_all(self, direction: Direction, monitor: Monitor) -> Vehicles:
        """One wave on foot, inwards from all parking places, finds every node's nearest."""
        parking = self._parking
        count = len(parking.places)
        if count:
            sources = Sources(np.arange(count), parking.places, np.zeros(count))
            found = self._edges.wave(direction, monitor, sources, inward=True, routes=True)
            driving_node = np.append(parking.cars, -1)[found.source]
            walk_seconds = found.times
        else:
            driving_node, walk_seconds = _no_vehicles(self._edges.size)
        # Of two parking places that are equally near, a site keeps the one that it was given before.
        for (node, searched_direction), vehicle in self._searched.items():
            if searched_direction == direction:
                driving_node[node], walk_seconds[node] = vehicle
        driving_node[parking.own_places] = parking.own_cars
        walk_seconds[parking.own_places] = 0
        return Vehicles(driving_node, walk_seconds)

    def _park_few(self, nodes: Array, direction: Direction, monitor: Monitor) -> Vehicles:
        driving_node, walk_seconds = _no_vehicles(len(nodes))
        for index, node in enumerate(nodes.tolist()):
            if (node, direction) not in self._searched:
                self._searched[node, direction] = self._search_from(node, direction, monitor)
            driving_node[index], walk_seconds[index] = self._searched[node, direction]
        return Vehicles(driving_node, walk_seconds)

    def _search_from(self, node: int, direction: Direction, monitor: Monitor) -> tuple[int, float]:
        """Return the driving node of one site's parking place, and the seconds of the walk to it."""
        parking = self._parking
        if node in parking.own_places:
            return int(parking.own_cars[parking.own_places == node][-1]), 0.0
        if len(parking.places):
            start = one_source(np.array([node]), np.zeros(1))
            for limit in _SEARCH_LIMITS:
                times = self._edges.wave(direction, monitor, start, limit=limit).times[parking.places]
                if times.min() < np.inf:
                    return int(parking.cars[times.argmin()]), float(times.min())
        return -1, np.inf


def _no_vehicles(count: int) -> Vehicles:
    return Vehicles(np.full(count, -1, dtype=np.int64), np.full(count, np.inf))
