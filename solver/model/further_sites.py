"""The links of sites that join a finished graph. The roads have no stops for them, so they join an edge at both ends.

The tail of each link is the site's position among the further sites, until the site gets its node.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, least_per_group
from ..spec.options import Direction
from ..travel.graph import GraphEngine
from ..travel.links import Links, free_links, join_links, oriented
from ..travel.straight import trips
from .road_layers import RoadLayers

# In place of the walk to a vehicle, for a site that stands on a motorway or the like. It is less than any walk,
# because such a site's vehicle is always there.
_ON_THE_ROAD = -1


class WalksToEdges(NamedTuple):
    """Walks from further sites to places on the roads. Each array has one value for each walk."""

    walks: Links
    edge: Array  # the road edge that the walk leads to
    share: Array  # how far along that edge, from 0 at its tail to 1 at its head
    direct: Array  # the site lies right on a road that is otherwise entered only at its ends


class RoadAccess(NamedTuple):
    """How further sites get to the stops of the roads beside them."""

    walks: Links
    drives: Links  # of a vehicle that waits beside the site
    boarding: Array  # for each drive, the seconds of the walk to that vehicle, or _ON_THE_ROAD


def no_road_access() -> RoadAccess:
    return RoadAccess(join_links(), join_links(), np.zeros(0))


def road_access(roads: RoadLayers, to_edges: WalksToEdges, may_wait: Array, direction: Direction) -> RoadAccess:
    """Continue each walk to both ends of its edge. `may_wait` marks the stops at which a vehicle may wait."""
    walks = to_edges.walks
    edge = to_edges.edge
    on_foot = _to_both_ends(roads.walks, to_edges, before=walks)
    walkable = (on_foot.head >= 0) & np.isfinite(on_foot.ahead)

    drives = _to_both_ends(roads.drives, to_edges, before=free_links(walks.tail, walks.head))
    vehicle_waits = may_wait[roads.net.tail[edge]] & may_wait[roads.net.head[edge]]
    boarding = np.where(vehicle_waits, oriented(walks.ahead, walks.behind, direction)[0], np.inf)
    boarding[to_edges.direct] = _ON_THE_ROAD
    drivable = np.isfinite(boarding) & roads.driven[edge]

    # Each walk has become two links, one to each end.
    drivable = np.tile(drivable, 2)
    boarding = np.tile(boarding, 2)
    return RoadAccess(on_foot.take(walkable), drives.take(drivable), boarding[drivable])


def nearest_vehicles(
    engine: GraphEngine, walks: Links, access: RoadAccess, count: int, direction: Direction
) -> tuple[Links, Array]:
    """Give each of `count` further sites its nearest vehicle: beside it, or that of a node to which it `walks`.

    Return the drives from it, with the walk to it included, and for each site a node at that vehicle or -1.
    """
    car_of_node, seconds_to_car = engine.vehicles(direction)
    to_other_cars = free_links(walks.tail, car_of_node[walks.head])
    through_node = oriented(walks.ahead, walks.behind, direction)[0] + seconds_to_car[walks.head]
    drives = join_links(access.drives, to_other_cars)
    boarding = np.append(access.boarding, through_node)

    shortest = np.full(count, np.inf)
    np.minimum.at(shortest, drives.tail, boarding)
    chosen = np.flatnonzero(np.isfinite(boarding) & (boarding == shortest[drives.tail]))
    drives = drives.take(chosen)
    # A drive is priced one way and doubled for a round trip, where the walk to the vehicle already counts twice.
    boarding = np.maximum(boarding[chosen], 0) / trips(direction)

    vehicle_places = np.full(count, -1)
    nearest = least_per_group(drives.tail, np.minimum(drives.ahead, drives.behind))
    vehicle_places[drives.tail[nearest]] = drives.head[nearest]
    return drives._replace(ahead=drives.ahead + boarding, behind=drives.behind + boarding), vehicle_places


def _to_both_ends(road_links: Links, to_edges: WalksToEdges, before: Links) -> Links:
    """Link each site to the tail of its edge, and then each to the head. `before` is the way to the edge."""
    sites = to_edges.walks.tail
    edges = road_links.take(to_edges.edge)
    share = to_edges.share
    to_tails = Links(
        tail=sites,
        head=edges.tail,
        ahead=before.ahead + _part_of(edges.behind, share),
        behind=before.behind + _part_of(edges.ahead, share),
    )
    to_heads = Links(
        tail=sites,
        head=edges.head,
        ahead=before.ahead + _part_of(edges.ahead, 1 - share),
        behind=before.behind + _part_of(edges.behind, 1 - share),
    )
    return join_links(to_tails, to_heads)


def _part_of(seconds: Array, share: Array) -> Array:
    """Return the time for a share of each edge. A share of 0 takes no time, even where the edge is closed."""
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(share * seconds, nan=0, posinf=np.inf)
