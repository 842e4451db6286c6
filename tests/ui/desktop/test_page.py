"""The print layout: all of it is on the page, nothing is cut, and nothing is printed over anything else."""

import itertools
from dataclasses import replace

import pytest
from qgis import core
from qgis.PyQt.QtCore import QRectF
from toolbox import memory

from isocover.solver.spec.figures import Figure, FigureKey, Measure
from isocover.solver.spec.handout import Handout, SiteRow, SiteStatus
from isocover.ui.panel.print_layout import make_layout
from panel import print_layout

TALL = 2000, 6000  # metres
WIDE = 6000, 3000
LONG_NAME = "Centre Hospitalier de Référence du District d'Ambatofinandrahana, 12 km NW of Soavinandriana Ambony"
LONG_WORD = "W" * 130
MEASURED_DPI = 60
TOUCH = 0.01  # millimetres by which two items may overlap through rounding


class Plan:
    """All that a layout needs of a plan."""

    name = "Plan"

    def __init__(self, handout):
        self.handout = handout


def handout_with(figures=5, sites=3, cautions=0, place="Dale", weight="people"):
    key = FigureKey(Measure.SHARE)
    label = f"Share of {weight} within 2 h 30 min with only 12 new sites"
    return Handout(
        title="What does each further site add?",
        headline=(
            f"A plan with 12 new sites reaches 59.3 % of {weight} within 2 h 30 min. Today it is 41.2 %.",
            "No plan with 12 new sites can reach more than 59.4 %.",
        ),
        figures=(Figure(key, label, 41.2, 59.3, 59.4),) * figures,
        sites=tuple(SiteRow(n + 1, SiteStatus.NEW, place, "18.9137 S, 47.5361 E", 1234567) for n in range(sites)),
        weight=weight,
        cautions=("Some places to serve are isolated, and no site can reach them. " * 4,) * cautions,
        compares=True,
    )


HANDOUTS = {
    "small": handout_with(),
    "full": handout_with(figures=12, sites=41, cautions=5),
    "long names": handout_with(figures=8, sites=20, cautions=1, place=LONG_NAME, weight="people of the 2015 census"),
    "long words": replace(handout_with(place=LONG_WORD, weight=LONG_WORD[:60]), cautions=(LONG_WORD,)),
}


def map_nodes(user, size, entries):
    """Return the node of a layer of this size, with so many entries in its legend."""
    width, height = size
    layer = memory("Polygon", f"POLYGON((0 0, {width} 0, {width} {height}, 0 {height}, 0 0))")
    categories = [
        core.QgsRendererCategory(band, core.QgsFillSymbol(), f"{30 * band}\u2013{30 * band + 30} min")
        for band in range(entries)
    ]
    layer.setRenderer(core.QgsCategorizedSymbolRenderer("0", categories))
    user.project.addMapLayer(layer)
    return {"BANDS": user.project.layerTreeRoot().findLayer(layer)}


def drawn_items(layout):
    """Draw the pages first, because a legend and a scale bar take their true sizes only then."""
    for page in range(layout.pageCollection().pageCount()):
        core.QgsLayoutExporter(layout).renderPageToImage(page, dpi=MEASURED_DPI)
    items = [item for item in layout.items() if isinstance(item, core.QgsLayoutItem)]
    return [item for item in items if not isinstance(item, core.QgsLayoutItemPage)]


def box(item):
    return item.mapRectToScene(item.rect())


def assert_tidy(layout):
    items = drawn_items(layout)
    pages = [box(page).adjusted(10, 10, -10, -10) for page in layout.pageCollection().pages()]
    assert [item.id() for item in items if not any(page.contains(box(item)) for page in pages)] == []
    for one, other in itertools.combinations(items, 2):
        assert not box(one).adjusted(TOUCH, TOUCH, -TOUCH, -TOUCH).intersects(box(other)), (one.id(), other.id())
    for item in items:
        item.setVisibility(False)
    for item in items:
        if isinstance(item, (core.QgsLayoutItemLabel, core.QgsLayoutFrame)):
            assert_whole(layout, item)


def assert_whole(layout, item):
    """An item that has all the room it needs looks the same when it is given more."""
    own = box(item)
    higher = QRectF(own.x(), own.y(), own.width(), own.height() + 30)
    item.setVisibility(True)
    before = core.QgsLayoutExporter(layout).renderRegionToImage(higher, dpi=150)
    if isinstance(item, core.QgsLayoutFrame):
        assert item.multiFrame().totalSize().width() <= own.width() + 0.5
    item.attemptSetSceneRect(higher)
    after = core.QgsLayoutExporter(layout).renderRegionToImage(higher, dpi=150)
    item.setVisibility(False)
    assert before == after, item.id()


def site_cells(layout):
    return [cell.content() for row in layout.itemById("Sites").multiFrame().tableContents() for cell in row]


@pytest.mark.parametrize("size", [TALL, WIDE], ids=["tall", "wide"])
@pytest.mark.parametrize("name", HANDOUTS)
def test_all_fits_on_one_page(user, name, size):
    handout = HANDOUTS[name]
    layout = make_layout(user.project, Plan(handout), map_nodes(user, size, entries=18))
    assert layout.pageCollection().pageCount() == 1
    least_height = 50 if name == "long words" else 60  # those words alone fill half of the page
    assert box(layout.itemById("Map")).height() > least_height
    assert "".join(handout.sites[0].place.split()) in "".join("".join(site_cells(layout)).split())
    assert_tidy(layout)


@pytest.mark.parametrize("size", [TALL, WIDE], ids=["tall", "wide"])
def test_sites_that_do_not_fit_are_counted(user, size):
    cells = site_cells(make_layout(user.project, Plan(HANDOUTS["full"]), map_nodes(user, size, entries=18)))
    listed = sum(cell.startswith("Dale") for cell in cells)
    assert listed > 3
    assert f"and {41 - listed} more" in cells


@pytest.mark.parametrize(("size", "entries"), [(TALL, 120), (WIDE, 120), (WIDE, 600)])
def test_a_legend_that_cannot_fit_gets_a_page_of_its_own(user, size, entries):
    layout = make_layout(user.project, Plan(HANDOUTS["full"]), map_nodes(user, size, entries))
    assert layout.itemById("Legend").page() == 1
    assert_tidy(layout)


def test_the_page_of_a_real_plan_is_tidy_and_its_proof_is_smaller_than_its_answer(user):
    user.ask("curve", COUNT=3)
    layout = print_layout(user)
    assert_tidy(layout)
    user.ask("most", COUNT=1)
    layout = print_layout(user)
    answer, proof = (layout.itemById(name) for name in ("Answer", "More about the answer"))
    assert proof.currentText().startswith("No plan")
    assert proof.font().pointSizeF() < answer.font().pointSizeF()


@pytest.mark.parametrize("kept", [False, True], ids=["not kept", "kept"])
@pytest.mark.parametrize("removed", ["all", "the sites", "the group"])
def test_a_plan_whose_layers_were_removed_is_printed_with_its_sites(user, kept, removed):
    user.ask("most", COUNT=1)
    if kept:
        user.press("keep")
    root = user.project.layerTreeRoot()
    group = root.findGroups()[0]
    if removed == "the group":
        root.removeChildNode(group)
    else:
        user.project.removeMapLayers(group.findLayerIds() if removed == "all" else [user.layer("Sites").id()])
    layout = print_layout(user)
    assert "Sites" in [layer.name() for layer in layout.itemById("Map").layers()]


@pytest.mark.parametrize("fault", ["no layers", "none ticked", "no file"])
def test_with_nothing_to_draw_the_page_says_so(user, tmp_path, fault):
    nodes = {} if fault == "no layers" else map_nodes(user, WIDE, entries=3)
    if fault == "none ticked":
        nodes["BANDS"].setItemVisibilityChecked(False)
    if fault == "no file":
        options = core.QgsDataProvider.ProviderOptions()
        nodes["BANDS"].layer().setDataSource(str(tmp_path / "gone.gpkg"), "gone", "ogr", options)
    layout = make_layout(user.project, Plan(HANDOUTS["full"]), nodes)
    assert layout.itemById("Map").currentText().startswith("There is no map")
    assert_tidy(layout)


def test_a_single_site_is_enough_for_a_map(user):
    layer = user.project.addMapLayer(memory("Point", "POINT(5 5)"))
    layer.setRenderer(core.QgsNullSymbolRenderer())
    nodes = {"SITES": user.project.layerTreeRoot().findLayer(layer)}
    layout = make_layout(user.project, Plan(HANDOUTS["small"]), nodes)
    assert layout.itemById("Map").extent().height() > 1000
    assert_tidy(layout)


def test_a_project_with_a_plan_and_a_layout_opens_with_no_warning(user, tmp_path):
    user.ask("most", COUNT=1)
    print_layout(user)
    assert user.project.write(str(tmp_path / "plan.qgz"))
    user.iface.messageBar().clearWidgets()
    assert user.iface.addProject(str(tmp_path / "plan.qgz"))
    assert [item.text() for item in user.iface.messageBar().items()] == []
