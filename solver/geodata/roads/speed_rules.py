"""Which speed counts where a road has two: the value in the chosen field, and the usual speed of its class.

A new rule is a function that says when it applies, and a row in `_RULES`.
"""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

from ..formats.speed_table import Travel


class Case(NamedTuple):
    """All that is known of a road's speed."""

    given: Travel | None  # by the chosen field
    usual: Travel | None  # by the road's class
    is_limit: bool = False  # the field says what is allowed, not what kind of way is there
    is_number: bool = False  # the value is a speed, not a class


class Outcome(Enum):
    GIVEN = auto()  # the field's speed
    GIVEN_AND_DRIVEN = auto()  # the field's speed, as a motor road however slow it is
    BORROWED = auto()  # the class's speed, because the field has none
    OVERRULED = auto()  # the class's speed, although the field has one


def _has_no_known_class(case: Case) -> bool:
    return case.usual is None


def _has_no_value(case: Case) -> bool:
    return case.given is None


def _has_unknown_limit(case: Case) -> bool:
    """Geofabrik writes 0 where it knows no limit."""
    return case.is_limit and case.given is not None and case.given.speed_kmh == 0


def _has_limit_but_is_not_driven(case: Case) -> bool:
    """A speed limit does not make a motor road of a footpath or of a closed road."""
    return case.is_limit and case.usual is not None and not case.usual.motor


def _has_number_and_motor_class(case: Case) -> bool:
    """A street whose traffic is as slow as a walker is still driven."""
    return case.is_number and case.usual is not None and case.usual.motor


# The first row that applies decides. If none does, the field's speed counts.
_RULES = (
    (_has_no_known_class, Outcome.GIVEN),
    (_has_no_value, Outcome.BORROWED),
    (_has_unknown_limit, Outcome.BORROWED),
    (_has_limit_but_is_not_driven, Outcome.OVERRULED),
    (_has_number_and_motor_class, Outcome.GIVEN_AND_DRIVEN),
)


def decide(case: Case) -> tuple[Travel | None, Outcome]:
    """Return how a road is travelled, or None if nothing says; and where that comes from."""
    outcome = next((outcome for applies, outcome in _RULES if applies(case)), Outcome.GIVEN)
    if outcome in (Outcome.BORROWED, Outcome.OVERRULED):
        return case.usual, outcome
    if outcome == Outcome.GIVEN_AND_DRIVEN and case.given is not None:
        return case.given._replace(motor=True), outcome
    return case.given, outcome
