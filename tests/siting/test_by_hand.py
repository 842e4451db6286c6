"""Plans of sites that the user has arranged. The ground is flat, so times follow from distances."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from shapely.geometry import LineString, Polygon, box

from isocover.solver import GoalKind, Progress, SitesOn, Study
from isocover.solver.spec.algorithms import MOST_COVERED, RESERVE_COVER
from isocover.solver.spec.manual_sites import ManualSites
from isocover.solver.workbench import WHAT_IF, Workbench, around_manual_sites
from support import WALK, layer, points, rectangle

VILLAGES = (500, 500), (2500, 500), (4500, 500), (4500, 2500)


def bench(**study):
    demand = layer(*VILLAGES, name_=list("ABCD"), people=[10, 20, 30, 40])
    given = {"existing": layer(VILLAGES[0], name_=["Old"]), "demand": demand, "weight_field": "people", "cell_size": 50}
    return Workbench(Study(rectangle(5000, 3000), **given | study))


def ask(model, sites, algorithm=WHAT_IF, snap_m=0, **question):
    places, roles, names = zip(*sites)
    choices, early = ManualSites(layer(*places, name_=names), roles, (snap_m,) * len(sites), GoalKind.MOST_COVERED), []
    algorithm = around_manual_sites(algorithm)
    outputs = {each.name for each in algorithm.outputs}
    result, handout = model.ask(algorithm, {"target": 10, **question}, choices, outputs, early.append, Progress())
    assert [replace(each, details=()) for each in early] == [replace(handout, details=())]
    return result, handout


@pytest.mark.parametrize("engine", [1, 3])
def test_roles_and_attributes_stay_and_today_remains_the_measure(engine):
    result, handout = ask(bench(engine=engine), [((2500, 600), "existing", "Old"), ((4500, 2400), "new", None)])
    assert [result.layers["SITES"].column(name) for name in ("role", "name")] == [["existing", "new"], ["Old", None]]
    assert (result.numbers["COVERED"], result.numbers["COVERED_BEFORE"]) == approx((60, 10))
    assert result.numbers["MEAN"] == approx(
        (10 * 2002.5 + 20 * 100 + 30 * 1900 + 40 * 100) / 100 * WALK, rel=0.014
    )  # the error of 32 moves
    assert points(result, "CLOSED_SITES") == approx(np.array([VILLAGES[0]]))
    assert handout.headline == ("This plan with 2 sites reaches 60 % of people within 10 min. Today it is 10 %.",)
    assert [(row.number, row.status.text) for row in handout.sites] == [
        (1, "moves to"),
        (2, "new"),
        (None, "moves from"),
    ]


def test_the_rest_are_placed_round_the_kept_ones():
    kept = [(VILLAGES[0], "existing", "Old"), (VILLAGES[3], "new", "Mine")]
    result, handout = ask(bench(engine=1), kept, MOST_COVERED, count=1)
    assert result.layers["SITES"].column("role") == ["existing", "new", "new"]
    assert points(result)[1:] == approx(np.array([VILLAGES[3], VILLAGES[2]]), abs=40)
    assert (result.numbers["COVERED"], result.numbers["COVERED_BEFORE"]) == approx((80, 10))
    assert not result.layers["CLOSED_SITES"].rows
    assert handout.headline[1] == "No plan with the sites that you kept and 1 more can reach more than 80 %."
    assert {figure.bound for figure in handout.figures} == {None}


def test_a_reserve_site_is_measured_as_one_and_must_keep_its_distance():
    model, main = bench(engine=1), (VILLAGES[0], "existing", "Old")
    question = {"count": 0, "second_count": 0, "separation": 20}
    far, _ = ask(model, [main, (VILLAGES[2], "reserve", None)], RESERVE_COVER, **question)
    assert (far.numbers["SECOND_RADIUS"], far.cautions) == (approx(4000 * WALK, rel=0.01), ())
    assert far.radius_min == approx(4472 * WALK, rel=0.01)
    near, _ = ask(model, [main, ((1500, 500), "reserve", None)], RESERVE_COVER, **question)
    assert near.cautions == ("These sites are less than 20 min from a main site: 2.",)


def test_a_dropped_site_jumps_to_a_road_in_reach_and_is_named_if_it_may_not_stand_there():
    roads = layer(LineString([(0, 500), (5000, 500)]), highway=["primary"])
    model = bench(roads=roads, sites_on=SitesOn.MOTOR_ROADS, no_sites=layer(box(0, 2000, 99, 2099)))
    near, _ = ask(model, [((3000, 700), "new", "Mine")], snap_m=250)
    assert (points(near)[0], near.cautions) == (approx((3000, 500), abs=25), ())
    far, _ = ask(model, [((3000, 800), "new", "Mine")], snap_m=250)
    assert points(far)[0] == approx((3000, 800))
    assert far.cautions == ("These sites stand where your data allow no new site: 1.",)


def test_the_first_map_shows_what_the_outputs_will():
    sites = layer((2500, 600), (4500, 2400), name_=["Old", None])
    choices = ManualSites(sites, ("existing", "new"), (0, 0), GoalKind.MOST_COVERED)
    algorithm = around_manual_sites(WHAT_IF)
    outputs = {each.name for each in algorithm.outputs}
    maps = []
    result, _ = bench(engine=1).ask(algorithm, {"target": 10}, choices, outputs, [].append, Progress(), maps.append)
    (first,) = maps
    assert first["SITES"].rows == [(1, "existing", "Old"), (2, "new", None)]
    assert first["DEMAND_TIMES"].column("within") == [0, 1, 0, 1]
    assert first["SITES"].geometries == result.layers["SITES"].geometries
    assert first["BANDS"].rows[::-1] == result.layers["BANDS"].rows
    on_top = Polygon()
    for stacked, band in zip(first["BANDS"].geometries[::-1], result.layers["BANDS"].geometries):
        assert (stacked - on_top).symmetric_difference(band).area < 0.01
        on_top = stacked
    for rough, exact in zip(first["SERVICE_AREAS"].geometries, result.layers["SERVICE_AREAS"].geometries):
        assert rough.hausdorff_distance(exact) < 50
