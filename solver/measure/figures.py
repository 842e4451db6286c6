"""The few figures by which plans are compared."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..siting.plan import Placement

NOTABLE = 0.05  # per cent: less would read as 0.0


class Figures(NamedTuple):
    """Times are seconds. None stands for a figure that does not exist."""

    radius: float | None = None
    mean: float | None = None
    covered: float | None = None  # per cent of the weight within the target
    unreached: float | None = None  # per cent of the weight that no site reaches at all


def figures_of(placement: Placement | None, target: float | None) -> Figures:
    if placement is None:
        return Figures()
    weight = placement.model.weight
    times = placement.wave.times
    radius, mean = (each if math.isfinite(each) else None for each in (placement.radius, weight.mean(times)))
    return Figures(radius, mean, weight.share(times, target) if target else None, 100 - weight.share(times, math.inf))
