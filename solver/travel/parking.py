"""Where the vehicle of a site on any node waits, and how long the walk to it takes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, no_nodes
from ..base.progress import Monitor
from ..spec.options import Direction
from .edge_list import EdgeList, Sources

_FEW_SITES = 64  # on a large graph, up to so many look for their own vehicles,
_LOOKS = 120.0, 1000.0, 8000.0, np.inf  # by waves of so many seconds


class Parking(NamedTuple):
    """Where the sites' vehicles can wait. Each pair of arrays lists walking nodes and their driving nodes."""

    places: Array = no_nodes()  # a site's vehicle waits at the nearest of these,
    cars: Array = no_nodes()
    own_places: Array = no_nodes()  # unless the site stands on one of these
    own_cars: Array = no_nodes()


class Vehicles(NamedTuple):
    """For a site on each of some nodes."""

    car: Array  # its vehicle's driving node, or -1
    seconds: Array  # the walk between the two


class ParkedVehicles:
    """It serves all engines that share these edges, so each call brings its run's monitor."""

    def __init__(self, edges: EdgeList, parking: Parking) -> None:
        self._edges = edges
        self._parking = parking
        self.is_empty = not len(parking.places) + len(parking.own_places)
        self._of_all: dict[Direction, Vehicles] = {}
        self._of_few: dict[tuple[int, Direction], tuple[int, float]] = {}

    def of_all(self, direction: Direction, monitor: Monitor) -> Vehicles:
        """One wave on foot, inwards from all parking places, finds every node's nearest."""
        if direction not in self._of_all:
            parking = self._parking
            car = np.full(self._edges.size, -1)
            seconds = np.full(self._edges.size, np.inf)
            if count := len(parking.places):
                sources = Sources(np.arange(count), parking.places, np.zeros(count))
                found = self._edges.wave(direction, True, monitor, sources, np.inf, routes=True)
                car = np.append(parking.cars, -1)[found.source]
                seconds = found.times
            for (node, way), known in self._of_few.items():  # of two that are equally near, the same one as before
                if way == direction:
                    car[node], seconds[node] = known
            car[parking.own_places] = parking.own_cars
            seconds[parking.own_places] = 0
            self._of_all[direction] = Vehicles(car, seconds)
        return self._of_all[direction]

    def of(self, nodes: Array, direction: Direction, monitor: Monitor) -> Vehicles:
        """To time a few sites on a large graph, it does not pay to price every edge backwards for all nodes' sake."""
        if self.is_empty:
            return Vehicles(np.full(len(nodes), -1), np.full(len(nodes), np.inf))
        known = self._of_few
        if direction not in self._of_all and self._edges.is_large and len(nodes) <= _FEW_SITES:
            new = [node for node in dict.fromkeys(nodes.tolist()) if (node, direction) not in known]
            if len(known) + len(new) <= _FEW_SITES:
                known.update({(node, direction): self._look_from(node, direction, monitor) for node in new})
                found = np.array([known[node, direction] for node in nodes.tolist()]).reshape(-1, 2)
                return Vehicles(found[:, 0].astype(np.int64), found[:, 1])
        return Vehicles(*(each[nodes] for each in self.of_all(direction, monitor)))

    def _look_from(self, node: int, direction: Direction, monitor: Monitor) -> tuple[int, float]:
        parking = self._parking
        start = Sources(np.array([0]), np.array([node]), np.zeros(1))
        if node in parking.own_places:
            return int(parking.own_cars[parking.own_places == node][-1]), 0.0
        for limit in _LOOKS if len(parking.places) else ():
            times = self._edges.wave(direction, False, monitor, start, limit, routes=False).times[parking.places]
            if times.min() < np.inf:
                return int(parking.cars[times.argmin()]), float(times.min())
        return -1, np.inf
