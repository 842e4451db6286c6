"""The answer to a study's question, before it is turned into layers and words."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from shapely.geometry import MultiPolygon

from ..base.units import KMH, ROUNDING
from ..geodata.geometry import Geometry, discs, merge, polygonal
from ..siting.on_nodes import Placement
from .coverage import Coverage
from .shares import Shares

_MOST_BANDS = 100


@dataclass(frozen=True)
class System:
    """A set of sites. `placement` is None if all were given."""

    coverage: Coverage
    placement: Placement | None = None

    @property
    def new(self) -> int:
        return len(self.placement.sites) if self.placement else 0

    @property
    def bound(self) -> float | None:
        bound, radius = self.placement.bound if self.placement else None, self.coverage.radius
        # A bound may pass the radius by rounding alone. Anything more would be no proof, and 0 proves nothing.
        return None if bound is None or bound > radius * (1 + 1e-5) or bound == 0 < radius else min(bound, radius)


@dataclass(frozen=True)
class Answer:
    main: System
    second: System | None = None
    shares: dict[str, Shares] = field(default_factory=dict)  # by the name of their output
    caveat: str = ""  # a doubt about the radius, to be read with it

    @cached_property
    def bands(self) -> list[tuple[float, float, Geometry]]:
        coverage = self.main.coverage
        top = max(coverage.times[np.isfinite(coverage.times)].max(initial=0), 1e-6) / 60
        step = coverage.scene.inputs.study.band_step
        if not step or top / step > _MOST_BANDS:
            asked, step = step, round_step(top, _MOST_BANDS if step else 8)
            if asked:
                coverage.scene.engine.monitor.warn(
                    f"Bands of {asked:g} min would number more than {_MOST_BANDS}, so they are {step:g} min wide."
                )
        return list(coverage.bands(step * 60))

    @cached_property
    def exclusion(self) -> Geometry:
        """The ground nearer to a main site than the separation, in either direction."""
        coverage = self.main.coverage
        scene, seconds = coverage.scene, coverage.scene.inputs.study.separation * 60
        if not seconds:
            return MultiPolygon()
        if scene.straight:
            metres = seconds * scene.inputs.study.base_speed * KMH
            return coverage.drawing.clip(merge(discs(coverage.sites.points, metres)))
        return coverage.drawing.within(scene.on_grid(scene.engine.apart(coverage.sites.nodes)), seconds * (1 - 1e-9))

    @cached_property
    def single_cover(self) -> Geometry:
        """The ground within exactly one main isochrone."""
        coverage = self.main.coverage
        once, twice = (
            coverage.drawing.within(times, coverage.radius * ROUNDING)
            for times in (coverage.times, coverage.scene.on_grid(coverage.backup))
        )
        return polygonal(once.difference(twice))


def round_step(top_min: float, most: int) -> float:
    """Return the least step that is round on a clock and reaches `top_min` in `most` steps."""
    power = 10.0 ** math.floor(math.log10(top_min / most))
    steps = (
        [10, 15, 20, 30, 60, 120, 180, 240, 360, 720, 1440]
        if 5 < top_min / most <= 1440
        else [power * each for each in (1, 2, 5, 10)]
    )
    return next(step for step in steps if step * most >= top_min)
