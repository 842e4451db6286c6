"""A project that release 2 saved. `tests/release_2/README.md` describes it.

Its villages are those of `tests/panel.py`, with 100 times the people. So the best sites add 40, 30 and 20 %.
"""

import shutil

import pytest
from qgis import core

import headless
from panel import drag_site, groups, near, open_project, print_layout, reopen, show_kept, sites, stored

CURVE = "With only 1 new site\n10 %\n50 %\n+40.0 points\nWith only 2 new sites\n10 %\n80 %\n+70.0 points"


@pytest.fixture
def folder(user, tmp_path):
    copy = shutil.copytree(headless.ROOT / "tests" / "release_2", tmp_path / "release_2")
    open_project(user, copy / "two_plans.qgz")
    return copy


def table_rows(layout):
    return [[cell.content() for cell in row] for table in layout.multiFrames() for row in table.tableContents()]


def test_release_2s_plans_are_shown(user, folder):
    assert stored(user)["version"] == 1
    assert (user.project.isDirty(), user.notice, user.complaint) == (False, "", "")
    assert all(layer.isValid() for layer in user.project.mapLayers().values())
    assert user.answer.startswith("1 new site gives a mean time of 12.1 min, down from 40.7 min")
    assert "Average time\n40.7 min\n12.1 min\n\u221228.6 min" in user.answer
    show_kept(user, "Plan 1")
    assert CURVE in user.answer
    assert groups(user) == [("Plan 2", False), ("Plan 1", True)]


def test_release_2s_plans_are_compared_with_each_other_and_with_a_new_one(user, folder):
    assert "Share of people within 10 min\n100 %\n50 %" in user.comparison
    user.ask("most", COUNT=2)
    assert "Share of people within 10 min\nPlan 1\n100 %\nPlan 2\n50 %\nNot kept\n80 %" in user.comparison
    assert "Plan 1\n10,000\nPlan 2\n5,000\nNot kept\n8,000" in user.comparison
    assert "different data" not in user.comparison


def test_release_2s_plans_are_dragged_also_after_they_are_saved_again(user, folder):
    drag_site(user, (4500, 2500), (2500, 500))
    assert not user.complaint
    assert "Share of people within 10 min\n10 %\n30 %\n\u221220.0 points" in user.answer
    assert sites(user) == [near("existing", 500, 500), near("new", 2500, 500)]
    reopen(user, folder / "two_plans.qgz")
    assert stored(user)["version"] == 2
    show_kept(user, "Plan 1")
    assert CURVE in user.answer
    drag_site(user, (4500, 2500), (2500, 2500))
    assert not user.complaint
    assert "Share of people within 10 min\n10 %\n60 %\n\u221240.0 points" in user.answer


def test_release_2s_plan_is_not_dragged_on_other_data(user, folder):
    user.set(BASE_SPEED=6)
    drag_site(user, (4500, 2500), (2500, 500))
    assert "The data have changed" in user.complaint


@pytest.mark.parametrize(
    ("name", "row", "site_count"),
    [
        ("Plan 1", ["With only 2 new sites", "10 %", "80 %", "+70.0 points"], 4),
        ("Plan 2", ["Average time", "40.7 min", "12.1 min", "\u221228.6 min"], 2),
    ],
)
def test_release_2s_plans_are_printed(user, folder, name, row, site_count):
    layer_count = len(user.project.mapLayers())
    show_kept(user, name)
    layout = print_layout(user)
    assert row in [cells[:4] for cells in table_rows(layout)]
    drawn = {layer.name(): layer for layer in layout.referenceMap().layers()}
    assert drawn["Sites"].featureCount() == site_count
    assert len(user.project.mapLayers()) == layer_count
    exporter = core.QgsLayoutExporter(layout)
    assert exporter.exportToPdf(str(folder / "page.pdf"), exporter.PdfExportSettings()) == exporter.Success
