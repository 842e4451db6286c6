"""What a goal is, and what it hands on."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Protocol

from ..base.arrays import Array
from ..base.progress import Monitor
from ..model.model import Model
from ..model.places import Sites
from ..model.scope import Scope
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

    @property
    def new(self) -> int:
        return len(self.sites) - len(self.rules.fixed)


@dataclass(frozen=True)
class Plan:
    scope: Scope
    main: Placement
    headline: list[str]  # the answer, in a planner's sentences
    second: Placement | None = None  # a reserve or double system
    numbers: dict[str, float | None] = field(default_factory=dict)  # the goal's own outputs, by name


class Goal(Protocol):
    """A module of `goals`. A row of `spec.algorithms` names it."""

    def plan(self, model: Model, study: Study, monitor: Monitor) -> Plan:
        """Answer the study's question, or raise InfeasibleError."""
