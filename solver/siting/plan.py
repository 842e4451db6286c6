"""What a goal is, and what it hands on."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ..base.arrays import Array
from ..base.progress import Monitor
from ..model.model import Model
from ..model.scope import Scope
from ..model.sites import Sites
from ..spec.study import Study
from ..travel.engine import Wave
from .rules import Rules


@dataclass(frozen=True)
class Placement:
    """One set of sites, timed by a full wave. Times are seconds."""

    model: Model  # with nodes for any sites off the grid
    rules: Rules
    sites: Sites  # the fixed ones, then the new
    demand: Array  # the nodes that they are to cover
    wave: Wave
    radius: float
    bound: float | None = None  # no placement has a smaller radius; None where nothing was proven
    enough: int | None = None  # fewer new sites that were found to do as well

    @property
    def new(self) -> int:
        return len(self.sites) - len(self.rules.fixed)

    @property
    def new_sites(self) -> Sites:
        return self.sites.take(np.arange(len(self.rules.fixed), len(self.sites)))


@dataclass(frozen=True)
class Curve:
    """What each number of new sites achieves, from 1 up. None stands where so few cannot do, or nothing is proven."""

    title: str  # of the values, with their unit
    values: list[float | None]
    bounds: list[float | None]
    before: float | None  # with no new site


@dataclass(frozen=True)
class Plan:
    scope: Scope
    main: Placement
    headline: list[str]  # the answer, in a planner's sentences
    second: Placement | None = None  # a reserve or double system
    numbers: dict[str, float | None] = field(default_factory=dict)  # the goal's own outputs, by name
    before: Placement | None = None  # the existing sites alone
    closed: Sites = field(default_factory=Sites)  # existing sites that close
    drawn_at: float | None = None  # the time of the isochrones, if it is not the radius
    curve: Curve | None = None
    today: Model | None = None  # with the study's own sites, if the user has arranged others by hand

    @property
    def compares(self) -> bool:
        """Whether there is a "before" that the plan may differ from."""
        return self.before is not None and bool(self.main.new or self.today)


class Goal(Protocol):
    """A module of `goals`. A row of `spec.algorithms` names it."""

    def plan(self, model: Model, study: Study, monitor: Monitor) -> Plan:
        """Answer the study's question, or raise InfeasibleError."""
