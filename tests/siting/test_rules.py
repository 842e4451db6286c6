"""Questions that cannot be answered, and answers that need a warning."""

import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from shapely.geometry import box

from isocover.solver import EngineKind, InfeasibleError, InputError, Method, Study, cover, fewest_sites, reserve_cover
from isocover.solver.siting import for_radius
from support import AREA, ISLANDS, SITE, WALK, layer, points, warned


@pytest.mark.parametrize("engine", [EngineKind.AUTOMATIC, EngineKind.GRAPH])
def test_on_flat_ground_a_site_with_time_to_spare_stands_centrally(engine):
    area = layer(box(0, 0, 2000, 2000), box(6000, 500, 6800, 1100))
    result = cover(Study(area, count=2, engine=engine, cell_size=40), outputs=["SITES"])
    assert sorted(map(tuple, points(result))) == [approx((1000, 1000), abs=40), approx((6400, 800), abs=40)]


@pytest.mark.parametrize("engine", [EngineKind.AUTOMATIC, EngineKind.GRAPH])
def test_what_cannot_be_met_says_what_could(engine):
    study = {"area": layer(AREA), "engine": engine, "cell_size": 40}

    def offered(pattern, algorithm, **more):
        with pytest.raises(InfeasibleError) as error:
            algorithm(Study(**study, **more))
        return float(re.search(pattern + r" ([\d.]+) min", str(error.value))[1])

    second = {"count": 0, "existing": layer((1500, 1000)), "second_count": 1}
    widest = offered(r"\(SEPARATION\) to", reserve_cover, separation=500, **second)
    assert widest == approx(np.hypot(1500, 1000) * WALK, rel=0.025)
    assert reserve_cover(Study(separation=widest, **study, **second), outputs=[]).numbers["SECOND_RADIUS"] > 40

    huts = layer((500, 1000), (2500, 1000))
    shortest = offered("target time to at least", fewest_sites, target=5, candidates=huts)
    assert shortest == approx(np.hypot(1000, 1000) * WALK, rel=0.025)
    assert fewest_sites(Study(target=shortest, candidates=huts, **study), outputs=[]).numbers["SITE_COUNT"] == 2

    spacing = offered("widest spacing found is", cover, count=2, depth=2, separation=500)
    assert spacing == approx(np.hypot(3000, 2000) * WALK, rel=0.025)
    assert cover(Study(count=2, depth=2, separation=spacing, time_limit=1, **study), outputs=[]).radius_min > 40


def test_demand_that_no_candidate_reaches_is_located():
    with pytest.raises(InfeasibleError, match=r'No allowed site reaches the ground at \(502300, 6650300\).*"huts"'):
        cover(
            Study(
                ISLANDS,
                count=1,
                stay_inside=True,
                cell_size=40,
                candidates=layer(SITE, name="huts"),
                demand=layer(SITE, (2300, 300)),
            )
        )


def test_wave_restarts_refuse_what_they_cannot_do():
    with pytest.raises(InputError, match=r"Wave restarts .* several sites"):
        cover(Study(layer(AREA), count=2, depth=2, method=Method.WAVE_RESTARTS, cell_size=100))


@pytest.mark.parametrize("engine", [EngineKind.GRAPH, EngineKind.STRAIGHT_LINE])
def test_a_candidate_on_an_existing_site_is_no_second_site(engine):
    given = {"existing": layer((1510, 1020)), "candidates": layer((1510, 1020), (200, 200))}
    result = cover(Study(layer(AREA), count=1, depth=2, engine=engine, cell_size=100, **given), outputs=["SITES"])
    assert points(result)[1] == approx((200, 200))
    assert warned(result, "no new site goes to feature 1")


def test_a_target_that_cannot_be_met_is_quoted_as_given():
    with pytest.raises(InfeasibleError, match="A target time of 1 min"):
        fewest_sites(Study(layer(AREA), target=1, candidates=layer(SITE), method=Method.WAVE_RESTARTS, cell_size=100))


@pytest.mark.parametrize("separation", [0, 5])
def test_backups_that_may_stand_on_their_main_sites_are_flagged(separation):
    study = Study(layer(AREA), count=1, separation=separation, cell_size=200, gap=5)
    for result in (reserve_cover(replace(study, second_count=1)), cover(replace(study, count=2, depth=2))):
        assert warned(result, "same place") == (not separation)


def test_a_target_past_the_most_sites_is_not_called_impossible(monkeypatch):
    monkeypatch.setattr(for_radius, "MOST_SITES", 3)
    with pytest.raises(InfeasibleError, match=r"too short for this search.* A careful plan might do better"):
        fewest_sites(Study(layer(AREA), target=5, cell_size=100))
