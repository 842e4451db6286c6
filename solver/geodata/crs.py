"""Coordinate systems, and the choice of one in which distances are true ground metres."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from ..base.arrays import Array, lengths
from ..base.errors import InputError
from ..base.progress import Monitor

Projection = Callable[[Array], Array]

_TRUE_ENOUGH = 0.002  # an input's own CRS is kept if it distorts lengths by no more than this
_WGS84 = "EPSG:4326"
_IN_THREAD = threading.local()  # transformers, which are slow to make and belong to the thread that made them


def parse_crs(text: str | None, label: str) -> CRS | None:
    """Read a CRS. One that is tied to no place on Earth counts as none."""
    if not text:
        return None
    try:
        crs = CRS.from_user_input(text)
    except ProjError as error:
        raise InputError(f"{label} has a CRS that cannot be read. Assign it a standard one.") from error
    return None if crs.is_engineering else crs


def horizontal(crs: CRS) -> CRS:
    return crs.sub_crs_list[0] if crs.is_compound else crs


def projection(source: CRS | None, target: CRS | None) -> Projection:
    """Return a function that takes points of shape (n, 2) across; those that cannot go come out infinite."""
    if same_crs(source, target):
        return _unchanged
    known = vars(_IN_THREAD)
    key = f"{source and source.srs}\n{target and target.srs}"
    try:
        transformer = known[key] = known.get(key) or Transformer.from_crs(source, target, always_xy=True)
    except ProjError as error:
        names = " and ".join(f'"{crs.name}"' for crs in (source, target) if crs)
        raise InputError(f"Coordinates cannot be converted between {names}. Check each layer's CRS.") from error

    def project(points: Array) -> Array:
        # pyproj mistakes an array of one point for a scalar, so a single point goes in as a list.
        x, y = points.T.tolist() if len(points) == 1 else points.T
        return np.column_stack(transformer.transform(x, y))

    return project


def same_crs(one: CRS | None, other: CRS | None) -> bool:
    return one is None or other is None or horizontal(one).equals(horizontal(other), ignore_axis_order=True)


def to_degrees(points: Array, crs: CRS) -> Array:
    return projection(crs, CRS(_WGS84))(points)


def near_longitude(longitudes: Array, centre: float) -> Array:
    """Add whole turns to bring longitudes within half a turn of `centre`."""
    return longitudes - 360 * np.round((longitudes - centre) / 360)


def require_all_or_none(systems: dict[str, CRS | None], monitor: Monitor) -> None:
    """Refuse a mix of layers with and without a CRS. The keys are the layers' labels."""
    without = [label for label, crs in systems.items() if crs is None]
    if len(without) == len(systems):
        monitor.warn("No layer has a CRS, so all coordinates are taken as metres.")
    elif without:
        raise InputError(
            f"{without[0]} has no CRS, though other layers have one. Assign it the CRS that its coordinates are in."
        )


def check_coordinates(points: Array, crs: CRS | None, label: str) -> None:
    """Refuse coordinates that cannot be in their CRS: metres labelled as degrees, or the reverse."""
    if crs is None or not len(points):
        return
    x, y = np.abs(points).max(axis=0)
    remedy = "Assign the CRS that the coordinates are really in; do not reproject."
    if crs.is_geographic:
        if x > 362 or y > 92:
            raise InputError(
                f'{label} has coordinates up to {x:.0f}, {y:.0f}, which cannot be degrees as its CRS "{crs.name}" '
                f"says. {remedy}"
            )
        return
    if not np.isfinite(to_degrees(np.median(points, axis=0)[None], crs)).all():
        raise InputError(f'{label} has coordinates that lie nowhere on Earth in its CRS "{crs.name}". {remedy}')
    # Only a home-made CRS has its origin in the middle of somebody's data.
    if x <= 360 and y <= 90 and (crs.area_of_use or crs.utm_zone or horizontal(crs).to_epsg()):
        raise InputError(
            f'{label} has coordinates that look like degrees, but its CRS "{crs.name}" is projected. {remedy}'
        )


def working_crs(outline: Array, crs: CRS, preferred: Sequence[CRS | None], monitor: Monitor) -> CRS:
    """Choose the CRS of the analysis for an area with these vertices.

    An input's own CRS spares resampling, so the first that is true to scale wins. Otherwise a conformal
    projection is centred on the area.
    """
    places = to_degrees(outline[:: max(len(outline) // 500, 1)], crs)
    places = places[np.isfinite(places).all(axis=1)]
    places[:, 0] = near_longitude(places[:, 0], np.degrees(np.angle(np.exp(1j * np.radians(places[:, 0])).sum())))
    (west, south) = places.min(axis=0)
    (east, north) = places.max(axis=0)
    longitude = round((west + east) / 2, 2)
    latitude = round((south + north) / 2, 2)
    places = np.vstack([places, [longitude, latitude]])
    for own in preferred:
        if own is not None and own.is_projected and _distortion(horizontal(own), places) <= _TRUE_ENOUGH:
            return horizontal(own)
    kinds = ["tmerc", "sterea", f"lcc +lat_1={latitude}" if 1 < abs(latitude) < 85 else "merc"]
    local = [CRS(f"+proj={kind} +lat_0={latitude} +lon_0={longitude} +datum=WGS84 +units=m") for kind in kinds]
    distortions = [max(_distortion(each, places), _TRUE_ENOUGH / 10) for each in local]
    if min(distortions) > 0.01:
        monitor.warn(
            f"The area is so large that no flat map keeps its distances true: they are off by up to "
            f"{min(distortions):.1%} at its edge. Split it for better figures."
        )
    return local[int(np.argmin(distortions))]


def _distortion(crs: CRS, places: Array) -> float:
    """Measure how far a step of 100 ground metres can differ from 100 units on the map."""
    project = projection(CRS(_WGS84), crs)
    steps = []
    for bearing in (0.0, 45.0, 90.0):
        ends = Geod(ellps="WGS84").fwd(
            places[:, 0], places[:, 1], np.full(len(places), bearing), np.full(len(places), 100.0)
        )
        with np.errstate(invalid="ignore"):
            steps.append(lengths(project(np.column_stack(ends[:2])) - project(places)))
    return float(np.nan_to_num(np.abs(np.array(steps) / 100 - 1), nan=np.inf).max())


def _unchanged(points: Array) -> Array:
    return points
