"""One set of sites, with who is served by which."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..base.arrays import Array
from ..model.model import Model
from ..model.sites import Sites
from ..model.target import Target
from ..spec.figures import Measure
from .assignment import Assignment
from .claims import Claim, Proof
from .rules import Rules


@dataclass(frozen=True)
class Placement:
    """Times are seconds."""

    model: Model  # with nodes for any sites off the grid
    rules: Rules
    sites: Sites  # the fixed ones, then the new
    demand: Array  # the nodes that they are to cover
    assignment: Assignment
    radius: float
    bound: float | None = None  # no placement has a smaller radius; None where nothing was proven
    enough: int | None = None  # fewer new sites that were found to do as well

    @property
    def new(self) -> int:
        return len(self.sites) - len(self.rules.fixed)

    @property
    def new_sites(self) -> Sites:
        return self.sites.take(range(len(self.rules.fixed), len(self.sites)))

    @property
    def times(self) -> Array:
        """Each node's time from the site that serves it."""
        return self.assignment.times

    @property
    def mean(self) -> float:
        """Of the weight that is reached at all; NaN if none is."""
        return self.model.weight.mean(self.times)

    @property
    def unreached(self) -> float:
        """The per cent of the weight that no site reaches at all."""
        return 100 - self.model.weight.share(self.times, math.inf)

    @property
    def furthest_node(self) -> int:
        """The node of the demand with the longest time."""
        return int(self.demand[self.times[self.demand].argmax()])

    def share(self, target: Target) -> float:
        """Return the per cent of the weight that is in time."""
        return target.share(self.model.weight, self.times)

    def value(self, measure: Measure, target: Target | None) -> float | None:
        """Return the share, the mean or the radius; None if these sites have none."""
        if measure == Measure.SHARE:
            return self.share(target) if target else None
        if measure not in (Measure.MEAN, Measure.RADIUS):
            raise NotImplementedError(measure)
        seconds = self.mean if measure == Measure.MEAN else self.radius
        return seconds if math.isfinite(seconds) else None

    def radius_claim(self) -> Claim:
        proof = None if self.bound is None else Proof(Measure.RADIUS, self.bound, self.new)
        return Claim(Measure.RADIUS, self.radius, proof=proof)
