"""Coordinate systems, and the choice of one in which distances are true ground metres."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from ..base.arrays import Array, lengths
from ..base.errors import InputError
from ..base.messages import joined, message
from ..base.progress import Monitor

Projection = Callable[[Array], Array]

_TRUE_ENOUGH = 0.002  # an input's own CRS is kept if it distorts lengths by no more than this
_WARNED_DISTORTION = 0.01  # users are warned if the best projection distorts lengths by more than this
_SAMPLED_VERTICES = 500  # about this many of the area's vertices are used to measure the distortion
_TRIAL_STEP_M = 100.0  # the length whose distortion is measured
_MOST_DEGREES = 362, 92  # of longitude and latitude, with room for a raster's outermost pixels
_WGS84 = "EPSG:4326"
_ASSIGN_TRUE_CRS = "Assign the CRS that the coordinates are really in. Do not reproject the layer."
_IN_THREAD = threading.local()  # transformers, which are slow to make and belong to the thread that made them


def parse_crs(text: str | None, label: str) -> CRS | None:
    """Read a CRS. One that is tied to no place on Earth counts as none."""
    if not text:
        return None
    try:
        crs = CRS.from_user_input(text)
    except ProjError as error:
        raise InputError(
            message("{layer} has a CRS that cannot be read. Assign a standard CRS to it.", layer=label)
        ) from error
    return None if crs.is_engineering else crs


def horizontal(crs: CRS) -> CRS:
    return crs.sub_crs_list[0] if crs.is_compound else crs


def projection(source: CRS | None, target: CRS | None) -> Projection:
    """Return a function that takes points of shape (n, 2) across; those that cannot go come out infinite."""
    if source is None or target is None or same_crs(source, target):
        return _unchanged
    transformer = _transformer(source, target)

    def project(points: Array) -> Array:
        # pyproj mistakes an array of one point for a scalar, so a single point goes in as a list.
        x, y = points.T.tolist() if len(points) == 1 else points.T
        return np.column_stack(transformer.transform(x, y))

    return project


def _transformer(source: CRS, target: CRS) -> Transformer:
    known = vars(_IN_THREAD)
    key = f"{source.srs}\n{target.srs}"
    if key not in known:
        try:
            known[key] = Transformer.from_crs(source, target, always_xy=True)
        except ProjError as error:
            raise InputError(
                message(
                    'Coordinates cannot be converted from "{source}" to "{target}". Check the CRS of each layer.',
                    source=source.name,
                    target=target.name,
                )
            ) from error
    return known[key]


def same_crs(one: CRS | None, other: CRS | None) -> bool:
    """Say whether coordinates need no conversion. They need none if either side has no CRS."""
    if one is None or other is None:
        return True
    return horizontal(one).equals(horizontal(other), ignore_axis_order=True)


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
            message(
                "{layer} has no CRS, but other layers have one. Assign to it the CRS that its coordinates are in.",
                layer=without[0],
            )
        )


def check_coordinates(points: Array, crs: CRS | None, label: str) -> None:
    """Refuse coordinates that cannot be in their CRS: metres labelled as degrees, or the reverse."""
    if crs is None or not len(points):
        return
    fault = _fault_of_degrees(points, crs, label) if crs.is_geographic else _fault_of_projected(points, crs, label)
    if fault:
        raise InputError(joined(fault, _ASSIGN_TRUE_CRS))


def _fault_of_degrees(points: Array, crs: CRS, label: str) -> str | None:
    largest = np.abs(points).max(axis=0)
    if (largest > _MOST_DEGREES).any():
        return message(
            '{layer} has coordinates up to {x:.0f}, {y:.0f}. These cannot be degrees, but its CRS "{crs}" uses '
            "degrees.",
            layer=label,
            x=largest[0],
            y=largest[1],
            crs=crs.name,
        )
    return None


def _fault_of_projected(points: Array, crs: CRS, label: str) -> str | None:
    middle = np.median(points, axis=0)
    if not np.isfinite(to_degrees(middle[None], crs)).all():
        return message(
            '{layer} has coordinates that are not on the Earth in its CRS "{crs}".', layer=label, crs=crs.name
        )
    x, y = np.abs(points).max(axis=0)
    # Only a home-made CRS has its origin in the middle of somebody's data.
    if x <= 360 and y <= 90 and _is_standard(crs):
        return message(
            '{layer} has coordinates that look like degrees, but its CRS "{crs}" does not use degrees.',
            layer=label,
            crs=crs.name,
        )
    return None


def _is_standard(crs: CRS) -> bool:
    return bool(crs.area_of_use or crs.utm_zone or horizontal(crs).to_epsg())


def working_crs(outline: Array, crs: CRS, preferred: Sequence[CRS | None], monitor: Monitor) -> CRS:
    """Choose the CRS of the analysis for an area with these vertices.

    An input's own CRS spares resampling, so the first that is true to scale wins. Otherwise a conformal
    projection is centred on the area.
    """
    places = _sample_in_degrees(outline, crs)
    west, south = places.min(axis=0)
    east, north = places.max(axis=0)
    longitude = round((west + east) / 2, 2)
    latitude = round((south + north) / 2, 2)
    places = np.vstack([places, [longitude, latitude]])
    for own in preferred:
        if own is not None and own.is_projected and _distortion(horizontal(own), places) <= _TRUE_ENOUGH:
            return horizontal(own)
    local = _conformal_projections(longitude, latitude)
    # Distortions too small to matter count as equal, and then the first projection wins.
    distortions = [max(_distortion(each, places), _TRUE_ENOUGH / 10) for each in local]
    best = int(np.argmin(distortions))
    if distortions[best] > _WARNED_DISTORTION:
        monitor.warn(
            message(
                "The area is so large that no flat map shows its distances correctly. At its edge, they are wrong by "
                "up to {error:.1%}. For more exact figures, split the area into smaller ones.",
                error=distortions[best],
            )
        )
    return local[best]


def _sample_in_degrees(outline: Array, crs: CRS) -> Array:
    """Return some of the vertices as longitudes and latitudes, with no jump at the antimeridian."""
    step = max(len(outline) // _SAMPLED_VERTICES, 1)
    places = to_degrees(outline[::step], crs)
    places = places[np.isfinite(places).all(axis=1)]
    directions = np.exp(1j * np.radians(places[:, 0]))  # longitudes as unit vectors, which can be averaged
    mean_longitude = np.degrees(np.angle(directions.sum()))
    places[:, 0] = near_longitude(places[:, 0], mean_longitude)
    return places


def _conformal_projections(longitude: float, latitude: float) -> list[CRS]:
    """Return projections centred here that suit a tall area, a round one and a wide one."""
    # A cone cannot touch the Earth at the equator or at a pole.
    for_wide_area = f"lcc +lat_1={latitude}" if 1 < abs(latitude) < 85 else "merc"
    kinds = "tmerc", "sterea", for_wide_area
    return [CRS(f"+proj={kind} +lat_0={latitude} +lon_0={longitude} +datum=WGS84 +units=m") for kind in kinds]


def _distortion(crs: CRS, places: Array) -> float:
    """Return the largest share by which a short step on the map differs from its length on the ground."""
    project = projection(CRS(_WGS84), crs)
    earth = Geod(ellps="WGS84")
    distances = np.full(len(places), _TRIAL_STEP_M)
    on_map = []
    for bearing in (0.0, 45.0, 90.0):
        bearings = np.full(len(places), bearing)
        longitudes, latitudes, _ = earth.fwd(places[:, 0], places[:, 1], bearings, distances)
        ends = np.column_stack([longitudes, latitudes])
        with np.errstate(invalid="ignore"):
            on_map.append(lengths(project(ends) - project(places)))
    errors = np.abs(np.array(on_map) / _TRIAL_STEP_M - 1)
    return float(np.nan_to_num(errors, nan=np.inf).max())


def _unchanged(points: Array) -> Array:
    return points
