"""Circles in the plane: where they cross each other and edges, and the smallest around some points."""

from __future__ import annotations

from itertools import combinations

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array, lengths
from ...base.segments import point_along, spans

SLACK = 1 + 1e-9  # times the radius: a point computed to lie on a circle counts as inside it
_TOUCHING = 1e-9  # of the squared radius: a circle that misses an edge by less touches it
_ENCLOSED = 1 + 1e-10  # times the radius: the smallest circle is found once no point lies further out
_MOST_GROWTH_STEPS = 100  # of the smallest circle, in case rounding keeps it from ending


def circle_crossings(centres: Array, radius: float) -> Array:
    """Return where the circles around these centres cross each other: shape (crossings, 2)."""
    pairs = cKDTree(centres).query_pairs(2 * max(radius, 0) * SLACK, output_type="ndarray")
    pairs = pairs[np.lexsort(pairs.T)]
    half = spans(centres[pairs]) / 2  # from the first centre to the middle of the two
    distinct = lengths(half) > 0
    pairs = pairs[distinct]
    half = half[distinct]
    half_distance = lengths(half)
    half_chord = np.sqrt(np.maximum(radius**2 - half_distance**2, 0))
    sideways = half[:, ::-1] * [1, -1]
    aside = sideways * (half_chord / half_distance)[:, None]
    middle = centres[pairs].mean(axis=1)
    return np.concatenate([middle + aside, middle - aside])


def edge_crossings(centres: Array, radius: float, edges: Array) -> Array:
    """Return where the circles around these centres cross the edges: shape (crossings, 2)."""
    found = [np.zeros((0, 2))]
    direction = spans(edges)
    squared_length = (direction**2).sum(axis=1)
    for centre in centres:
        foot = ((centre - edges[:, 0]) * direction).sum(axis=1) / squared_length  # as a share of each edge
        squared_distance = ((point_along(edges, foot) - centre) ** 2).sum(axis=1)
        squared_half_chord = radius**2 - squared_distance
        meets_line = squared_half_chord >= -_TOUCHING * radius**2
        half_chord = np.sqrt(np.maximum(squared_half_chord, 0) / squared_length)  # as a share of each edge
        for share in (foot - half_chord, foot + half_chord):
            on_edge = meets_line & (share > 0) & (share < 1)
            found.append(point_along(edges[on_edge], share[on_edge]))
    return np.concatenate(found)


def enclosing_centre(points: Array) -> Array:
    """Return the centre of the smallest circle around the points (Elzinga and Hearn)."""
    places = points[:, 0] + 1j * points[:, 1]
    centre = complex(places[0])
    rim = [centre]  # the points that define the circle
    radius = 0.0
    for _ in range(_MOST_GROWTH_STEPS):
        farthest = complex(places[np.abs(places - centre).argmax()])
        if abs(farthest - centre) <= radius * _ENCLOSED:
            break
        circles = _circles_through(farthest, rim)
        enclosed = [farthest, *rim]
        radii = [max(abs(middle - point) for point in enclosed) for middle, _ in circles]
        radius = min(radii)
        centre, rim = circles[radii.index(radius)]
    return np.array([centre.real, centre.imag])


def _circles_through(point: complex, others: list[complex]) -> list[tuple[complex, list[complex]]]:
    """List the smallest circles through a point and one or two of the others, each as its centre and those points."""
    circles = [((point + one) / 2, [point, one]) for one in others]
    for one, other in combinations(others, 2):
        a = one - point
        b = other - point
        twice_area = (a.conjugate() * b).imag
        if twice_area:
            circumcentre = point + (abs(a) ** 2 * b - abs(b) ** 2 * a) / (2j * twice_area)
            circles.append((circumcentre, [point, one, other]))
    return circles
