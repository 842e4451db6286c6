"""Sites and their attributes. Whatever can differ from one site to another is a field of `Site`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Array
from ..geodata.vectors.shapes import Shapes
from ..spec.roles import Role


@dataclass(frozen=True, eq=False)
class Origin:
    """The feature that a site stands for, in the layer of existing sites or of candidates."""

    shapes: Shapes
    feature: int  # its position in that layer

    @classmethod
    def of_point(cls, shapes: Shapes, point: int) -> Origin:
        """`point` is a position in `shapes.points`."""
        return cls(shapes, shapes.point_features[point])


@dataclass(frozen=True, eq=False)
class Site:
    """Two sites are equal only if they are the same object, since two can stand in one place."""

    node: int
    point: Array  # (2,): its map position
    role: Role
    origin: Origin | None = None  # None for a new site that is on no candidate point
    call_out: float | None = None  # seconds; None where the study's general call-out time holds

    @property
    def name(self) -> str:
        """The name that the user gave it, or nothing."""
        return self.origin.shapes.names[self.origin.feature] if self.origin else ""


class Sites:
    """A list of sites that does not change, with arrays of what the engines need."""

    def __init__(self, members: Iterable[Site] = ()) -> None:
        self._members = tuple(members)

    def __len__(self) -> int:
        return len(self._members)

    def __iter__(self) -> Iterator[Site]:
        return iter(self._members)

    def __getitem__(self, position: int) -> Site:
        return self._members[position]

    def __add__(self, other: Sites) -> Sites:
        return Sites([*self, *other])

    @cached_property
    def nodes(self) -> Array:
        return np.array([site.node for site in self], dtype=np.int64)

    @cached_property
    def points(self) -> Array:
        """The map positions, of shape (sites, 2)."""
        return np.array([site.point for site in self], dtype=float).reshape(-1, 2)

    def take(self, positions: Iterable[int]) -> Sites:
        return Sites(self[position] for position in positions)

    def with_role(self, *roles: Role) -> Sites:
        return Sites(site for site in self if site.role in roles)

    def without(self, others: Sites) -> Sites:
        taken = set(others)
        return Sites(site for site in self if site not in taken)

    def north_to_south(self) -> Sites:
        """Return the sites in the order in which they are numbered."""
        east, north = self.points.T
        return self.take(np.lexsort((east, -north)))
