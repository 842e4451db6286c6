"""The sheet that the report's map is drawn on: map positions to pixels, and the room that is left for lettering."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..geodata.vectors.geometry import Geometry, rings_of
from ..spec.handout import TALL_FROM

MARGIN = 14  # pixels, as are all sizes on the sheet
SCALE_BAR = 110  # its greatest length
_WIDE = 560, 440  # the most that the map takes above the tables
_TALL = 340, 740  # and beside them
_HATCH = (
    '<defs><pattern id="hatch" width="5" height="5" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">'
    '<rect width="5" height="5" fill="#fff"/><rect width="1.2" height="5" fill="#777"/></pattern></defs>'
)
HATCHED = "url(#hatch)"


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, x: float, y: float, reach: float) -> Box:
        return cls(x - reach, y - reach, x + reach, y + reach)

    def overlaps(self, other: Box) -> bool:
        return (
            self.left < other.right and self.right > other.left and self.top < other.bottom and self.bottom > other.top
        )


class Sheet:
    """Holds what is drawn, the keys of the legend, and the boxes that lettering must keep out of."""

    def __init__(self, shown: Array) -> None:
        """`shown` are map positions that must all be on the sheet."""
        self._low = shown.min(axis=0)
        self._size = np.ptp(shown, axis=0)
        self.tall = bool(self._size[1] > TALL_FROM * self._size[0])
        most = np.array(_TALL if self.tall else _WIDE)
        self.scale = float(((most - 2 * MARGIN) / self._size).min())  # pixels a metre
        self.width = float(most[0])
        self.height = self._size[1] * self.scale + 3 * MARGIN
        self.drawn = [_HATCH]
        self.keys: list[tuple[str, str]] = []
        self._taken = [Box(0, self.height - 1.5 * MARGIN, SCALE_BAR + 4 * MARGIN, self.height)]

    def at(self, points: Array) -> Array:
        """Return map positions as pixels."""
        top_middle = self._low + self._size * [0.5, 1]
        return (points - top_middle) * [self.scale, -self.scale] + [self.width / 2, MARGIN]

    def lines(self, lines: list[Array], style: str, closed: bool = False) -> None:
        """Draw lines to the nearest half pixel, which leaves out most of their vertices."""
        if not lines:
            return
        line = np.repeat(np.arange(len(lines)), list(map(len, lines)))
        half_pixels = np.rint(2 * self.at(np.concatenate(lines))).astype(np.int64)
        kept = np.append(True, np.diff(half_pixels, axis=0).any(axis=1) | (np.diff(line) != 0))
        fewest_vertices = 4 if closed else 2
        kept &= (np.bincount(line, kept) >= fewest_vertices)[line]
        half_pixels = half_pixels[kept]
        begins = np.diff(line[kept], prepend=-1) != 0
        steps = np.where(begins[:, None], half_pixels, np.diff(half_pixels, axis=0, prepend=0)) / 2
        end = "z" if closed else ""
        words = [f"{end}M{x:g},{y:g}l" if new else f"{x:g},{y:g} " for new, (x, y) in zip(begins, steps.tolist())]
        path = ("".join(words) + end).removeprefix(end)
        self.drawn.append(f'<path d="{path}" fill-rule="evenodd" {style}/>')

    def shape(self, shape: Geometry, style: str, holes: bool = True) -> None:
        rings = [ring for polygon in rings_of(shape) for ring in (polygon if holes else polygon[:1])]
        self.lines(rings, style, closed=True)

    def claim(self, box: Box) -> bool:
        """Take a box if it is free and on the sheet."""
        if min(box.left, box.top) < 0 or box.right > self.width or box.bottom > self.height:
            return False
        if any(box.overlaps(other) for other in self._taken):
            return False
        self._taken.append(box)
        return True
