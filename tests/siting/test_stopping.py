"""A search that is stopped keeps its best sites, and one that goes on for longer never ends worse."""

import numpy as np
import pytest
from pytest import approx

from isocover.solver import Method, Study, cover, evaluate, fewest_sites, least_mean, most_covered, trade_off
from isocover.solver.base.progress import LiveProgress
from isocover.solver.siting import clock
from support import warned

LOOKS = [0, 3, 10, 30, 100, 300]


class Stop(LiveProgress):
    """Stops the search at one of its looks at the clock. Unlike a time limit, that is the same step in every run."""

    def __init__(self, looks):
        self.left = looks
        self.shown = []

    def stopped(self):
        self.left -= 1
        return self.left < 0

    def show_sites(self, points, crs):
        self.shown.append(points())


@pytest.fixture
def study(terrain, monkeypatch):
    monkeypatch.setattr(clock, "_SHOW_SECONDS", -1)
    return {**terrain, "cell_size": 100, "gap": 0, "time_limit": 1000}


@pytest.mark.parametrize(
    ("algorithm", "question", "figure", "sign"),
    [
        (most_covered, {"count": 5, "target": 7}, "COVERED", -1),
        (least_mean, {"count": 5}, "MEAN", 1),
        (cover, {"count": 5, "percent": 85}, "RADIUS", 1),
        (fewest_sites, {"target": 5, "percent": 85}, "SITE_COUNT", 1),
    ],
)
def test_a_later_stop_is_never_worse(study, algorithm, question, figure, sign):
    runs = [algorithm(Study(**study, **question), outputs=[], progress=Stop(looks)) for looks in LOOKS]
    costs = [sign * run.numbers[figure] for run in runs]
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < costs[0]
    assert warned(runs[0], "You stopped the search")


@pytest.mark.parametrize(("algorithm", "figure"), [(most_covered, "COVERED"), (least_mean, "MEAN")])
def test_the_plan_has_the_sites_that_were_shown_last(study, algorithm, figure):
    stop = Stop(60)
    result = algorithm(Study(count=5, target=7, **study), outputs=["SITES"], progress=stop)
    sites = result.layers["SITES"]
    assert len(stop.shown) > 1
    assert np.array(sorted(stop.shown[-1].tolist())) == approx(np.array(sorted((p.x, p.y) for p in sites.geometries)))
    checked = evaluate(Study(existing=sites, target=7, **study), outputs=[])
    assert result.numbers[figure] == approx(checked.numbers[figure], rel=1e-3)


@pytest.mark.parametrize("method", Method)
def test_the_search_for_the_longest_time_shows_its_sites_too(study, method):
    stop = Stop(40)
    result = cover(Study(count=5, method=method, **study), outputs=[], progress=stop)
    assert len(stop.shown[-1]) == result.numbers["SITE_COUNT"] == 5
    assert warned(result, "You stopped the search")


def test_a_stopped_curve_ends_at_the_count_that_it_had_reached(study):
    result = trade_off(Study(count=30, target=7, **{**study, "gap": 5}), outputs=["CURVE"], progress=Stop(1500))
    counts = result.layers["CURVE"].column("count")
    assert 1 < len(counts) == result.numbers["SITE_COUNT"] < 30


@pytest.mark.parametrize(("goal", "sign"), [(0, 1), (1, -1)])
def test_a_bound_for_more_sites_holds_for_fewer(study, goal, sign):
    result = trade_off(Study(count=6, goal=goal, target=7, **{**study, "time_limit": 0.3}), outputs=["CURVE"])
    bounds = [sign * bound for bound in result.layers["CURVE"].column("bound") if bound is not None]
    assert bounds == sorted(bounds)
