"""Each goal on each engine and by each method."""

import pytest
from pytest import approx
from shapely.geometry import box

from isocover.solver import (
    EngineKind,
    Method,
    SlopeMode,
    Study,
    cover,
    double_cover,
    evaluate,
    fewest_sites,
    reserve_cover,
)
from isocover.solver.siting import coarse_start
from support import Log, layer, numbers, points, warned


def test_the_same_seed_repeats_exactly(terrain, result):
    again = cover(Study(count=4, **terrain), outputs=["SITES"])
    assert again.numbers == result.numbers
    assert (points(again) == points(result)).all()


def test_a_time_out_is_reported(terrain):
    assert warned(cover(Study(count=30, time_limit=0.2, **terrain), outputs=[]), "time limit of 0.2 s")


def test_a_large_grid_starts_on_a_coarse_one_but_answers_for_its_own(terrain, result, monkeypatch):
    monkeypatch.setattr(coarse_start, "_LARGE", 1500)
    monkeypatch.setattr(coarse_start, "_COARSE_CELLS", 500)
    log = Log()
    warm = cover(Study(count=4, **terrain), outputs=["SITES"], progress=log)
    assert any("coarser grid" in line for line in log.lines)
    assert warm.lower_bound_min <= result.radius_min
    assert result.lower_bound_min <= warm.radius_min <= 1.01 * warm.lower_bound_min
    assert evaluate(Study(existing=warm.layers["SITES"], **terrain), outputs=[]).radius_min == warm.radius_min


QUESTIONS = [
    (cover, {"count": 3}),
    (fewest_sites, {"target": 30}),
    (reserve_cover, {"count": 2, "second_count": 2, "separation": 8}),
    (double_cover, {"count": 2, "second_count": 2, "separation": 8}),
]


@pytest.mark.parametrize(("algorithm", "question"), [*QUESTIONS, (cover, {"count": 3, "depth": 2})])
def test_fast_marching_agrees_with_the_graph(terrain, algorithm, question):
    study = {**terrain, **question, "slope_mode": SlopeMode.STEEPEST}
    graph = numbers(algorithm(Study(**study), outputs=[]))
    assert numbers(algorithm(Study(engine=EngineKind.FAST_MARCHING, **study))) == approx(graph, rel=0.06)


@pytest.mark.parametrize(("algorithm", "question"), QUESTIONS)
def test_wave_restarts_serve_every_question_and_claim_no_bound(terrain, algorithm, question):
    best = algorithm(Study(**terrain, **question), outputs=[]).numbers
    paper = algorithm(Study(method=Method.WAVE_RESTARTS, restarts=20, **terrain, **question)).numbers
    assert all(value is None for name, value in paper.items() if "BOUND" in name)
    if algorithm is fewest_sites:
        assert paper["RADIUS"] <= 30
        assert paper["SITE_COUNT"] >= best["COUNT_BOUND"]
    else:
        assert best["LOWER_BOUND"] <= paper["RADIUS"] <= 1.5 * best["RADIUS"]


def test_wave_restarts_move_a_site_to_the_deepest_point():
    area = layer(box(0, 0, 1050, 1050) | box(0, 450, 3000, 600))  # the deepest point ignores the long arm
    study = Study(area, count=1, method=Method.WAVE_RESTARTS, restarts=1, cell_size=50, existing=None, seed=0)
    deepest = cover(Study(**{**vars(study), "no_sites": layer(box(500.1, 550, 3000, 1100) | box(550, 0, 3000, 600))}))
    assert points(deepest)[0] == approx((525, 525), abs=1)
