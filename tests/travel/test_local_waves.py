"""Many short waves at once, and the sketch of drives, against whole waves."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import dijkstra

from cases import model_of
from isocover.solver import CancelledError, Study
from isocover.solver.travel.edge_list import as_matrix
from isocover.solver.travel.local_waves import LocalWaves
from isocover.solver.travel.sources import one_source
from isocover.solver.travel.sweep import Layout
from worlds import Town, seeds

SIZE = 400
REPEATS = 3  # so that the later waves run on edges that are sorted by deadline


def random_graph(rng):
    cells, moves = 300, 4
    degree = rng.integers(0, 3, SIZE) + moves * (np.arange(SIZE) < cells)
    heads = rng.integers(0, SIZE, degree.sum()).astype(np.int32)
    weights = rng.choice([0, 0.5, 1, 1.75, 9, np.inf], degree.sum())
    return as_matrix(weights, heads, np.append(0, np.cumsum(degree)).astype(np.int32)), Layout(cells, moves, 1.0)


def cancel():
    raise CancelledError


@settings(max_examples=25)
@given(seeds, st.sampled_from([3, np.inf]), st.booleans())
def test_each_wave_is_dijkstras_up_to_the_limit_and_the_rivals_also_after_a_cancel(seed, limit, with_rivals):
    rng = np.random.default_rng(seed)
    graph, layout = random_graph(rng)
    times = dijkstra(graph, limit=1e9)
    starts = rng.integers(0, SIZE, (130, 2))  # more waves than lanes
    sources = [one_source(pair, np.array([0, 0.25])) for pair in starts]
    rivals = times[:5].min(axis=0) if with_rivals else None
    waves = LocalWaves(graph, layout)
    with pytest.raises(CancelledError):
        waves.each(sources, limit, None, cancel)
    found = []
    for _ in range(REPEATS):
        found += waves.each(sources, limit, rivals, lambda: None)
    assert len(found) == REPEATS * len(starts)
    for (first, second), (nodes, seconds) in zip(np.tile(starts, (REPEATS, 1)), found):
        true = np.minimum(times[first], times[second] + 0.25)
        in_reach = np.isfinite(true) & (true <= limit) & (true <= (rivals if with_rivals else np.inf))
        assert nodes.tolist() == np.flatnonzero(in_reach).tolist()
        assert seconds.tolist() == true[in_reach].tolist()


@settings(max_examples=10)
@given(seeds.filter(lambda seed: seed // 3 % 2 == 0))  # with one vehicle at each site
def test_a_sketched_time_is_never_too_short_and_is_right_for_some_drives(seed):
    town = Town(seed)
    model = model_of(Study(**town.study))
    points = np.arange(len(town.times))
    exact = 0
    for site, (reached, seconds) in zip(town.allowed, model.engine.sketch(points)(np.array(town.allowed), np.inf)):
        true = 60 * town.times[site, reached]
        assert (seconds >= true * (1 - 1e-5)).all()
        exact += np.isclose(seconds, true, rtol=1e-5).sum()
    assert exact > len(town.allowed)
