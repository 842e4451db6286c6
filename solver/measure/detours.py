"""Finds out whether a road that leaves the grid and comes back would have been the quicker way."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ..base.arrays import Array, least_per_group, lengths
from ..base.progress import Monitor
from ..base.units import KMH
from ..base.wording import minutes
from ..geodata.geometry import in_box, segments_of
from ..model.inputs import Roads
from ..travel.straight import trips
from .coverage import Coverage

_NOTABLE = 0.05  # of the radius: a smaller saving is not reported
_MOST_WAVES = 8  # from the road ends that gain most


def report_detours(coverage: Coverage, monitor: Monitor) -> None:
    model, roads = coverage.model, coverage.model.inputs.wider_roads
    if roads is None or not len(coverage.demand):
        return
    times, least = coverage.wave.times, _NOTABLE * coverage.radius
    ends, sooner = _arrivals_from_outside(coverage, roads)
    gains = np.flatnonzero(sooner + least < times[ends])
    for end in gains[np.argsort(sooner[gains] - times[ends[gains]])][:_MOST_WAVES]:
        saving = (times[coverage.demand] - model.engine.from_sites(ends[[end]])[coverage.demand]) - sooner[end]
        if saving.max() > least:
            monitor.warn(
                f"Routes keep near the area's bounding box, but a road that leaves it and comes back would reach "
                f"({model.where(coverage.demand[saving.argmax()])}) sooner, by about {minutes(saving.max())} min or "
                "more. To allow that, choose a larger area and give this one as the demand."
            )
            return


def _arrivals_from_outside(coverage: Coverage, roads: Roads) -> tuple[Array, Array]:
    """Return the nodes where motor roads leave the box, and how soon each is reached by driving round outside."""
    model, inputs = coverage.model, coverage.model.inputs
    segments = segments_of(roads.lines)
    speeds = np.repeat(
        [each.motor * each.speed_kmh * KMH for each in roads.travel], [len(each) - 1 for each in roads.lines]
    )
    inside = in_box(inputs.bounds, segments)
    outer = ~inside.all(axis=1) & (speeds > 0)
    segments, inside = segments[outer], inside[outer]
    seconds = lengths(segments[:, 1] - segments[:, 0]) / speeds[outer] * trips(inputs.study.direction)
    corners, index = np.unique(segments.round().reshape(-1, 2), axis=0, return_inverse=True)
    tail, head = index.reshape(-1, 2).T

    gates, first = np.unique(index.ravel()[inside.ravel()]), len(model.terrain.surface.cells)
    apart, ends = cKDTree(model.points[first:]).query(corners[gates], distance_upper_bound=inputs.grid.cell_m)
    gates, ends = gates[np.isfinite(apart)], ends[np.isfinite(apart)] + first
    # One further node stands for the sites, with an edge to each gate as long as the time to get there.
    start, size = len(corners), len(corners) + 1
    tail, head = np.concatenate([tail, np.full(len(gates), start)]), np.concatenate([head, gates])
    seconds = np.concatenate([seconds, coverage.wave.times[ends]]) + 1e-6
    best = least_per_group(tail * size + head, seconds)
    best = best[np.isfinite(seconds[best])]
    graph = coo_matrix((seconds[best], (tail[best].astype(np.int32), head[best].astype(np.int32))), (size, size))
    return ends, dijkstra(graph.tocsr(), False, start)[gates]
