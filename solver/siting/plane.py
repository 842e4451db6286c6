"""The demand and the allowed places as shapes in the plane, for the straight-line engine."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
from shapely.geometry import MultiLineString, MultiPolygon

from ..base.arrays import Array, lengths
from ..base.segments import spans
from ..base.units import KMH
from ..geodata.vectors.geometry import (
    LINE,
    Geometry,
    chains,
    contains,
    discs,
    merge,
    outline,
    parts,
    polygonal,
    segments_of,
)
from ..geodata.vectors.shapes import Shapes
from ..model.model import Model
from ..travel.straight import trips
from .p_centre.plane import PlaneProblem
from .p_centre.region import Region, corners
from .rules import Rules

_HAIR = 1e-5  # cells: how far inside a limit a site must stand, so that rounding cannot put it outside


class Furthest(NamedTuple):
    """For each site, the furthest point of its service area."""

    times: Array  # NaN if it serves nothing
    points: Array  # on the map


@dataclass(frozen=True)
class _Set:
    points: Array
    lines: Geometry
    polygons: Geometry

    def without(self, polygons: Geometry) -> _Set:
        if polygons.is_empty:
            return self
        return replace(
            self, lines=self.lines.difference(polygons), polygons=polygonal(self.polygons.difference(polygons))
        )


class Plane:
    """Converts between the map and the plane of the optimiser, in which distance is seconds of the whole trip."""

    def __init__(self, model: Model, rules: Rules) -> None:
        self._model = model
        self._rules = rules
        inputs = model.inputs
        self._speed = inputs.study.base_speed * KMH
        self._scale = trips(inputs.study.direction) / self._speed
        self.call_out = model.engine.call_out
        self.cell_seconds = inputs.grid.cell_m * self._scale
        self._origin = np.array([inputs.grid.west, inputs.grid.north])
        # One plane serves one set of rules, so these never change.
        self._demand: Region | None = None
        self._allowed: dict[bool, Region] = {}

    def seconds(self, points: Array) -> Array:
        return (points - self._origin) * self._scale

    def to_map(self, points: Array) -> Array:
        return points / self._scale + self._origin

    def problem(self, demand: Array, allowed: Array) -> PlaneProblem:
        """State the problem, given its nodes. Circles are drawn so as to favour the sites, which keeps a bound true."""
        return PlaneProblem(
            demand=self.demand(demand),
            allowed=self.allowed(allowed, strictly=False),
            fixed=self.seconds(self._rules.fixed.points),
            check=self._model.engine.monitor.check,
            depth=self._rules.depth,
            call_out=self.call_out,
        )

    def demand(self, nodes: Array) -> Region:
        self._demand = self._demand or self._find_demand(nodes)
        return self._demand

    def _find_demand(self, nodes: Array) -> Region:
        rules = self._rules
        wanted = self._set_of(self._model.inputs.demand, nodes)
        if rules.once_within is not None:
            circles = discs(rules.avoid.points, self.metres(rules.once_within), around=True)
            wanted = wanted.without(merge(a.intersection(b) for a, b in combinations(circles, 2)))
        region = self._region(wanted)
        return region if len(region.vertices) else Region(self.seconds(self._model.points[nodes]), region.edges)

    def settle(self, sites: Array, allowed: Array) -> Array:
        """Move sites that stand on a limit a hair inside it, and return their map positions."""
        region = self.allowed(allowed, strictly=True)
        return self.to_map(region.nearest(sites) if len(region.vertices) else sites)

    def metres(self, seconds: float) -> float:
        """Return how far a site reaches in this time."""
        return max(seconds - self.call_out, 0) / self._scale

    def one_way_metres(self, seconds: float) -> float:
        return seconds * self._speed

    def radius(self, sites: Array, nodes: Array) -> float:
        """Return the exact radius of sites on the map."""
        return float(corners(self.seconds(sites), self.demand(nodes), self._rules.depth).times.max()) + self.call_out

    def furthest(self, sites: Array, nodes: Array) -> Furthest:
        found = corners(self.seconds(sites), self.demand(nodes))
        times = np.full(len(sites), np.nan)
        points = sites.copy()
        for site in np.unique(found.sites):
            own = np.flatnonzero((found.sites == site).any(axis=1))
            last = own[found.times[own].argmax()]
            times[site] = found.times[last] + self.call_out
            points[site] = self.to_map(found.points[last])
        return Furthest(times, points)

    def allowed(self, nodes: Array, strictly: bool) -> Region:
        """Return the places open to sites: `strictly` a hair inside their limits, or else up to and on them."""
        if strictly not in self._allowed:
            self._allowed[strictly] = self._find_allowed(nodes, strictly)
        return self._allowed[strictly]

    def _find_allowed(self, nodes: Array, strictly: bool) -> Region:
        rules = self._rules
        inputs = self._model.inputs
        places = self._set_of(inputs.candidates, nodes)
        banned = inputs.no_sites.polygons
        if rules.separation:
            banned = merge([banned, *discs(rules.avoid.points, self.one_way_metres(rules.separation), around=strictly)])
        if strictly:
            hair = _HAIR * inputs.grid.cell_m
            banned = banned.buffer(hair, 1)
            places = replace(places, polygons=places.polygons.buffer(-hair, 1))
        return self._region(places.without(banned))

    def _set_of(self, shapes: Shapes, nodes: Array) -> _Set:
        """Return a layer's shapes within the area, or the area itself if the layer was not given."""
        ground = self._model.inputs.ground
        if not shapes.given:
            return _Set(np.zeros((0, 2)), MultiLineString(), ground)
        lines = MultiLineString(list(shapes.lines)).intersection(ground)
        polygons = polygonal(shapes.polygons.intersection(ground)) if not shapes.polygons.is_empty else MultiPolygon()
        # The nodes hold just those of the layer's points that passed every check.
        return _Set(self._model.points[nodes] if len(shapes.points) else shapes.points, lines, polygons)

    def _region(self, shapes: _Set) -> Region:
        lines = segments_of(chains(line)[0] for line in parts(shapes.lines, LINE))
        edges = self.seconds(np.concatenate([outline(shapes.polygons), lines, lines[:, ::-1]]))
        inside = None if shapes.polygons.is_empty else partial(self._contains, shapes.polygons)
        return Region(self.seconds(shapes.points), edges[lengths(spans(edges)) > 0], inside)

    def _contains(self, polygons: Geometry, points: Array) -> Array:
        return contains(polygons, self.to_map(points))
