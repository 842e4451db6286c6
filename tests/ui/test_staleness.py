from isocover.ui.panel.staleness import Staleness

DATA = {"DEMAND": "villages", "BASE_SPEED": 4}


def after_a_run():
    staleness = Staleness()
    staleness.record("digest", staleness.state(DATA))
    return staleness


def test_a_plan_is_stale_only_while_a_setting_differs():
    staleness = after_a_run()
    assert staleness.is_stale("digest", {**DATA, "BASE_SPEED": 3})
    assert not staleness.is_stale("digest", DATA)


def test_a_default_is_the_same_as_no_value():
    assert not after_a_run().is_stale("digest", {**DATA, "ROADS": None, "SITES_ON": 0})


def test_only_edits_to_the_plans_layers_count():
    staleness = after_a_run()
    staleness.count_edit("rivers")
    assert not staleness.is_stale("digest", DATA)
    staleness.count_edit("villages")
    assert staleness.is_stale("digest", DATA)


def test_an_edit_during_the_run_makes_its_plan_stale():
    staleness = Staleness()
    at_start = staleness.state(DATA)
    staleness.count_edit("villages")
    staleness.record("digest", at_start)
    assert staleness.is_stale("digest", DATA)


def test_a_plan_that_came_with_the_project_is_fresh_until_something_changes():
    staleness = after_a_run()
    staleness.forget_plans()
    assert not staleness.is_stale("digest", {"DEMAND": "towns"})
    assert staleness.is_stale("digest", DATA)
