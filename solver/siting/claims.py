"""What a goal says of its plan, as data. `output/headline.py` puts it into words."""

from __future__ import annotations

from dataclasses import dataclass

from ..spec.figures import Measure


@dataclass(frozen=True)
class Proof:
    """No plan that adds `count` sites and moves up to `move` is better than `bound`, in the unit of the measure."""

    measure: Measure
    bound: float
    count: int = 0
    move: int = 0
    around_kept: bool = False  # it holds only for plans with the sites that the user chose by hand


@dataclass(frozen=True)
class Claim:
    """What some sites achieve, in the unit of the measure."""

    measure: Measure
    value: float
    before: float | None = None  # what today's sites achieve, if the claim compares
    proof: Proof | None = None


@dataclass(frozen=True)
class Curve:
    """What each number of new sites achieves, from 1 up. None stands where so few cannot do, or nothing is proven."""

    measure: Measure
    values: list[float | None]
    bounds: list[float | None]
    before: float | None  # with no new site
