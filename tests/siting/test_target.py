"""A target that differs from place to place."""

from itertools import combinations

import numpy as np
from hypothesis import given, settings
from pytest import approx

from cases import model_of
from isocover.solver import Study
from isocover.solver.base.progress import Monitor
from isocover.solver.model.target import Target
from isocover.solver.siting.budget import Budget
from isocover.solver.siting.for_weight import WeightedSearch
from isocover.solver.siting.goals import most_covered
from worlds import World, seeds


@settings(max_examples=15)
@given(seeds)
def test_the_most_in_time_are_found_with_each_place_judged_by_its_own_target(folder, seed):
    world = World(folder, seed, weighted=True)
    study = Study(count=2, **world.study)
    model = model_of(study)
    minutes = np.random.default_rng(seed).choice([np.nan, 1, 4], len(world.weights))
    target = Target(150, 60 * minutes)

    def share(sites):
        return 100 * world.weights @ (world.nearest(sites) <= np.nan_to_num(minutes, nan=2.5)) / world.weights.sum()

    free = [node for node in world.allowed if node not in world.fixed]
    best = max(share([*world.fixed, *new]) for new in combinations(free, 2))
    task = most_covered.task_for(model, study)
    budget = Budget.start(study, Monitor())
    plan = most_covered.conclude(
        task, WeightedSearch(task, 2, 0, budget).most_covered(2, target, budget), target, budget
    )
    (claim,) = plan.claims
    assert (claim.value, claim.proof.bound, share(plan.main.sites.nodes)) == approx((best,) * 3)
