"""Each node's time from its second-nearest site, for all nodes in one wave on the graph.

The quickest route from another site enters a service area for the last time from a node that its own site serves
best, or starts in it. So the wave starts at those entries and never leaves a service area.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix

from ..base.arrays import Array, no_nodes
from ..base.progress import Monitor
from ..spec.options import Direction
from .edge_list import EdgeList
from .engine import Engine, Wave
from .sources import Sources, join_sources

_CHUNK = 50_000  # nodes whose edges are examined together
_FIRST_TRIP = 8  # times a usual node's slack: how far the first waves of `two_nearest` run


def second_nearest(edges: EdgeList, direction: Direction, monitor: Monitor, starts: Sources, wave: Wave) -> Wave:
    """`wave` is the full wave from `starts`, which has a source for each site.

    The second-nearest sites themselves are found only on a large graph.
    """
    in_another_area = wave.nearest[starts.head] != starts.source
    entries = [starts.take(in_another_area)]
    borders = [no_nodes()]
    graph = edges.graph(direction, monitor)
    several_sites = starts.source.any()
    if several_sites:
        for first_node in range(0, edges.size, _CHUNK):
            monitor.check()
            border, entering = _border_crossings(graph, wave, first_node)
            borders.append(border)
            entries.append(entering)
    sources = join_sources(entries).earliest()
    if not len(sources.head):
        return Wave(np.full(edges.size, np.inf), np.full(edges.size, -1, dtype=np.int32))
    found = edges.wave_within(direction, monitor, sources, regions=wave.nearest, border=np.concatenate(borders))
    return Wave(found.times, found.source)


def two_nearest(engine: Engine, sites: Array, neighbours: Array, slack: Array) -> tuple[Wave, Array]:
    """Return the wave and the second-nearest times, for an engine that must time each site alone.

    Each site's wave is run again to twice the time, until two others are sooner all along its edge, by each node's
    `slack`. `neighbours` has the nodes beside each, or -1: shape (4, size).
    """
    first = np.full(engine.size, np.inf)
    second = first.copy()
    nearest = np.full(engine.size, -1, dtype=np.int32)
    pieces = engine.pieces()
    neighbours = np.where(pieces[neighbours] == pieces, neighbours, -1)
    is_reached = np.append(np.zeros(engine.size, dtype=bool), True)  # the last entry is for the node -1
    call_outs = engine.call_outs(sites)
    done = np.full(len(sites), -np.inf)  # the limit of each site's last wave
    trip = _FIRST_TRIP * float(np.median(slack))
    going = list(range(len(sites)))
    while going:
        edges = []
        for site in going:
            limit = call_outs[site] + trip
            ((nodes, times),) = engine.reaches([sites[[site]]], limit)
            is_reached[nodes] = True
            on_edge = ~is_reached[neighbours[:, nodes]].all(axis=0)
            is_reached[nodes] = False
            edges.append((nodes[on_edge], times[on_edge]))
            is_new = times > done[site]
            done[site] = limit
            nodes = nodes[is_new]
            times = times[is_new]
            second[nodes] = np.minimum(second[nodes], np.maximum(first[nodes], times))
            nearer = times < first[nodes]
            first[nodes[nearer]] = times[nearer]
            nearest[nodes[nearer]] = site
        going = [site for site, (nodes, times) in zip(going, edges) if (times <= second[nodes] + slack[nodes]).any()]
        trip *= 2
        if trip > slack.sum():  # cells that no march can enter would keep an edge open for ever
            trip = np.inf
            going = [site for site in going if done[site] < np.inf]
    return Wave(first, nearest), second


def _border_crossings(graph: csr_matrix, wave: Wave, first_node: int) -> tuple[Array, Sources]:
    """Find the edges out of one chunk of nodes that lead into another service area.

    Return their positions in the graph, and the earliest arrival by them on each node.
    """
    row_starts = graph.indptr[first_node : first_node + _CHUNK + 1]
    tail_sites = np.repeat(wave.nearest[first_node : first_node + _CHUNK], np.diff(row_starts))
    head_sites = wave.nearest[graph.indices[row_starts[0] : row_starts[-1]]]
    border = row_starts[0] + np.flatnonzero(tail_sites != head_sites)
    tails = first_node + np.searchsorted(row_starts, border, side="right") - 1
    arrivals = wave.times[tails] + graph.data[border]
    entering = Sources(source=wave.nearest[tails], head=graph.indices[border], seconds=arrivals)
    return border, entering.earliest()
