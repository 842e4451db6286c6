"""Edges of the graph besides the moves between cells: roads, walks to given points, and changes of vehicle."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..spec.options import Direction


class Links(NamedTuple):
    """Connections between nodes, with the seconds each way; infinite where that way is closed."""

    tail: Array  # the node at which each starts
    head: Array  # the node at which each ends
    ahead: Array  # seconds from tail to head
    behind: Array  # seconds from head to tail

    def take(self, chosen: Array) -> Links:
        return Links(*(part[chosen] for part in self))

    def only_ahead(self) -> Links:
        return self._replace(behind=np.full(len(self.ahead), np.inf))


def join_links(*groups: Links) -> Links:
    none = Links(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
    return Links(*(np.concatenate(parts) for parts in zip(none, *groups)))


def free_links(tail: Array, head: Array) -> Links:
    """Return links that take no time."""
    return Links(tail, head, np.zeros(len(tail)), np.zeros(len(tail)))


class Edges(NamedTuple):
    """All links, by how a wave that runs outwards from a site uses them."""

    walks: Links = join_links()  # in the direction of travel, and open both ways
    drives: Links = join_links()  # in the direction of travel, and perhaps one-way
    outward: Links = join_links()  # walks that a wave takes only from tail to head, whichever way the trip goes

    def joined(self, other: Edges) -> Edges:
        return Edges(*(join_links(own, theirs) for own, theirs in zip(self, other)))

    def priced(self, direction: Direction) -> Links:
        """Return what such a wave pays to go ahead and to go back along each link."""
        return join_links(*self.each_priced(direction))

    def each_priced(self, direction: Direction) -> tuple[Links, Links, Links]:
        """As `priced`, but with the walks, the drives and the outward walks kept apart."""
        walks = _priced(self.walks, direction)
        outward = _priced(self.outward, direction)
        if direction == Direction.THERE_AND_BACK:  # the way out is legal, and the way back takes as long
            drives = self.drives._replace(ahead=2 * self.drives.ahead, behind=2 * self.drives.behind)
        else:
            drives = _priced(self.drives, direction)
        return walks, drives, outward.only_ahead()


def oriented(ahead: Array, behind: Array, direction: Direction) -> tuple[Array, Array]:
    """Return what a wave that travels in `direction` pays to move ahead and to move back."""
    if direction == Direction.THERE_AND_BACK:
        both = ahead + behind
        return both, both
    if direction == Direction.FROM_SITES:
        return ahead, behind
    return behind, ahead


def _priced(links: Links, direction: Direction) -> Links:
    ahead, behind = oriented(links.ahead, links.behind, direction)
    return links._replace(ahead=ahead, behind=behind)
