"""The questions that the panel offers, in a planner's words, each with its own few parameters."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from ...solver import GoalKind
from ...solver.spec import algorithms
from ...solver.spec import parameters as p
from ...solver.spec.algorithms import Algorithm
from ...solver.spec.parameters import Parameter
from ...solver.spec.roles import Role

SEARCH = p.TIME_LIMIT, p.GAP, p.MIN_PIECE, p.SEED, p.BAND_STEP  # the fields of the group "Search"
SHARED = {parameter.name: parameter for parameter in (p.TARGET, *SEARCH)}  # these have one value for all questions
_ALGORITHMS = {
    GoalKind.MOST_COVERED: algorithms.MOST_COVERED,
    GoalKind.LEAST_MEAN: algorithms.LEAST_MEAN,
    GoalKind.LEAST_WORST: algorithms.COVER,
}


@dataclass(frozen=True)
class Question:
    id: str  # projects store it
    text: str
    algorithm: Algorithm
    offered: dict[str, Any]  # its own parameters, with their first values
    fixed: dict[str, Any] = field(default_factory=dict)  # values that the user cannot change
    placed_role: Role = Role.NEW  # of the sites that it asks about, and so of a site that is added by hand

    @property
    def parameters(self) -> list[Parameter]:
        own = {parameter.name: parameter for parameter in self.algorithm.parameters}
        if "MOVE" in self.offered:  # a question about moving sites makes no sense if none may move
            own["MOVE"] = replace(own["MOVE"], least=1)
        return [own[name] for name in self.offered]

    @property
    def has_second_system(self) -> bool:
        return not self.placed_role.is_main

    @property
    def finds_count(self) -> bool:
        """Whether the number of new sites is the answer, and not part of the question."""
        return self.algorithm is algorithms.FEWEST_SITES

    def needs_existing_sites(self, values: dict[str, Any]) -> bool:
        return not self.finds_count and not values.get("COUNT")

    def goal(self, values: dict[str, Any]) -> GoalKind:
        """Return the figure by which its plans are judged."""
        for goal, algorithm in _ALGORITHMS.items():
            if algorithm is self.algorithm:
                return goal
        if "GOAL" in values:
            return GoalKind(values["GOAL"])
        return GoalKind.MOST_COVERED if values.get("TARGET") else GoalKind.LEAST_MEAN

    def placing_rest(self, values: dict[str, Any], count: int) -> tuple[Algorithm, dict[str, Any]]:
        """Return the algorithm that places so many further sites around those that are kept, and its values."""
        if self.has_second_system:
            return self.algorithm, {**values, "COUNT": 0, "SECOND_COUNT": count}
        algorithm = self.algorithm if self.finds_count else _ALGORITHMS[self.goal(values)]
        return algorithm, {**values, "COUNT": count, "MOVE": 0}


def questions(tr: Callable[[str], str] = str) -> dict[str, Question]:
    """Return the questions by their ids, in the order in which they are shown. `tr` translates their texts."""
    target = {"TARGET": 10}
    second_system = {"SECOND_COUNT": 2, "SEPARATION": 5, "COUNT": 0, **target}
    listed = (
        Question(
            id="most",
            text=tr("Where do new sites reach the most in time?"),
            algorithm=algorithms.MOST_COVERED,
            offered={"COUNT": 2, **target},
        ),
        Question(
            id="move",
            text=tr("Which site should move?"),
            algorithm=algorithms.MOST_COVERED,
            offered={"MOVE": 1, **target},
            fixed={"COUNT": 0},
        ),
        Question(
            id="fewest",
            text=tr("How many new sites does a standard need?"),
            algorithm=algorithms.FEWEST_SITES,
            offered={"PERCENT": 90, **target},
        ),
        Question(
            id="mean",
            text=tr("Where do new sites shorten the average time most?"),
            algorithm=algorithms.LEAST_MEAN,
            offered={"COUNT": 2, **target},
        ),
        Question(
            id="worst",
            text=tr("Where do new sites shorten the longest time most?"),
            algorithm=algorithms.COVER,
            offered={"COUNT": 2, "PERCENT": 100, **target},
        ),
        Question(
            id="curve",
            text=tr("What does each further site add?"),
            algorithm=algorithms.TRADE_OFF,
            offered={"COUNT": 4, "GOAL": 0, **target},
        ),
        Question(
            id="today",
            text=tr("How good are today's sites?"),
            algorithm=algorithms.EVALUATE,
            offered=target,
        ),
        Question(
            id="reserve",
            text=tr("Where should reserve sites stand?"),
            algorithm=algorithms.RESERVE_COVER,
            offered=second_system,
            placed_role=Role.RESERVE,
        ),
        Question(
            id="double",
            text=tr("How can two sites reach every place?"),
            algorithm=algorithms.DOUBLE_COVER,
            offered=second_system,
            placed_role=Role.DOUBLE,
        ),
    )
    return {question.id: question for question in listed}
