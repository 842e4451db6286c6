"""The wave for large graphs, and the quick search for pieces, against SciPy's Dijkstra."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.sparse.csgraph import dijkstra
from shapely.geometry import LineString

from isocover.solver import Direction, Study, evaluate, most_covered
from isocover.solver.base.progress import Monitor
from isocover.solver.travel import edge_list
from isocover.solver.travel.graph import GraphEngine
from isocover.solver.travel.links import Edges, free_links
from isocover.solver.travel.surface import Surface
from isocover.solver.travel.sweep import Layout, Sweep
from support import layer, numbers


@settings(max_examples=60)
@given(st.integers(0, 10_000), st.sampled_from([0.01, 1, 1000]), st.sampled_from([3, np.inf]), st.booleans())
def test_times_and_routes_are_dijkstras_on_any_graph_at_any_span(seed, span, limit, in_regions):
    rng = np.random.default_rng(seed)
    size = 1500
    cells = 1200
    moves = 4
    degree = rng.integers(0, 3, size) + moves * (np.arange(size) < cells)
    tails = np.repeat(np.arange(size), degree)
    heads = rng.integers(0, size, len(tails)).astype(np.int32)
    weights = rng.choice([0, 0.5, 1, 1.7, 9, np.inf], len(tails)).astype(np.float32)
    starts = np.append(0, np.cumsum(degree)).astype(np.int32)
    regions = rng.integers(0, 2, size)
    nodes = rng.choice(size, 3, replace=False)
    seconds = np.array([0, 0.25, 4])
    sweep = Sweep(
        edge_list.as_matrix(weights, heads, starts),
        Layout(cells, moves, span),
        limit,
        routes=True,
        regions=regions if in_regions else None,
    )
    sweep.run(np.arange(3), nodes, seconds, lambda: None)

    weights = np.where(in_regions & (regions[tails] != regions[heads]), np.inf, weights).astype(float)
    each = dijkstra(edge_list.as_matrix(weights, heads, starts), indices=nodes, limit=1e9) + seconds[:, None]
    assert np.array_equal(sweep.times, np.where(each.min(axis=0) <= limit, each.min(axis=0), np.inf))
    for node in np.flatnonzero(np.isfinite(sweep.times))[::25]:
        assert each[sweep.source[node], node] == sweep.times[node]
        for _ in range(size):
            before = sweep.before[node]
            if before < 0:
                break
            assert sweep.times[before] + weights[(tails == before) & (heads == node)].min() == sweep.times[node]
            node = before
        assert node in nodes


def test_a_study_gives_the_same_by_either_wave(terrain, monkeypatch):
    ring = LineString([(700, 1500), (2000, 400), (3200, 1500), (2000, 2700), (700, 1500)])
    given = {
        "roads": layer(ring, highway=["tertiary"], oneway=["yes"]),
        "existing": layer((900, 1400), (2100, 900), (2100, 900), (2900, 1900), (1900, 2500)),
    }
    for direction in Direction:
        study = Study(count=1, target=6, gap=0, direction=direction, cell_size=100, **terrain | given)
        small = evaluate(study)
        small_plan = most_covered(study, outputs=[])
        with monkeypatch.context() as patch:
            patch.setattr(edge_list, "LARGE", 0)
            large = evaluate(study)
            large_plan = most_covered(study, outputs=[])
        assert numbers(large) == approx(numbers(small))
        assert large_plan.numbers["COVERED"] == approx(small_plan.numbers["COVERED"])
        for name in ("TIME", "BACKUP_TIME"):
            assert np.array_equal(large.rasters[name].values, small.rasters[name].values, equal_nan=True)
        for one, other in zip(large.layers["ISOCHRONES"].geometries, small.layers["ISOCHRONES"].geometries):
            assert one.symmetric_difference(other).area < 1
        assert large.layers["SITES"].column("road_m") == approx(small.layers["SITES"].column("road_m"))


@given(st.integers(0, 10_000))
def test_pieces_are_the_graphs_components(seed):
    rng = np.random.default_rng(seed)
    pace = np.where(rng.random((14, 17)) < 0.55, np.inf, 1).astype(np.float32)
    surface = Surface(10, pace, np.isfinite(pace) & (rng.random(pace.shape) < 0.8), rng.uniform(0, 15, (3, 2, 2)))
    size = len(surface.cells) + 5
    links = free_links(*rng.integers(0, size, (2, 6)))
    engine = GraphEngine(surface, 32, Edges(links), size, Direction.FROM_SITES, Monitor())
    pieces = engine.pieces()
    together = np.isfinite(dijkstra(engine._graph(Direction.FROM_SITES), limit=1e9))
    assert np.array_equal(pieces[:, None] == pieces, together)
