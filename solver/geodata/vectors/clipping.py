"""Prepares lines and polygons for a change of CRS: cuts them to boxes, and divides their long edges."""

from __future__ import annotations

import numpy as np
from shapely.geometry import LineString, box

from ...base.arrays import Array, expand, lengths
from ...base.segments import point_along, spans, split
from .chains import Chains
from .geometry import Bounds, Geometry, chains, dimension, in_box, outline, parts, segments_of

_RIM_STEPS = 40  # along the longer side of a box
_UNROUND = (5**0.5 - 1) / 2  # a share that is far from every simple fraction


def rim_of(bounds: Bounds) -> Array:
    """Return points all around a box, close enough together to survive a change of CRS."""
    west, south, east, north = bounds
    longer_side = max(east - west, north - south)
    pieces, _ = split(outline(box(*bounds)), longer_side / _RIM_STEPS)
    return pieces[:, 0]


def clip(part: Geometry, windows: list[Bounds]) -> list[Geometry]:
    """Return the pieces of a line or polygon in these boxes. One that lies wholly in a box is returned itself."""
    west, south, east, north = part.bounds
    pieces = []
    for left, bottom, right, top in windows:
        if left <= west and east <= right and bottom <= south and north <= top:
            return [part]
        if west <= right and east >= left and south <= top and north >= bottom:
            inside = part.intersection(box(left, bottom, right, top))
            pieces += parts(inside, dimension(part))
    return pieces


def clip_lines(lines: Chains, windows: list[Bounds]) -> tuple[Chains, Array]:
    """Return the pieces of lines in these boxes, and mark the given lines that are not kept whole."""
    south_west = lines.reduce(np.minimum, lines.vertices)
    north_east = lines.reduce(np.maximum, lines.vertices)
    inside = np.zeros(len(lines), dtype=bool)
    touching = np.zeros(len(lines), dtype=bool)
    for window in windows:
        inside |= in_box(window, south_west) & in_box(window, north_east)
        touching |= ((south_west <= window[2:]) & (north_east >= window[:2])).all(axis=1)
    near = lines.take(touching)
    changes = {}
    for line in np.flatnonzero(~inside[touching]).tolist():
        pieces = clip(LineString(near.one(line)), windows)
        changes[line] = [chains(piece)[0] for piece in pieces]
    return near.replaced(changes), ~inside


def densify(chain: Array, step: float) -> Array:
    """Add vertices, so that no segment is longer than `step`."""
    if len(chain) < 2 or np.abs(np.diff(chain, axis=0)).max() <= step:
        return chain
    segments = segments_of([chain])
    counts = np.ceil(lengths(spans(segments)) / step).astype(np.int64)
    # The new vertices avoid round fractions of a segment: two lines that shared one by chance would have a junction.
    # They are all moved back a little, so a long segment needs one more.
    segment, rank = expand(np.where(counts > 1, counts + 1, 1))
    shares = np.maximum(rank - _UNROUND, 0) / np.maximum(counts, 1)[segment]
    return np.vstack([point_along(segments[segment], shares), chain[-1:]])


def densify_lines(lines: Chains, step: float) -> Chains:
    longest_step = lines.reduce(np.maximum, np.abs(lines.steps())).max(axis=1)
    too_coarse = np.flatnonzero(longest_step > step).tolist()
    return lines.replaced({line: [densify(lines.one(line), step)] for line in too_coarse})
