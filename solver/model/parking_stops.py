"""Where a site's vehicle may wait: on a motor network that leads somewhere."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from ..base.arrays import Array, least_per_group
from .road_layers import RoadLayers

_ISOLATED_SHARE = 0.25  # a motor network is isolated if it has less than this share of the longest on its ground
_ISOLATED_M = 10_000  # a network of this length or more is never isolated
_CORE_SHARE = 0.5  # of a network's length: with this much joined both ways, what cannot drive to it is a dead end


def parking_stops(roads: RoadLayers, ground_of: Array) -> Array:
    """Mark the stops at which a vehicle joins a connected motor network.

    A network is stops that are joined in any direction, and a core is stops that can all drive to each other.
    `ground_of` numbers, for each stop, the ground that it stands on, so that each island has its own network.
    """
    net = roads.net
    count = len(net.stops)
    legal = _legal_moves(roads)
    network = connected_components(legal, connection="weak")[1]
    core = connected_components(legal, connection="strong")[1]

    edge_m = roads.metres() * (roads.driven & ~roads.ways.ferry[net.line])
    within_core = core[net.tail] == core[net.head]
    # For each stop, the length of its network and of its core
    network_m = np.bincount(network[net.tail], edge_m, count)[network]
    core_m = np.bincount(core[net.tail], edge_m * within_core, count)[core]

    longest_m = np.zeros(ground_of.max(initial=0) + 1)  # for each ground
    np.maximum.at(longest_m, ground_of[roads.can_stop], network_m[roads.can_stop])
    isolated = network_m < np.minimum(_ISOLATED_SHARE * longest_m[ground_of], _ISOLATED_M)

    hubs = least_per_group(network, -core_m)  # one stop in each network's longest core
    hubs = hubs[core_m[hubs] > _CORE_SHARE * network_m[hubs]]
    dead_end = np.isin(network, network[hubs])
    if len(hubs):
        backwards = legal.T.tocsr().astype(float)
        moves_to_hub = dijkstra(backwards, indices=hubs, min_only=True)
        dead_end &= np.isinf(moves_to_hub)
    return roads.can_stop & ~isolated & ~dead_end


def _legal_moves(roads: RoadLayers) -> csr_matrix:
    """Return a matrix over the stops that is true where a vehicle may drive from the row's to the column's."""
    net = roads.net
    ahead = roads.driven & np.isfinite(roads.drives.ahead)
    behind = roads.driven & np.isfinite(roads.drives.behind)
    starts = np.append(net.tail[ahead], net.head[behind])
    ends = np.append(net.head[ahead], net.tail[behind])
    count = len(net.stops)
    return coo_matrix((np.ones(len(starts), dtype=bool), (starts, ends)), shape=(count, count)).tocsr()
