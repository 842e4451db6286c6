"""What the sentences may claim."""

from shapely.geometry import box

from isocover.solver import Study, evaluate, fewest_sites
from support import AREA, SITE, WALL, layer, warned


def test_no_new_site_has_no_bound_and_is_not_named_by_its_role():
    sites = layer(SITE, (1450, 500), role=["existing"] * 2, label=["Base", "Hut"])
    result = fewest_sites(Study(layer(AREA), target=600, existing=sites, obstacles=layer(WALL), cell_size=50))
    assert (result.numbers["SITE_COUNT"], result.lower_bound_min) == (0, None)
    assert warned(result, 'passable ground: "Hut"')


def test_sentences_do_not_round_a_miss_into_a_hit():
    study = Study(layer(box(0, 0, 3000, 4000)), existing=layer((0, 0)), target=59.75, cell_size=10)
    assert evaluate(study, outputs=[]).summary == (
        "Today's system of 1 site reaches 99.9 % of the area within 59.75 min.",
        "The longest time is 1 h, to (503000, 6654000). The average time for the area is 32.3 min.",
        "Within 59.75 min: 99.9 % of the area.",
    )
