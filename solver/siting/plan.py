"""What a goal is, and what it hands on."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Protocol

from ..base.progress import Monitor
from ..model.model import Model
from ..model.scope import Scope
from ..model.sites import Sites
from ..model.target import Target
from ..spec.figures import Measure
from ..spec.study import Study
from .claims import Claim, Curve
from .placement import Placement


@dataclass(frozen=True)
class Plan:
    scope: Scope
    main: Placement
    claims: tuple[Claim, ...]  # about the main sites; the first is the answer
    target: Target | None
    before: Placement | None = None  # the existing sites alone
    second: Placement | None = None  # a reserve or double system
    closed: Sites = field(default_factory=Sites)  # existing sites that close
    drawn_at_target: bool = False  # the isochrones are those of the target, and not of the radius
    curve: Curve | None = None
    today: Model | None = None  # with the study's own sites, if the user has arranged others by hand

    @property
    def placements(self) -> list[Placement]:
        """The main sites, and then any second ones."""
        return [self.main] if self.second is None else [self.main, self.second]

    @property
    def by_hand(self) -> bool:
        return self.today is not None

    @property
    def compares(self) -> bool:
        """Whether there is a "before" that the plan may differ from."""
        return self.before is not None and bool(self.main.new or self.by_hand)

    def bound_on(self, measure: Measure) -> float | None:
        """Return what no plan can beat, if that was proven. A proof around chosen sites says nothing of other plans."""
        for claim in self.claims:
            if claim.proof and claim.proof.measure == measure and not claim.proof.around_kept:
                return claim.proof.bound
        return None


class Goal(Protocol):
    """A module of `goals`. A row of `spec.algorithms` names it."""

    def plan(self, model: Model, study: Study, monitor: Monitor) -> Plan:
        """Answer the study's question, or raise InfeasibleError."""
