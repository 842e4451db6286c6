"""Sets in the plane, and the exact farthest point of one for given sites. Coordinates are seconds of travel."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from ...base.arrays import Array, lengths
from ...base.segments import cross, point_along, project, spans

_FAR = np.array([[-1.0, -1.1], [1.2, -1.0], [1.0, 1.3], [-1.4, 1.0]])  # four directions, on no common circle
_FAR_FACTOR = 10  # times the size of the region and the sites: how far out the four points in those directions lie
_EDGES_AT_ONCE = 500  # compared with all pairs of sites in one array operation
_SAME_TIME = 1e-7  # as a share: a possible corner is real if its time is this close to the true time there
_LATTICE_STEPS = 40  # along each side of the region's box, at which the radius is sampled
_IN_LINE = 1e-12  # the sine of an angle below which three sites lie in one line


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
        """The diagonal of the box around it."""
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
    """The corners of the service areas within a region. The radius is always the time to one of them."""

    points: Array
    times: Array
    sites: Array  # (corners, 3): the sites at that distance from each; the first is repeated where fewer are
    pull: Array  # (corners, 3): each of those sites' share in the time, as the sites move

    def take(self, chosen: Array) -> Corners:
        return Corners(*(part[chosen] for part in self))


def corners(sites: Array, region: Region, depth: int = 1) -> Corners:
    """Find the vertices of the Voronoi diagram of order `depth`, clipped to the region.

    Within one of its cells the time is the distance from one site, which is greatest at a vertex.
    """
    tree = cKDTree(sites)
    times, owner = _serving(tree, region.vertices, depth)
    one_pull = np.tile([1.0, 0.0, 0.0], (len(owner), 1))
    found = [Corners(region.vertices, times, sites=np.repeat(owner[:, None], 3, axis=1), pull=one_pull)]
    if len(sites) > 1 and len(region.edges):
        edges = region.edges
        if depth == 1:
            pairs, triples = _delaunay(sites, region)
            # Cells are convex, so an edge with both ends in one is not crossed.
            start_owner = owner[: len(edges)]
            _, end_owner = tree.query(edges[:, 1])
            edges = edges[start_owner != end_owner]
        else:
            pairs, triples = _all_near(sites, tree, region, depth)
        for start in range(0, len(edges), _EDGES_AT_ONCE):
            possible = _on_edges(sites, pairs, edges[start : start + _EDGES_AT_ONCE])
            found.append(_real_corners(possible, tree, depth))
        found.append(_real_corners(_between_three(sites, triples, region), tree, depth))
    return Corners(*(np.concatenate(part) for part in zip(*found)))


def _serving(tree: cKDTree, points: Array, depth: int) -> tuple[Array, Array]:
    """Return each point's time from its `depth`-th nearest site, and that site."""
    times, sites = tree.query(points, [depth])
    return times[:, 0], sites[:, 0]


def _real_corners(possible: Corners, tree: cKDTree, depth: int) -> Corners:
    """Keep the points that are really served by the sites that they lie between."""
    true_times, _ = _serving(tree, possible.points, depth)
    real = np.abs(true_times - possible.times) <= _SAME_TIME * possible.times
    return Corners(possible.points[real], true_times[real], possible.sites[real], possible.pull[real])


def _delaunay(sites: Array, region: Region) -> tuple[Array, Array]:
    """List the pairs and triples of sites whose service areas touch."""
    count = len(sites)
    # Four far points make any sites triangulable, in a line or not, and own nothing in the region.
    origin = region.vertices[0]
    reach = _FAR_FACTOR * (region.size + lengths(sites - origin).max())
    triples = Delaunay(np.concatenate([sites, origin + reach * _FAR])).simplices
    sides = np.sort(triples[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    sides = sides[sides[:, 1] < count]
    side_keys = np.unique(sides[:, 0] * count + sides[:, 1])
    pairs = np.column_stack(np.divmod(side_keys, count))
    return pairs, triples[(triples < count).all(axis=1)]


def _all_near(sites: Array, tree: cKDTree, region: Region, depth: int) -> tuple[Array, Array]:
    """List the pairs and triples of sites that are close enough together to share a corner."""
    low = region.vertices.min(axis=0)
    high = region.vertices.max(axis=0)
    xs, ys = np.linspace(low, high, _LATTICE_STEPS + 1).T
    lattice = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    lattice_times, _ = _serving(tree, lattice, depth)
    # No point is further from the lattice than half the diagonal of one of its cells.
    most_radius = lattice_times.max() + region.size / (2 * _LATTICE_STEPS)
    near = np.triu(lengths(sites[:, None] - sites) <= 2 * most_radius, 1)
    pairs = np.argwhere(near)
    pair, third = np.nonzero(near[pairs[:, 0]] & near[pairs[:, 1]])
    return pairs, np.column_stack([pairs[pair], third])


def _on_edges(sites: Array, pairs: Array, edges: Array) -> Corners:
    """Return the points of the edges that are equally far from the two sites of a pair."""
    first = sites[pairs[:, 0]]
    second = sites[pairs[:, 1]]
    normal = second - first  # of the pair's bisector
    bisector_offset = (normal * (first + second) / 2).sum(axis=1)
    side = edges @ normal.T - bisector_offset  # (edges, 2 ends, pairs): its sign gives the side of the bisector
    edge, pair = np.nonzero(side[:, 0] * side[:, 1] < 0)
    start_side = side[edge, 0, pair]
    end_side = side[edge, 1, pair]
    points = point_along(edges[edge], start_side / (start_side - end_side))
    direction = spans(edges)[edge]
    first_pull = ((second[pair] - points) * direction).sum(axis=1) / (normal[pair] * direction).sum(axis=1)
    pull = np.column_stack([first_pull, 1 - first_pull, np.zeros(len(points))])
    return Corners(points, times=lengths(points - first[pair]), sites=pairs[pair][:, [0, 1, 0]], pull=pull)


def _between_three(sites: Array, triples: Array, region: Region) -> Corners:
    """Return the points in the region that are equally far from the three sites of a triple."""
    origin = sites[triples[:, 0]]
    a = sites[triples[:, 1]] - origin
    b = sites[triples[:, 2]] - origin
    is_triangle = np.abs(cross(a, b)) > _IN_LINE * lengths(a) * lengths(b)
    origin = origin[is_triangle]
    a = a[is_triangle]
    b = b[is_triangle]
    triples = triples[is_triangle]
    twice_area = cross(a, b)
    turned = (a**2).sum(axis=1)[:, None] * b - (b**2).sum(axis=1)[:, None] * a
    circumcentre = turned[:, ::-1] * [1, -1] / (2 * twice_area)[:, None]  # from the origin
    # The pulls are the circumcentre's barycentric coordinates.
    second_pull = cross(circumcentre, b) / twice_area
    third_pull = cross(a, circumcentre) / twice_area
    pull = np.column_stack([1 - second_pull - third_pull, second_pull, third_pull])
    points = origin + circumcentre
    return Corners(points, lengths(circumcentre), triples, pull).take(region.inside(points))
