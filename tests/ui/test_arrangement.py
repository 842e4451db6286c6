import pytest

from isocover.solver import Field, GoalKind, Layer
from isocover.solver.geodata.vectors import wkb
from isocover.solver.spec.roles import Role
from isocover.ui.panel.arrangement import Arrangement

FIELDS = Field("site_id", "integer"), Field("role", "text"), Field("name", "text")


def output(*sites):
    """Each site is its x, its role and its name."""
    rows = [(number, role, name) for number, (_, role, name) in enumerate(sites, 1)]
    return Layer([wkb.point(x, 0) for x, _, _ in sites], "EPSG:32632", fields=FIELDS, rows=rows)


@pytest.fixture
def plan():
    """Site 3 was chosen by hand."""
    main = output((10, "existing", "Old"), (20, "new", "Hut"), (30, "new", "Barn"))
    return Arrangement.of([main, output((40, "reserve", "Shed"))], by_hand=[3])


def places(arrangement):
    return [site.x for site in arrangement.sites]


def test_a_plans_layers_give_its_sites_with_only_the_users_attributes(plan):
    assert [site.role for site in plan.sites] == [Role.EXISTING, Role.NEW, Role.NEW, Role.RESERVE]
    assert [site.row for site in plan.sites] == [("Old",), ("Hut",), ("Barn",), ("Shed",)]
    assert (places(plan), plan.main_count, plan.numbers_by_hand()) == ([10, 20, 30, 40], 3, [3])


def test_a_moved_station_keeps_its_attributes_and_a_moved_new_site_loses_those_of_its_place(plan):
    moved = plan.moved(0, 11, 0, snap_m=5).moved(1, 21, 0, snap_m=5)
    assert [site.row for site in moved.sites[:2]] == [("Old",), (None,)]
    assert (places(moved), moved.numbers_by_hand()) == ([11, 21, 30, 40], [1, 2, 3])


def test_the_numbers_follow_a_site_that_is_closed_or_added(plan):
    assert plan.closed(0).numbers_by_hand() == [2]
    assert plan.toggled(2).added(Role.RESERVE, 50, 0, snap_m=0).numbers_by_hand() == [5]


def test_only_existing_and_chosen_sites_are_kept_and_a_second_system_keeps_all_main_ones(plan):
    assert places(plan.kept(second_system=False)) == [10, 30]
    assert places(plan.kept(second_system=True)) == [10, 20, 30]


def test_second_sites_are_numbered_after_the_main_ones_that_the_search_adds(plan):
    assert plan.toggled(3).numbers_by_hand(main_count=5) == [3, 6]


def test_the_solver_gets_each_site_with_its_role_and_how_far_it_may_jump(plan):
    manual = plan.closed(1).moved(0, 11, 2, snap_m=5).as_manual_sites(GoalKind.LEAST_MEAN)
    assert manual.sites.geometries == [wkb.point(11, 2), wkb.point(30, 0), wkb.point(40, 0)]
    assert (manual.roles, manual.snap_m) == ((Role.EXISTING, Role.NEW, Role.RESERVE), (5, 0, 0))
