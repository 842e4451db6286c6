"""On a large grid, the search for the least radius starts from the answer on a coarse copy."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.errors import InfeasibleError, InputError
from ..model.extent import SITING_CELLS
from ..model.model import Model, build_model
from ..model.scope import siting_scope
from ..model.sites import Sites
from .budget import Budget
from .clock import OutOfTime
from .p_centre.nodes import NodeSpace
from .p_centre.problem import Problem
from .p_centre.search import Search
from .task import Task

_LARGE = 3 * SITING_CELLS  # cells, from which a copy is solved first
_COARSE_CELLS = 50_000  # in that copy
_COARSE_GAP = 0.01  # it is solved no more closely than this
_COARSE_TIME = 0.5  # of the time limit
_AROUND = 1.5  # coarse cells: how far from a coarse witness its counterpart is sought


class Start(NamedTuple):
    sites: Array | None  # positions in `problem.allowed`; None if there is no start
    timed_out: bool = False


class _Sketch(NamedTuple):
    sites: Array  # map positions
    witnesses: Array  # likewise, of those that decide the radius
    cell_m: float
    timed_out: bool


def coarse_start(task: Task, problem: Problem, space: NodeSpace, count: int | None, budget: Budget) -> Start:
    """Return the sites of the coarse answer, and give `space` its decisive witnesses."""
    model = task.model
    cells = len(model.terrain.surface.cells)
    if cells < _LARGE or not count or problem.separation:
        return Start(None)
    budget.monitor.status("Looking for a first plan on a coarser grid")
    try:
        sketch = _sketch(task, count, math.sqrt(cells / _COARSE_CELLS), budget)
    except (InputError, InfeasibleError):  # coarse cells can close a passage or miss a plot
        return Start(None)
    sites = np.unique(cKDTree(model.points[problem.allowed]).query(sketch.sites)[1])
    measured = space.measure(sites, np.inf)
    if len(sites) < count or not np.isfinite(measured.radius):
        return Start(None, sketch.timed_out)
    around = cKDTree(model.points[problem.demand]).query_ball_point(sketch.witnesses, _AROUND * sketch.cell_m)
    furthest = {near[measured.times[near].argmax()] for near in around if near}
    with contextlib.suppress(OutOfTime):
        for point in sorted(furthest):
            budget.clock.tick()
            space.add_witness(point, measured.radius)
    return Start(sites, sketch.timed_out)


def _sketch(task: Task, count: int, coarser: float, budget: Budget) -> _Sketch:
    """Search briefly on cells that are so many times as wide."""
    quiet = budget.monitor.muted()
    model = build_model(task.model.inputs.rescaled(coarser), True, quiet)
    rules = replace(task.rules, fixed=_moved_to(model, task.rules.fixed), avoid=_moved_to(model, task.rules.avoid))
    study = replace(task.study, time_limit=_COARSE_TIME * budget.clock.seconds - budget.clock.elapsed)
    coarse = Task(model, siting_scope(model, study.min_piece, quiet), rules, study)
    clock = Budget.start(study, quiet).clock
    problem = coarse.p_centre_problem(count)
    space = NodeSpace(problem, budget.rng)
    search = Search(space, space.grow(None, count), max(study.gap / 100, _COARSE_GAP), budget.rng, clock)
    solution = search.minimise(most_effort=1)
    witnesses = space.decisive_nodes(solution.radius, quiet.check)
    sites = problem.allowed[solution.sites]
    return _Sketch(model.points[sites], model.points[witnesses], model.grid.cell_m, solution.timed_out)


def _moved_to(model: Model, sites: Sites) -> Sites:
    """Return the sites on the nearest nodes of another model that a site can stand on."""
    stands = np.append(model.existing.nodes, model.allowed.nodes)
    nearest = stands[cKDTree(model.points[stands]).query(sites.points)[1]]
    return Sites(replace(site, node=node) for site, node in zip(sites, nearest.tolist()))
