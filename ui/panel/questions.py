"""The questions that the panel offers, in a planner's words, each with its own few parameters."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from ...processing_provider.text import tr
from ...solver import GoalKind
from ...solver.spec import algorithms
from ...solver.spec import parameters as p
from ...solver.spec.algorithms import Algorithm
from ...solver.spec.parameters import Parameter
from ...solver.spec.roles import Role

_BY_GOAL = algorithms.MOST_COVERED, algorithms.LEAST_MEAN, algorithms.COVER  # in the order of GOAL
SEARCH = p.TIME_LIMIT, p.GAP, p.MIN_PIECE, p.SEED, p.BAND_STEP  # which all questions share, as they do TARGET


@dataclass(frozen=True)
class Question:
    id: str  # projects store it
    text: str
    algorithm: Algorithm
    offered: dict[str, Any]  # its own parameters, with their first values
    fixed: dict[str, Any] = field(default_factory=dict)

    @property
    def parameters(self) -> list[Parameter]:
        own = {each.name: each for each in self.algorithm.parameters}
        # A question that is all about moving sites makes no sense with none.
        return [replace(own[name], least=1) if name == "MOVE" else own[name] for name in self.offered]

    @property
    def has_second_system(self) -> bool:
        return "SECOND_COUNT" in self.offered

    @property
    def placed_role(self) -> Role:
        """The role of the sites that it asks about, which a site that is added by hand also gets."""
        return Role(self.id) if self.has_second_system else Role.NEW

    def goal(self, values: dict[str, Any]) -> GoalKind:
        """Return the figure by which its plans are judged."""
        if self.algorithm in _BY_GOAL:
            return GoalKind(_BY_GOAL.index(self.algorithm))
        return GoalKind(values.get("GOAL", GoalKind.MOST_COVERED if values.get("TARGET") else GoalKind.LEAST_MEAN))

    def placing_rest(self, values: dict[str, Any], count: int) -> tuple[Algorithm, dict[str, Any]]:
        """Return what places so many further sites round those that are kept, and the values for it."""
        if self.has_second_system:
            return self.algorithm, {**values, "COUNT": 0, "SECOND_COUNT": count}
        algorithm = self.algorithm if self.algorithm is algorithms.FEWEST_SITES else _BY_GOAL[self.goal(values)]
        return algorithm, {**values, "COUNT": count, "MOVE": 0}


def questions() -> dict[str, Question]:
    target = {"TARGET": 10}
    second = {"SECOND_COUNT": 2, "SEPARATION": 5, "COUNT": 0}
    listed = (
        Question(
            "most", tr("Where do new sites reach the most in time?"), algorithms.MOST_COVERED, {"COUNT": 2, **target}
        ),
        Question("move", tr("Which site should move?"), algorithms.MOST_COVERED, {"MOVE": 1, **target}, {"COUNT": 0}),
        Question(
            "fewest", tr("How few new sites meet a standard?"), algorithms.FEWEST_SITES, {"PERCENT": 90, **target}
        ),
        Question(
            "mean", tr("Where do new sites cut the average time most?"), algorithms.LEAST_MEAN, {"COUNT": 2, **target}
        ),
        Question(
            "worst",
            tr("Where do new sites cut the longest time most?"),
            algorithms.COVER,
            {"COUNT": 2, "PERCENT": 100, **target},
        ),
        Question(
            "curve", tr("What does each further site add?"), algorithms.TRADE_OFF, {"COUNT": 4, "GOAL": 0, **target}
        ),
        Question("today", tr("How good are today's sites?"), algorithms.EVALUATE, target),
        Question("reserve", tr("Where does a reserve system go?"), algorithms.RESERVE_COVER, {**second, **target}),
        Question(
            "double", tr("Which sites put everyone in reach of two?"), algorithms.DOUBLE_COVER, {**second, **target}
        ),
    )
    return {each.id: each for each in listed}
