"""The colours of the maps, in QGIS and in the report. All stay apart under the common kinds of colour blindness."""

from __future__ import annotations

import numpy as np

ROLE_COLOURS = {"new": "#d55e00", "existing": "#222222", "reserve": "#aa3377", "double": "#aa3377"}
WITHIN_COLOUR, BEYOND_COLOUR = "#005a8c", "#b2182b"  # of a target time
_RAMP = np.array([(255, 252, 214), (199, 233, 180), (110, 198, 190), (50, 145, 190), (44, 80, 160)])


def time_colour(share: float) -> str:
    """Return the colour for a share of the longest time: the longer, the darker."""
    stops = np.linspace(0, 1, len(_RAMP))
    return "#" + "".join(f"{round(np.interp(share, stops, channel)):02x}" for channel in _RAMP.T)
