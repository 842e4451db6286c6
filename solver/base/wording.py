"""Numbers as users read them. Times are given in seconds. A bound is rounded away from the answer, to stay true.

Each kind is rounded as a number first, and then written. So a difference can be taken of two numbers as they are shown.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from .messages import message

Rounding = Callable[[float], int]

_HOUR = 3600  # seconds. From here a time is written in hours and whole minutes
_WHOLE_FROM = 100  # a total from here is a whole number, and a smaller one has three significant digits


def round_up_time(value: float) -> int:
    """Round up, but not for the noise in a time's seventh digit."""
    return math.ceil(value * (1 - 1e-6))


def minutes(seconds: float) -> str:
    """Write minutes to three significant digits, or to a tenth from 100 up."""
    return _written(_in_minutes(seconds, round))


def at_least(seconds: float) -> str:
    return _written(_in_minutes(seconds, math.floor))


def at_most(seconds: float) -> str:
    return _written(_in_minutes(seconds, math.ceil))


def shown_duration(seconds: float, rounding: Rounding) -> float:
    """Return the seconds that `duration` writes."""
    if seconds < _HOUR:
        return 60 * _in_minutes(seconds, rounding)
    return 60.0 * rounding(seconds / 60)


def duration(seconds: float, rounding: Rounding = round_up_time) -> str:
    """Write a time with its units, such as "2 h 39 min"."""
    if seconds < _HOUR:
        return message("{minutes} min", minutes=_written(_in_minutes(seconds, rounding)))
    hours, rest = divmod(rounding(seconds / 60), 60)
    if not rest:
        return message("{hours} h", hours=hours)
    return message("{hours} h {minutes} min", hours=hours, minutes=rest)


def as_given(typed_min: float) -> str:
    """Write a time that the user typed in minutes, without rounding it."""
    return message("{minutes:g} min", minutes=typed_min) if typed_min % 1 else duration(typed_min * 60, round)


def shown_amount(value: float) -> float:
    """Return the number that `amount` writes."""
    if value >= _WHOLE_FROM or value <= 0:
        return float(round(value))
    return round(value, 2 - math.floor(math.log10(value)))


def amount(value: float) -> str:
    """Write a total, such as a number of people."""
    return f"{value:,.0f}" if value >= _WHOLE_FROM else f"{value:.3g}"


def shown_percent(value: float, rounding: Rounding) -> float:
    """Round a share to a tenth of a per cent. Only all of it becomes 100, unless it is rounded up."""
    tenths = rounding(round(value * 10, 6))
    if value < 100 and rounding is not math.ceil:
        tenths = min(tenths, 999)
    return tenths / 10


def percent(value: float, rounding: Rounding = round) -> str:
    return message("{share:g} %", share=shown_percent(value, rounding))


def highest_percent(value: float) -> str:
    """Write a share that a user can ask for: rounded down, and short of 100, which means every point."""
    hundredths = math.floor(round(value * 100, 6))
    return f"{min(hundredths, 9999) / 100:g}"


def _in_minutes(seconds: float, rounding: Rounding) -> float:
    if not 0 < seconds < math.inf:
        return seconds
    decimals = max(2 - math.floor(math.log10(seconds / 60)), 1)
    return rounding(seconds / 60 * 10**decimals) / 10**decimals


def _written(number: float) -> str:
    return f"{number:.9f}".rstrip("0").rstrip(".")
