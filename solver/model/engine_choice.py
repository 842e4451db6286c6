"""Which engine can model a study."""

from __future__ import annotations

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.packages import require
from ..geodata.vectors.geometry import Geometry, contains
from ..spec.options import EngineKind, SlopeMode, SlopeModel
from ..spec.study import Study


def choose_engine(study: Study, area: Geometry, existing: Array) -> EngineKind:
    west, south, east, north = area.bounds
    slack = 1e-3 * min(east - west, north - south)
    hull = area.convex_hull
    convex = not study.stay_inside or area.contains(hull.buffer(-slack))
    within = not study.stay_inside or contains(hull.buffer(slack), existing).all()
    uneven = {
        "a DEM": study.dem,
        "a speed raster": study.speed,
        "land cover": study.landcover,
        "roads": study.roads,
        "obstacles": study.obstacles,
        "barriers": study.barriers,
        "a call-out time for each site": study.start_field,
        "routes that stay inside an area which is not convex": not convex,
        "routes that stay inside the area from a site outside it": not within,
    }
    causes = [name for name, given in uneven.items() if given]
    if study.engine == EngineKind.STRAIGHT_LINE and causes:
        raise InputError(
            f"The straight-line engine cannot model {' or '.join(causes)}. Remove that, or choose the graph engine."
        )
    if study.engine == EngineKind.FAST_MARCHING:
        if study.roads:
            raise InputError("The fast-marching engine cannot model roads. Remove them, or choose the graph engine.")
        if study.dem and study.slope_mode == SlopeMode.ALONG_TRAVEL and study.slope_model != SlopeModel.IGNORE:
            raise InputError(
                "The fast-marching engine cannot model slope along the direction of travel. Set the slope that counts "
                "(SLOPE_MODE) to the steepest slope, or choose the graph engine."
            )
        require("skfmm", purpose="The fast-marching engine")
    return study.engine or (EngineKind.GRAPH if causes else EngineKind.STRAIGHT_LINE)
