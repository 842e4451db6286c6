"""Figures: values that know what they measure. The measure gives the unit and the rounding, wherever one is shown."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

from ..base import wording
from ..base.messages import message
from ..base.wording import Rounding
from .options import GoalKind

NO_VALUE = "\u2013"
_MINUS = "\u2212"


class Unit(Enum):
    PERCENT = "percent"
    SECONDS = "seconds"
    NUMBER = "number"  # of sites, of people, or of whatever else is counted

    def shown(self, value: float, rounding: Rounding) -> float:
        """Round a value as `text` does."""
        if self == Unit.PERCENT:
            return wording.shown_percent(value, rounding)
        if self == Unit.SECONDS:
            return wording.shown_duration(value, rounding)
        return wording.shown_amount(value)

    def text(self, value: float, rounding: Rounding) -> str:
        if self == Unit.PERCENT:
            return wording.percent(value, rounding)
        if self == Unit.SECONDS:
            return wording.duration(value, rounding)
        return wording.amount(value)


class Measure(Enum):
    """What a figure measures. Projects store these values."""

    SHARE = "share"  # of the weight, within the target
    WEIGHT = "weight"  # within the target, or served by a site
    MEAN = "mean"
    RADIUS = "radius"
    UNREACHED = "unreached"  # the share of the weight that no site reaches at all
    SITES = "sites"

    @property
    def unit(self) -> Unit:
        return _UNITS[self]

    @property
    def more_is_better(self) -> bool:
        return self in (Measure.SHARE, Measure.WEIGHT)

    @property
    def bound_rounding(self) -> Rounding:
        """Away from every value, so that a bound stays true and no plan is shown beyond it."""
        return math.ceil if self.more_is_better else math.floor

    def text(self, value: float | None) -> str:
        return NO_VALUE if value is None else self.unit.text(value, self._rounding)

    def bound_text(self, bound: float | None) -> str:
        return "" if bound is None else self.unit.text(bound, self.bound_rounding)

    def change_text(self, before: float | None, after: float | None) -> str:
        """Write the difference of the two as they are shown, or a table would seem to add up wrongly."""
        if before is None or after is None:
            return ""
        change = round(self.unit.shown(after, self._rounding) - self.unit.shown(before, self._rounding), 6)
        if not change:
            return message("same")
        sign = "+" if change > 0 else _MINUS
        if self.unit == Unit.PERCENT:
            return message("{sign}{size:.1f} points", sign=sign, size=abs(change))
        return sign + self.unit.text(abs(change), round)

    def as_output(self, value: float | None) -> float | None:
        """Return a value as the algorithms' outputs hold it: a time in minutes, and None for one that is not finite."""
        if value is None or not math.isfinite(value):
            return None
        if self.unit == Unit.NUMBER:
            return value
        return float(value) / 60 if self.unit == Unit.SECONDS else float(value)

    @property
    def _rounding(self) -> Rounding:
        """The radius is a time that is never exceeded, so it is rounded up."""
        return wording.round_up_time if self == Measure.RADIUS else round


_UNITS = {
    Measure.SHARE: Unit.PERCENT,
    Measure.WEIGHT: Unit.NUMBER,
    Measure.MEAN: Unit.SECONDS,
    Measure.RADIUS: Unit.SECONDS,
    Measure.UNREACHED: Unit.PERCENT,
    Measure.SITES: Unit.NUMBER,
}


GOAL_MEASURES = {
    GoalKind.MOST_COVERED: Measure.SHARE,
    GoalKind.LEAST_MEAN: Measure.MEAN,
    GoalKind.LEAST_WORST: Measure.RADIUS,
}


class System(Enum):
    """The sites that a figure is about. Projects store these values."""

    MAIN = "main"
    RESERVE = "reserve"
    DOUBLE = "double"


@dataclass(frozen=True)
class FigureKey:
    """The figures of two plans can be compared if their keys are equal, whatever their labels say."""

    measure: Measure
    weight: str = ""  # what is counted, such as "people"; nothing for a figure that does not depend on it
    target: float | None = None  # seconds, for a figure that depends on them
    percent: float = 100.0  # for a radius: the share of the weight that it is the time for
    system: System = System.MAIN
    new_sites: int | None = None  # in a trade-off: the smaller number of sites that it is for

    @classmethod
    def of(
        cls,
        measure: Measure,
        *,
        weight: str,
        target: float | None,
        percent: float,
        system: System = System.MAIN,
        new_sites: int | None = None,
    ) -> FigureKey:
        """Make a key of only those facts about a plan on which this measure depends."""
        in_time = measure in (Measure.SHARE, Measure.WEIGHT)
        percent = float(percent) if measure == Measure.RADIUS else 100.0
        counts_weight = measure not in (Measure.RADIUS, Measure.SITES) or percent < 100
        return cls(measure, weight if counts_weight else "", target if in_time else None, percent, system, new_sites)


@dataclass(frozen=True)
class Figure:
    """A row of the before-and-after table. Its values are in the unit of its measure."""

    key: FigureKey
    label: str
    before: float | None
    after: float | None
    bound: float | None = None  # no plan is better

    @property
    def measure(self) -> Measure:
        return self.key.measure
