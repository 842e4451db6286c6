"""A what-if's map comes before its files, and never enters the project."""

import pytest

from headless import render
from panel import at, attached_packages, drag_site, near, settle, sites
from support import UTM


def on_canvas(user, name):
    return next(layer for layer in user.canvas.layers() if layer.name() == name)


@pytest.mark.parametrize("cancelled", [False, True])
def test_the_first_map_stands_in_on_the_canvas_until_the_run_ends(user, cancelled):
    seen = []

    def look():
        user.panel.controller.runner.map_known.disconnect(look)
        layer = on_canvas(user, "Sites")
        new_site = list(layer.getFeatures())[-1].geometry().asPoint()
        in_project = user.project.mapLayer(layer.id()) is not None
        seen.append((new_site.distance(at(2500, 500)) < 45, in_project, user.widget("export").isEnabled(), sites(user)))
        if cancelled:
            user.press("cancel")

    user.ask("most", COUNT=1, TARGET=10)
    settle()
    user.panel.controller.runner.map_known.connect(look)
    before = sites(user)
    drag_site(user, before[-1][1:], (2500, 500))
    settle()
    assert seen == [(True, False, False, before)]
    assert sites(user) == (before if cancelled else [before[0], near("new", 2500, 500)])
    assert user.canvas.layers() == user.project.layerTreeRoot().checkedLayers()
    assert len(attached_packages(user)) == 1


def test_its_bands_have_the_colours_of_the_final_ones(user):
    pictures = []

    def draw():
        pictures.append(render([on_canvas(user, "Time bands")], user.layer("boundary"), UTM, width=200))

    user.ask("most", COUNT=1, TARGET=10)
    settle()
    user.panel.controller.runner.map_known.connect(draw)
    drag_site(user, sites(user)[-1][1:], (2500, 500))
    user.panel.controller.runner.map_known.disconnect(draw)
    settle()
    draw()
    first, final = ([picture.pixel(x, y) for x in range(200) for y in range(110)] for picture in pictures)
    assert len(set(final)) > 5
    assert sum(one == other for one, other in zip(first, final)) > 0.8 * len(final)  # all but the edges
