"""Times, given in seconds, as they read in messages. A bound is always rounded down, so that it stays true."""

from __future__ import annotations

import math
from collections.abc import Callable


def minutes(seconds: float) -> str:
    """Write minutes to three significant digits, or to a tenth from 100 up."""
    return _rounded(seconds, round)


def at_least(seconds: float) -> str:
    return _rounded(seconds, math.floor)


def at_most(seconds: float) -> str:
    return _rounded(seconds, math.ceil)


def _up(value: float) -> int:
    """Round up, but not for the noise in a time's seventh digit."""
    return math.ceil(value * (1 - 1e-6))


def duration(seconds: float, rounding: Callable[[float], int] = _up) -> str:
    """Write a time with its units, such as "2 h 39 min"."""
    if seconds < 3600:
        return f"{_rounded(seconds, rounding)} min"
    hours, rest = divmod(rounding(seconds / 60), 60)
    return f"{hours} h {rest} min" if rest else f"{hours} h"


def as_given(target_min: float) -> str:
    """Write a time that the user typed in minutes, without rounding it."""
    return f"{target_min:g} min" if target_min % 1 else duration(target_min * 60, round)


def amount(value: float) -> str:
    """Write a total, such as a number of people."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def percent(value: float, rounding: Callable[[float], int] = round) -> str:
    """Write a share to a tenth of a per cent. Only all of it reads as 100."""
    tenths = rounding(round(value * 10, 6))
    return f"{(min(tenths, 999) if value < 100 and rounding is not math.ceil else tenths) / 10:g} %"


def highest_percent(value: float) -> str:
    """Write a share that a user can ask for: rounded down, and short of 100, which means every point."""
    return f"{min(math.floor(round(value * 100, 6)), 9999) / 100:g}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _rounded(seconds: float, rounding: Callable[[float], int]) -> str:
    if not 0 < seconds < math.inf:
        return f"{seconds:g}"
    digits = max(2 - math.floor(math.log10(seconds / 60)), 1)
    return f"{rounding(seconds / 60 * 10**digits) / 10**digits:.{digits}f}".rstrip("0").rstrip(".")
