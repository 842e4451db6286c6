"""Plans as projects store them. Those of format 1 are real: see `tests/release_2/README.md`."""

import json
from dataclasses import replace
from functools import cache

import pytest
from pytest import approx

import headless
from isocover.solver import Study
from isocover.solver.base.progress import Progress
from isocover.solver.spec.figures import Measure, System
from isocover.solver.spec.handout import SiteStatus
from isocover.solver.workbench import Workbench
from isocover.ui.panel.questions import questions
from isocover.ui.panel.settings_format import from_text
from isocover.ui.panel.stored_plan import StoredPlan, UnknownPlanError, plan_from_version_1
from support import WALK, layer, rectangle

RELEASE_2 = json.loads((headless.ROOT / "tests" / "release_2" / "plans.json").read_text("utf-8"))
SEARCHED = [name for name, plan in RELEASE_2.items() if not plan["best"]]


def through_json(stored):
    return json.loads(json.dumps(stored))


def migrated(name):
    return StoredPlan.from_stored(through_json(plan_from_version_1(RELEASE_2[name])), str)


def figure(name, measure, new_sites=None, system=System.MAIN):
    wanted = measure, new_sites, system
    figures = migrated(name).handout.figures
    (found,) = [each for each in figures if (each.measure, each.key.new_sites, each.key.system) == wanted]
    return found


@cache
def workbench():
    """The same villages on coarse cells, since only the kinds of figure matter."""
    villages = layer((500, 500), (2500, 500), (4500, 500), (4500, 2500), people=[1000, 2000, 3000, 4000])
    study = Study(
        area=rectangle(5000, 3000), demand=villages, weight_field="people", existing=layer((500, 500)), cell_size=250
    )
    return Workbench(study)


def test_release_2_has_left_a_plan_for_each_of_its_questions():
    asked = {plan["question"] for plan in RELEASE_2.values()}
    assert asked == {"most", "move", "fewest", "mean", "worst", "curve", "today", "reserve", "double"}


@pytest.mark.parametrize("name", SEARCHED)
def test_a_migrated_plan_has_the_figures_that_the_same_question_has_now(name):
    plan = migrated(name)
    values = {key.lower(): value for key, value in plan.values.items()}
    algorithm = questions()[plan.question].algorithm
    _, now = workbench().ask(algorithm, {**values, "gap": 20}, None, {"SITES"}, lambda figures: None, Progress())
    assert [each.key for each in plan.handout.figures] == [each.key for each in now.figures]
    assert (plan.handout.weight, plan.handout.compares) == (now.weight, now.compares)


@pytest.mark.parametrize("name", RELEASE_2)
def test_a_migrated_plan_has_todays_figures_in_the_right_units(name):
    metres = [0, 2000, 4000, 4472]
    mean = sum(length * share for length, share in zip(metres, [0.1, 0.2, 0.3, 0.4]))
    assert figure(name, Measure.MEAN).before == approx(60 * WALK * mean, rel=0.02)
    assert figure(name, Measure.RADIUS).before == approx(60 * WALK * 4472, rel=0.02)
    if RELEASE_2[name]["values"]["TARGET"]:
        assert figure(name, Measure.SHARE).before == approx(10)
        assert figure(name, Measure.WEIGHT).before == approx(1000)
    handout = migrated(name).handout
    assert (list(handout.headline), list(handout.details)) == (
        RELEASE_2[name]["handout"][1],
        RELEASE_2[name]["details"],
    )


def test_a_curves_shares_are_no_longer_minutes():
    assert [figure("curve of shares", Measure.SHARE, count).after for count in (1, 2)] == approx([50, 80])
    assert [figure("long curve", Measure.SHARE, count).bound for count in (2, 4, 6)] == approx([80, 100, 100])
    assert migrated("curve of shares, dragged").best.figures == migrated("curve of shares").handout.figures


def test_a_curves_times_stay_times():
    # One site midway between Birch and Dale is 1414 m from three villages.
    assert figure("curve of longest times", Measure.RADIUS, 1).after == approx(60 * WALK * 1414, rel=0.02)
    # A site in Dale leaves half of the people 2000 m from a site.
    assert figure("curve of averages", Measure.MEAN, 1).after == approx(60 * WALK * 1000, rel=0.02)


def test_the_sites_keep_their_status_and_what_they_serve():
    assert [(row.status, row.served) for row in migrated("move").handout.sites] == [
        (SiteStatus.NEW, 10_000),
        (SiteStatus.CLOSES, None),
    ]
    assert migrated("double").handout.sites[0].status == SiteStatus.DOUBLE


def test_a_guess_that_release_2s_plans_were_made_with_becomes_a_choice():
    stored = {"version": 1, "data": {"CANDIDATES": "huts", "SITES_ON": 1}, "guessed": ["SITES_ON"], "plans": []}
    assert from_text(json.dumps(stored))[0].guessed == ["SITES_ON"]
    assert from_text(json.dumps({**stored, "plans": [RELEASE_2["most"]]}))[0].guessed == []


@pytest.mark.parametrize("name", RELEASE_2)
def test_a_new_plan_comes_back_as_it_was_stored(name):
    plan = replace(migrated(name), as_read={})
    assert StoredPlan.from_stored(through_json(plan.as_stored(str)), str) == plan


def test_the_fields_of_a_later_version_are_stored_again():
    stored = through_json(migrated("most").as_stored(str))
    handout = stored["handout"]
    for part in (stored, handout, handout["figures"][0], handout["figures"][0]["key"], handout["sites"][0]):
        part["later"] = 1
    plan = StoredPlan.from_stored(through_json(stored), str)
    assert plan == migrated("most")
    assert replace(plan, name="Option A").as_stored(str) == {**stored, "name": "Option A"}


def test_a_plan_with_a_later_question_or_measure_is_not_guessed_at():
    stored = through_json(migrated("most").as_stored(str))
    with pytest.raises(UnknownPlanError):
        StoredPlan.from_stored({**stored, "question": "busy"}, str)
    stored["handout"]["figures"][0]["key"]["measure"] = "waiting"
    with pytest.raises(UnknownPlanError):
        StoredPlan.from_stored(stored, str)
