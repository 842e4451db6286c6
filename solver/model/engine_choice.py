"""Which engine can model a study."""

from __future__ import annotations

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.messages import listing, message, plural
from ..base.packages import require
from ..geodata.vectors.geometry import Geometry, contains
from ..spec import parameters as p
from ..spec.options import EngineKind, SlopeMode, SlopeModel
from ..spec.study import Study

_SLACK = 1e-3  # of the area's width or height: a dent this shallow still counts as convex
# The fields of Study that rule out straight lines at one speed, and how a message names each
_NOT_STRAIGHT = {
    "dem": "a DEM",
    "speed": "a speed raster",
    "landcover": "land cover",
    "roads": "roads",
    "obstacles": "obstacles",
    "barriers": "barriers",
    "start_field": "a call-out time for each site",
}


def choose_engine(study: Study, area: Geometry, existing: Array) -> EngineKind:
    """Return the engine that the study asks for, if it can do the job, or else the simplest that can."""
    causes = _against_straight_lines(study, area, existing)
    if study.engine == EngineKind.AUTOMATIC:
        return EngineKind.GRAPH if causes else EngineKind.STRAIGHT_LINE
    if study.engine == EngineKind.STRAIGHT_LINE and causes:
        raise InputError(
            plural(
                len(causes),
                "The straight-line engine cannot model {causes}. Remove that, or choose the graph engine.",
                "The straight-line engine cannot model these: {causes}. Remove them, or choose the graph engine.",
                causes=listing(causes),
            )
        )
    if study.engine == EngineKind.FAST_MARCHING:
        _check_fast_marching(study)
    return study.engine


def _against_straight_lines(study: Study, area: Geometry, existing: Array) -> list[str]:
    """Name all that makes the quickest route differ from a straight line at one speed."""
    causes = [name for field, name in _NOT_STRAIGHT.items() if getattr(study, field)]
    if study.stay_inside:
        west, south, east, north = area.bounds
        slack = _SLACK * min(east - west, north - south)
        hull = area.convex_hull
        if not area.contains(hull.buffer(-slack)):
            causes.append("routes that stay inside an area which is not convex")
        if not contains(hull.buffer(slack), existing).all():
            causes.append("routes that stay inside the area from a site outside it")
    return causes


def _check_fast_marching(study: Study) -> None:
    if study.roads:
        raise InputError("The fast-marching engine cannot model roads. Remove them, or choose the graph engine.")
    if study.dem and study.slope_mode == SlopeMode.ALONG_TRAVEL and study.slope_model != SlopeModel.IGNORE:
        raise InputError(
            message(
                "The fast-marching engine cannot model slope along the direction of travel. Set {setting} to the "
                "steepest slope, or choose the graph engine.",
                setting=p.SLOPE_MODE.mention,
            )
        )
    require("skfmm", purpose="The fast-marching engine")
