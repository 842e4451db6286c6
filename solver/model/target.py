"""The time within which each place is to be reached. Every question of the kind "is it in time?" is asked here."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.units import ROUNDING
from ..base.wording import as_given
from ..spec.study import Study
from .weights import Weight


@dataclass(frozen=True, eq=False)
class Target:
    """Times are seconds, and include the call-out."""

    general: float  # of every place that has none of its own
    own: Array | None = None  # for each node; NaN where the general one holds

    @property
    def minutes(self) -> float:
        """The general one as the user typed it, which is where the time bands break."""
        return round(self.general / 60, 12)

    @property
    def text(self) -> str:
        return as_given(self.minutes)

    @property
    def longest(self) -> float:
        """No place has a longer target, so a wave can stop here."""
        return self.general if self.own is None else float(np.nanmax(self.own, initial=self.general))

    def at(self, nodes: Array) -> Array:
        if self.own is None:
            return np.full(len(nodes), self.general)
        return np.nan_to_num(self.own[nodes], nan=self.general)

    def limits(self, nodes: Array) -> Array:
        """Return the longest time to each of these nodes that still counts as in time."""
        return self.at(nodes) * ROUNDING

    def met(self, times: Array, nodes: Array) -> Array:
        """Mark those of these nodes that are in time. `times` has a value for every node."""
        return times[nodes] <= self.limits(nodes)

    def share(self, weight: Weight, times: Array) -> float:
        """Return the per cent of the weight that is in time."""
        return weight.share_of(self.met(times, weight.nodes))


def target_of(study: Study) -> Target | None:
    return Target(study.target * 60) if study.target else None
