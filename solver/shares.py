"""The share of the ground, and of the people, within a time. What is never reached counts against it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .coverage import Coverage
from .errors import InputError
from .geodata.resample import read_totals
from .progress import Monitor
from .travel.arrays import Array


@dataclass(frozen=True)
class Shares:
    name: str
    times: Array  # seconds, sorted
    percent: Array  # reached by each of those times

    @classmethod
    def of(cls, name: str, times: Array, weights: Array) -> Shares:
        order = np.argsort(times)
        total = np.cumsum(weights[order], dtype=float)
        return cls(name, times[order], 100 * total / total[-1])

    def within(self, seconds: float) -> float:
        count = np.searchsorted(self.times, seconds * (1 + 1e-6), side="right")
        return float(self.percent[count - 1]) if count else 0.0


def area_shares(coverage: Coverage) -> Shares:
    times = coverage.times[coverage.scene.terrain.whole]
    return Shares.of("Area", times, np.ones(len(times)))


def population_shares(coverage: Coverage, monitor: Monitor) -> Shares:
    inputs, terrain = coverage.scene.inputs, coverage.scene.terrain
    source = inputs.rasters["population"]
    people = read_totals(source, inputs.grid, monitor) * (inputs.grid.inside(inputs.area.polygons) | terrain.ground)
    if not people.any():
        raise InputError(f"{source.label} has no people inside the area. Check that it covers the area, and its CRS.")
    # Along a shore, two grids never agree on where the land ends: people in a closed cell are taken to
    # be in the open one beside it.
    beside = ndimage.minimum_filter(coverage.times, 3)
    times = np.where(terrain.surface.open & terrain.ground, coverage.times, beside)
    monitor.note(
        f"{source.label} has {people.sum():,.0f} people in the area, of whom {people[np.isinf(times)].sum():,.0f} "
        "are on unreached ground."
    )
    return Shares.of("People", times[people > 0], people[people > 0])
