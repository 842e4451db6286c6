"""The share of the ground, the people and the demand within a time. What is never reached counts against it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree
from shapely.geometry import MultiPolygon

from ..base.arrays import Array, lengths
from ..base.progress import Monitor
from ..base.segments import no_segments, split
from ..base.units import ROUNDING
from ..geodata.geometry import Geometry, contains, outline, parts, polygonal, segments_of
from .coverage import Coverage


@dataclass(frozen=True)
class Shares:
    name: str
    times: Array  # seconds, sorted
    percent: Array  # reached by each of those times

    @classmethod
    def of(cls, name: str, times: Array, weights: Array | None = None) -> Shares:
        order = np.argsort(times)
        total = np.arange(1, len(times) + 1) if weights is None else np.cumsum(weights[order], dtype=float)
        return cls(name, times[order], 100 * total / total[-1])

    def within(self, seconds: float) -> float:
        count = np.searchsorted(self.times, seconds * ROUNDING, side="right")
        return float(self.percent[count - 1]) if count else 0.0

    @property
    def unreached(self) -> float:
        return 100 - self.within(1e300)


def all_shares(coverage: Coverage, monitor: Monitor) -> dict[str, Shares]:
    """Return those that the study has data for, each under the name of its output."""
    model = coverage.model
    shares = {"SHARE_AREA": Shares.of("Area", coverage.times[model.terrain.whole])}
    if model.people is not None:
        shares["SHARE_POPULATION"] = _population_shares(coverage, model.people, monitor)
    if model.demand.shapes.given and (demand := _demand_shares(coverage)):
        shares["SHARE_DEMAND"] = demand
    return shares


def _population_shares(coverage: Coverage, people: Array, monitor: Monitor) -> Shares:
    terrain, source = coverage.scope.terrain, coverage.model.inputs.rasters["population"]
    # Along a shore, two grids never agree on where the land ends: people in a closed cell are taken to
    # be in the open one beside it.
    beside = ndimage.minimum_filter(coverage.times, 3)
    times = np.where(terrain.surface.open & terrain.ground, coverage.times, beside)
    monitor.note(
        f"{source.label} has {people.sum():,.0f} people in the area, of whom {people[np.isinf(times)].sum():,.0f} "
        "are on unreached ground."
    )
    return Shares.of("People", times[people > 0], people[people > 0])


def _demand_shares(coverage: Coverage) -> Shares | None:
    """Count points, and weigh lines by length and polygons by size. Of a mixed layer, the first of these counts."""
    model = coverage.model
    shapes, grid, nodes = model.inputs.demand, model.grid, model.demand.point_nodes
    if len(nodes):
        return Shares.of("Demand points", np.where(nodes >= 0, coverage.wave.times[nodes], np.inf))
    if shapes.lines:
        pieces = split(segments_of(shapes.lines), grid.cell_m / 2)[0]
        pieces = pieces[contains(model.inputs.closed_ground, pieces.mean(axis=1))]
        name, times, weights = "Demand lines", *_along(coverage, pieces, 1)
    else:
        name, times, weights = "Demand polygons", *_over(coverage, polygonal(shapes.polygons & model.inputs.ground))
    return Shares.of(name, times, weights) if len(times) else None


def _along(coverage: Coverage, pieces: Array, reach: float) -> tuple[Array, Array]:
    """Return for each segment the time of the demand's nearest node within `reach` cells, and its length."""
    model, nodes = coverage.model, coverage.model.demand.nodes
    tree = cKDTree(model.points[nodes])
    nearest = tree.query(pieces.mean(axis=1), distance_upper_bound=reach * model.grid.cell_m)[1]
    return np.append(coverage.wave.times[nodes], np.inf)[nearest], lengths(pieces[:, 1] - pieces[:, 0])


def _over(coverage: Coverage, polygons: Geometry) -> tuple[Array, Array]:
    """Return times in polygons, and the area that each stands for. Thin polygons count by their outline."""
    grid, every = coverage.model.grid, parts(polygons)
    wide = MultiPolygon([part for part in every if part.area >= part.length * grid.cell_m])
    thin = [part for part in every if part.area < part.length * grid.cell_m]
    inner = coverage.times[grid.inside(wide)]
    rims = [split(outline(part), grid.cell_m / 2)[0] for part in thin]
    times, metres = _along(coverage, np.concatenate([no_segments(), *rims]), 2.5)
    widths = np.repeat([part.area / part.length for part in thin], [len(rim) for rim in rims])
    return np.append(inner, times), np.append(np.full(len(inner), wide.area / max(len(inner), 1)), metres * widths)
