"""Sets in the plane, and the exact worst point of one for given sites. Coordinates are seconds of travel."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from ...base.arrays import Array, lengths
from ...base.segments import cross, point_along, project, spans

_FAR = np.array([[-1.0, -1.1], [1.2, -1.0], [1.0, 1.3], [-1.4, 1.0]])


@dataclass(frozen=True)
class Region:
    """Points, lines and polygons together, as a closed set."""

    points: Array
    edges: Array  # of polygons, with the inside on the left; those of lines are listed both ways
    contains: Callable[[Array], Array] | None = None  # marks the points inside the polygons, if there are any

    @cached_property
    def vertices(self) -> Array:
        return np.concatenate([self.edges[:, 0], self.points])

    @cached_property
    def size(self) -> float:
        return float(lengths(np.ptp(self.vertices, axis=0)))

    def inside(self, points: Array) -> Array:
        return np.zeros(len(points), dtype=bool) if self.contains is None else self.contains(points)

    def nearest(self, points: Array) -> Array:
        """Return the closest point of the region to each of these."""
        found = points.copy()
        edges = np.concatenate([self.edges, np.stack([self.points, self.points], axis=1)])
        for index in np.flatnonzero(~self.inside(points)):
            share, distance = project(points[[index]], edges)
            best = [distance.argmin()]
            found[index] = point_along(edges[best], share[best])[0]
        return found


class Corners(NamedTuple):
    """The corners of the service areas within a region. The worst point is always one of them."""

    points: Array
    times: Array
    sites: Array  # (corners, 3): the sites at that distance from each; the first is repeated where fewer are
    pull: Array  # (corners, 3): each of those sites' share in the time, as the sites move


def corners(sites: Array, region: Region, depth: int = 1) -> Corners:
    """Find the vertices of the Voronoi diagram of order `depth`, clipped to the region.

    Within one of its cells the time is the distance from one site, which is greatest at a vertex.
    """
    tree = cKDTree(sites)
    times, owner = (each[:, 0] for each in tree.query(region.vertices, [depth]))
    found = [Corners(region.vertices, times, np.repeat(owner[:, None], 3, axis=1), np.eye(3)[np.zeros_like(owner)])]
    if len(sites) > 1 and len(region.edges):
        pairs, triples = _delaunay(sites, region) if depth == 1 else _all_near(sites, tree, region, depth)
        edges = region.edges
        if depth == 1:  # cells are convex, so an edge with both ends in one is not crossed
            edges = edges[owner[: len(edges)] != tree.query(edges[:, 1])[1]]
        candidates = [_on_edges(sites, pairs, edges[start : start + 500]) for start in range(0, len(edges), 500)]
        for each in [*candidates, _between_three(sites, triples, region)]:
            true = tree.query(each.points, [depth])[0][:, 0]
            real = np.abs(true - each.times) <= 1e-7 * each.times
            found.append(Corners(each.points[real], true[real], each.sites[real], each.pull[real]))
    return Corners(*(np.concatenate(part) for part in zip(*found)))


def enclosing_centre(points: Array) -> Array:
    """Return the centre of the smallest circle round the points (Elzinga and Hearn)."""
    places = points[:, 0] + 1j * points[:, 1]
    rim = [complex(places[0])]
    centre = complex(places[0])
    radius = 0.0
    for _ in range(100):
        far = complex(places[np.abs(places - centre).argmax()])
        if abs(far - centre) <= radius * (1 + 1e-10):
            break
        options = [((far + one) / 2, [far, one]) for one in rim]
        for one, other in combinations(rim, 2):
            a = one - far
            b = other - far
            twice_area = (a.conjugate() * b).imag
            if twice_area:
                options.append((far + (abs(a) ** 2 * b - abs(b) ** 2 * a) / (2j * twice_area), [far, one, other]))
        reaches = [max(abs(middle - each) for each in (far, *rim)) for middle, _ in options]
        radius = min(reaches)
        centre, rim = options[reaches.index(radius)]
    return np.array([centre.real, centre.imag])


def _delaunay(sites: Array, region: Region) -> tuple[Array, Array]:
    # Four far points make any sites triangulable, in a line or not, and own nothing in the region.
    reach = 10 * (region.size + lengths(sites - region.vertices[0]).max())
    triples = Delaunay(np.concatenate([sites, region.vertices[0] + reach * _FAR])).simplices
    sides = np.sort(triples[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    sides = sides[sides[:, 1] < len(sites)]
    pairs = np.column_stack(np.divmod(np.unique(sides[:, 0] * len(sites) + sides[:, 1]), len(sites)))
    return pairs, triples[(triples < len(sites)).all(axis=1)]


def _all_near(sites: Array, tree: cKDTree, region: Region, depth: int) -> tuple[Array, Array]:
    """List the pairs and triples of sites that are close enough together to share a corner."""
    low = region.vertices.min(axis=0)
    high = region.vertices.max(axis=0)
    lattice = np.stack(np.meshgrid(*np.linspace(low, high, 41).T), axis=-1).reshape(-1, 2)
    reach = tree.query(lattice, [depth])[0].max() + region.size / 80
    near = np.triu(lengths(sites[:, None] - sites) <= 2 * reach, 1)
    pairs = np.argwhere(near)
    pair, third = np.nonzero(near[pairs[:, 0]] & near[pairs[:, 1]])
    return pairs, np.column_stack([pairs[pair], third])


def _on_edges(sites: Array, pairs: Array, edges: Array) -> Corners:
    first = sites[pairs[:, 0]]
    second = sites[pairs[:, 1]]
    normal = second - first
    side = edges @ normal.T - (normal * (first + second) / 2).sum(axis=1)
    edge, pair = np.nonzero(side[:, 0] * side[:, 1] < 0)
    points = point_along(edges[edge], side[edge, 0, pair] / (side[edge, 0, pair] - side[edge, 1, pair]))
    direction = spans(edges)[edge]
    share = ((second[pair] - points) * direction).sum(axis=1) / (normal[pair] * direction).sum(axis=1)
    pull = np.column_stack([share, 1 - share, np.zeros(len(share))])
    return Corners(points, lengths(points - first[pair]), pairs[pair][:, [0, 1, 0]], pull)


def _between_three(sites: Array, triples: Array, region: Region) -> Corners:
    origin = sites[triples[:, 0]]
    a = sites[triples[:, 1]] - origin
    b = sites[triples[:, 2]] - origin
    proper = np.abs(cross(a, b)) > 1e-12 * lengths(a) * lengths(b)
    origin = origin[proper]
    a = a[proper]
    b = b[proper]
    triples = triples[proper]
    turned = (a**2).sum(axis=1)[:, None] * b - (b**2).sum(axis=1)[:, None] * a
    centre = turned[:, ::-1] * [1, -1] / (2 * cross(a, b))[:, None]
    second = cross(centre, b) / cross(a, b)
    third = cross(a, centre) / cross(a, b)
    pull = np.column_stack([1 - second - third, second, third])
    inside = region.inside(origin + centre)
    return Corners((origin + centre)[inside], lengths(centre)[inside], triples[inside], pull[inside])
