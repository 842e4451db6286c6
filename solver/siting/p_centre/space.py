"""Where sites may go, as the search sees it: on the nodes of an engine, or anywhere in the plane."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ..clock import Tick
from .set_cover import SetCover

FIRST_WITNESSES = 0.7  # of the radius: the first witnesses are the points beyond this, since it will fall a long way
WITNESSES_APART = 0.4  # of the radius: closer ones found in one round would say nearly the same


def most_new_witnesses(sites: Array) -> int:
    """Return how many one round may add: about two for each site, as it takes two or three to pin one down."""
    return 2 * len(sites) + 4


class Measured(NamedTuple):
    """A placement with its true radius."""

    sites: Array
    radius: float
    points: Array  # demand, among which is the furthest
    times: Array  # the time to each of those points
    nearest: Array  # the site that serves each, counting the new ones first; empty where depth is above 1


class Space(ABC):
    """Holds the witnesses: a few points of demand that stand for all of it.

    Times are seconds. The sites cover a witness if they reach it within the radius.
    A `horizon` is the largest radius that will still be asked about, so waves may stop there.
    """

    @abstractmethod
    def floor(self) -> float:
        """Return the radius that a site in every allowed place would give."""

    @abstractmethod
    def grow(self, start: Array | None, count: int, target: float = -1.0) -> Array:
        """Add sites by the worst-served point until there are `count`, or the radius is within `target`."""

    @abstractmethod
    def measure(self, sites: Array, horizon: float) -> Measured:
        """Find the true radius. One far above `horizon` may come back as infinity."""

    @abstractmethod
    def learn(self, measured: Measured, radius: float, horizon: float, tick: Tick) -> int:
        """Make witnesses of the furthest points past `radius`, good for radii up to `horizon`; return how many."""

    @abstractmethod
    def witness_radius(self, sites: Array) -> float:
        """Return the radius at which the sites cover the witnesses."""

    @abstractmethod
    def covered(self, sites: Array, radius: float) -> Array:
        """Return which witnesses the sites cover, of shape (sites, witnesses)."""

    @abstractmethod
    def set_covers(self, radius: float) -> tuple[SetCover, SetCover]:
        """Return a set cover whose solutions are all placements, and one that has a cover if any placement does.

        They are one and the same unless a separation makes the exact one too large.
        """

    @abstractmethod
    def bound_above(self, radius: float) -> float:
        """Return the lower bound that follows if the witnesses cannot be covered at this radius."""

    @abstractmethod
    def centre(self, sites: Array) -> Array:
        """Move the sites to the middle of their witnesses, never raising the witness radius."""

    @abstractmethod
    def polish(self, measured: Measured, horizon: float, tick: Tick) -> Measured:
        """Take one step towards each site standing centrally in its own service area."""

    def steady(self, sites: Array, before: Array, radius: float) -> Array:
        """Centre only the sites that had to move from `before` to cover the witnesses, and put the others back."""
        return self.centre(sites)

    def descend(
        self, best: Measured, latest: Array, bound: float, effort: int, tick: Tick
    ) -> Iterator[Measured] | None:
        """Yield ever better placements until that stalls; or return None, if attempts are to find them."""
        return None

    def improve(self, measured: Measured, tick: Tick) -> Measured:
        """Return the best placement close by, where the space has a way of its own to find it."""
        return measured

    def explore(self, best: Measured, effort: int, tick: Tick) -> Iterator[Measured]:
        """Yield placements further afield, where the space has a way of its own to find them."""
        return iter(())


def as_float32(radius: float) -> float:
    """Round a radius down to the precision in which witnesses' times are kept."""
    rounded = np.float32(radius)
    if float(rounded) > radius:
        rounded = np.nextafter(rounded, np.float32(-1))
    return float(rounded)
