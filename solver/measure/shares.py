"""The share of the ground, the people and the demand within a time. What is never reached counts against it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree
from shapely.geometry import MultiPolygon

from ..base.arrays import Array, lengths
from ..base.errors import InputError
from ..base.progress import Monitor
from ..base.segments import no_segments, split
from ..base.units import ROUNDING
from ..geodata.geometry import Geometry, contains, outline, parts, polygonal, segments_of
from ..geodata.resample import read_totals
from .coverage import Coverage

_SAMPLES = 20_000  # cells that are tried against a raster's extent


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
    inputs = coverage.scene.inputs
    shares = {"SHARE_AREA": Shares.of("Area", coverage.times[coverage.scene.terrain.whole])}
    if "population" in inputs.rasters:
        shares["SHARE_POPULATION"] = _population_shares(coverage, monitor)
    if inputs.demand.label and (demand := _demand_shares(coverage)):
        shares["SHARE_DEMAND"] = demand
    return shares


def _population_shares(coverage: Coverage, monitor: Monitor) -> Shares:
    inputs, terrain = coverage.scene.inputs, coverage.scene.terrain
    source, grid = inputs.rasters["population"], inputs.grid
    people = read_totals(source, grid, inputs.area.polygons, monitor)
    if not people.any():
        raise InputError(f"{source.label} has no people inside the area. Check that it covers the area, and its CRS.")
    cells = np.argwhere(terrain.whole)[:, ::-1]
    beyond = 1 - source.spans(grid.to_map(cells[:: len(cells) // _SAMPLES + 1]), grid.crs).mean()
    if beyond >= 0.001:
        monitor.warn(f"{source.label} does not extend over {beyond:.1%} of the area, so no one is counted there.")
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
    scene = coverage.scene
    shapes, grid, nodes = scene.inputs.demand, scene.inputs.grid, scene.given_demand.point_nodes
    if len(nodes):
        return Shares.of("Demand points", np.where(nodes >= 0, coverage.wave.times[nodes], np.inf))
    if shapes.lines:
        pieces = split(segments_of(shapes.lines), grid.cell_m / 2)[0]
        pieces = pieces[contains(scene.inputs.closed_ground, pieces.mean(axis=1))]
        name, times, weights = "Demand lines", *_along(coverage, pieces, 1)
    else:
        name, times, weights = "Demand polygons", *_over(coverage, polygonal(shapes.polygons & scene.inputs.ground))
    return Shares.of(name, times, weights) if len(times) else None


def _along(coverage: Coverage, pieces: Array, reach: float) -> tuple[Array, Array]:
    """Return for each segment the time of the demand's nearest node within `reach` cells, and its length."""
    scene, nodes = coverage.scene, coverage.scene.given_demand.nodes
    tree = cKDTree(scene.points[nodes])
    nearest = tree.query(pieces.mean(axis=1), distance_upper_bound=reach * scene.inputs.grid.cell_m)[1]
    return np.append(coverage.wave.times[nodes], np.inf)[nearest], lengths(pieces[:, 1] - pieces[:, 0])


def _over(coverage: Coverage, polygons: Geometry) -> tuple[Array, Array]:
    """Return times in polygons, and the area that each stands for. Thin polygons count by their outline."""
    grid, every = coverage.scene.inputs.grid, parts(polygons)
    wide = MultiPolygon([part for part in every if part.area >= part.length * grid.cell_m])
    thin = [part for part in every if part.area < part.length * grid.cell_m]
    inner = coverage.times[grid.inside(wide)]
    rims = [split(outline(part), grid.cell_m / 2)[0] for part in thin]
    times, metres = _along(coverage, np.concatenate([no_segments(), *rims]), 2.5)
    widths = np.repeat([part.area / part.length for part in thin], [len(rim) for rim in rims])
    return np.append(inner, times), np.append(np.full(len(inner), wide.area / max(len(inner), 1)), metres * widths)
