"""The colours of the maps, in QGIS and in the report. All stay apart under the common kinds of colour blindness."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from ..base.units import ROUNDING
from ..spec.roles import Role

ROLE_COLOURS = {Role.NEW: "#d55e00", Role.EXISTING: "#222222", Role.RESERVE: "#aa3377", Role.DOUBLE: "#aa3377"}
WITHIN_COLOUR = "#08306b"  # of a place that is reached within the target time
BEYOND_COLOUR = "#b2182b"  # of a place that is not
SITE_COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#332288",
    "#e69f00",
    "#882255",
    "#117733",
    "#56b4e9",
    "#555555",
)
# Red, green and blue, from the shortest time to the longest
_RAMP = np.array([(255, 252, 214), (199, 233, 180), (110, 198, 190), (50, 145, 190), (60, 100, 175)])
# Blue, for the bands up to a target time
_WITHIN = np.array([(44, 127, 196), (140, 196, 232)])
# Beige, for those beyond it. It begins much lighter than the blue ends, so that the target also shows in grey.
_BEYOND = np.array([(255, 250, 225), (252, 226, 172), (232, 188, 140)])


def time_colour(share: float) -> str:
    """Return the colour for a share of the longest time: the longer, the darker."""
    return _blend(_RAMP, share)


def band_colours(ends: Sequence[float], target: float | None) -> list[str]:
    """Colour the bands that end at these times: blue up to any target, and beige beyond it."""
    if not target:
        return _spread(_RAMP, len(ends))
    within = sum(end <= target * ROUNDING for end in ends)
    return _spread(_WITHIN, within) + _spread(_BEYOND, len(ends) - within)


def _spread(ramp: Array, count: int) -> list[str]:
    """Return so many colours, evenly from one end of a ramp to the other."""
    return [_blend(ramp, band / max(count - 1, 1)) for band in range(count)]


def _blend(ramp: Array, share: float) -> str:
    stops = np.linspace(0, 1, len(ramp))
    red, green, blue = (round(np.interp(share, stops, channel)) for channel in ramp.T)
    return f"#{red:02x}{green:02x}{blue:02x}"
