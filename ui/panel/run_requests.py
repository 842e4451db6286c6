"""What each button asks of the solver: a new plan, the figures of sites that were changed by hand, or the rest."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...solver.spec.algorithms import ALL_PARAMETERS, Algorithm
from ...solver.workbench import WHAT_IF
from .arrangement import Arrangement
from .questions import Question
from .settings_format import can_hold
from .stored_plan import StoredPlan

_PARAMETERS = {parameter.name: parameter for parameter in ALL_PARAMETERS}


class Request(NamedTuple):
    question: Question
    algorithm: Algorithm
    values: dict[str, Any]  # for the algorithm
    arrangement: Arrangement | None = None  # for a what-if: the sites that are given
    earlier: StoredPlan | None = None  # for a what-if: the plan that it starts from


def new_plan(question: Question, values: dict[str, Any]) -> Request:
    return Request(question, question.algorithm, values)


def what_if(question: Question, plan: StoredPlan, arrangement: Arrangement) -> Request:
    """Ask for the figures of these sites in place of the plan's."""
    if arrangement.main_count < len(arrangement.sites):  # only their own algorithm can measure second sites
        algorithm, values = question.placing_rest(plan.values, 0)
        return Request(question, algorithm, values, arrangement, plan)
    return Request(question, WHAT_IF, plan.values, arrangement, plan)


def the_rest(question: Question, plan: StoredPlan, arrangement: Arrangement, count: int) -> Request:
    """Ask for so many further sites, around the existing ones and those that the user chose."""
    algorithm, values = question.placing_rest(plan.values, count)
    return Request(question, algorithm, values, arrangement.kept(question.has_second_system), plan)


def rest_count(question: Question, plan: StoredPlan, arrangement: Arrangement) -> int | None:
    """Return how many further sites make as many as the search's own plan has; None if the search decides that."""
    if question.finds_count:
        return None
    wanted = sum(row.number is not None for row in plan.searched.sites)
    kept = arrangement.kept(question.has_second_system)
    return max(wanted - len(kept.sites), 0)


def has_unknown_values(request: Request) -> bool:
    """Whether it starts from a plan that a later version made with a setting which this one lacks."""
    return not all(can_hold(_PARAMETERS.get(name), value) for name, value in request.values.items())
