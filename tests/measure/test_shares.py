"""Shares of the demand."""

import pytest
from pytest import approx
from shapely.geometry import LineString, box

from isocover.solver import Study, evaluate
from support import AREA, WALK, layer


@pytest.mark.parametrize(
    ("demand", "name"),
    [
        ([(300, 500), (300, 500), (1300, 500), (2500, 500)], "points"),
        ([LineString([(100, 500), (1300, 500)]), LineString([(2300, 500), (2700, 500)])], "lines"),
        ([box(100, 480, 1300, 520), box(2300, 480, 2700, 520)], "polygons"),
        ([box(100, 499, 1300, 501), box(2300, 499, 2700, 501)], "polygons"),
    ],
)
def test_unreached_demand_counts_against_its_share(demand, name):
    """Half is within 800 m of the site, a quarter is further, and a quarter lies beyond the river."""
    given = {"existing": layer((100, 500)), "barriers": layer(LineString([(2000, -900), (2000, 2900)]))}
    study = Study(layer(AREA), demand=layer(*demand), target=800 * WALK, cell_size=20, **given)
    result = evaluate(study, outputs=["REPORT"])
    assert result.numbers["SHARE_DEMAND"] == approx(50, abs=1)
    assert float(result.summary[1].split()[0]) == approx(25, abs=0.5)
    what = "the places" if name == "points" else f"the {name} to serve"
    assert result.summary[1].endswith(f"of {what} cannot be reached at all.")
    assert ("place beyond 9.6 min" in result.report) == (name == "points")


@pytest.mark.parametrize(
    "far", [[box(2000, 500, 2002, 1500)], [box(x, 500, x + 20, 520) for x in range(2000, 2500, 100)]]
)
def test_small_and_thin_demand_polygons_count_by_their_size(far):
    demand = layer(box(0, 0, 300, 300), *far)
    result = evaluate(Study(layer(AREA), existing=layer((0, 0)), demand=demand, target=10, cell_size=50), outputs=[])
    assert result.numbers["SHARE_DEMAND"] == approx(100 * 90_000 / 92_000)
