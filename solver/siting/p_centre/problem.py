"""What an optimiser is asked and what it answers. Times are seconds."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...base.arrays import Array, no_nodes
from ...travel.engine import Engine


@dataclass(frozen=True)
class Problem:
    """Place sites on `allowed` nodes so that each `demand` node has `depth` sites within the least radius.

    The caller sees to it that each piece with demand holds enough allowed or fixed nodes.
    """

    engine: Engine
    demand: Array  # nodes
    allowed: Array  # best listed row by row across the map, which keeps each witness's reach compact
    neighbours: Array  # (4, nodes): the nodes east, south, west and north, or -1
    fixed: Array = field(default_factory=no_nodes)  # sites that stay
    depth: int = 1
    separation: float = 0.0  # the least time between two new sites


@dataclass(frozen=True)
class Solution:
    sites: Array  # the new sites: nodes, or points where sites are free of the grid
    radius: float
    bound: float | None  # no placement has a smaller radius; None where nothing was proven
    timed_out: bool = False
    floor: float = 0.0  # the radius that a site in every allowed place would still leave
    needed: Array | None = None  # fewer sites that do as well, if any were found
