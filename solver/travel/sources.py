"""Where and when a wave on the graph starts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, least_per_group, no_nodes


class Sources(NamedTuple):
    """Edges from sources, which are nodes that exist for one wave only. A source may have several edges."""

    source: Array = no_nodes()  # numbered from 0. A wave needs the edges sorted by this
    head: Array = no_nodes()  # the node on which the wave starts
    seconds: Array = np.zeros(0)  # the time at which it starts there

    def take(self, chosen: Array) -> Sources:
        return Sources(self.source[chosen], self.head[chosen], self.seconds[chosen])

    def earliest(self) -> Sources:
        """Keep the earliest start on each node, if its time is finite."""
        first = least_per_group(self.head, self.seconds)
        return self.take(first[self.seconds[first] < np.inf])

    def merged(self) -> Sources:
        """Make one source of all, with the earliest start on each node."""
        first = least_per_group(self.head, self.seconds)
        return one_source(self.head[first], self.seconds[first])


def one_source(nodes: Array, seconds: Array) -> Sources:
    """Return a single source that starts on these nodes at these times."""
    return Sources(np.zeros_like(nodes), nodes, seconds)


def join_sources(groups: list[Sources]) -> Sources:
    return Sources(*(np.concatenate(parts) for parts in zip(*groups)))
