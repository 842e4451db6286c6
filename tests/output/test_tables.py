"""The output layers' fields."""

from dataclasses import replace

import numpy as np
from pytest import approx

from isocover.solver import Field, Study, cover, evaluate
from support import LAKE, layer, points, rectangle, shapes


def test_fields_agree_with_the_maps(result):
    sites = result.layers["SITES"]
    assert " ".join(field.name for field in sites.fields) == (
        "site_id role worst_min mean_min area_km2 lat lon served if_lost_covered road_m near"
    )
    assert max(sites.column("worst_min")) == approx(result.radius_min) == np.nanmax(result.rasters["TIME"].values)
    mean = np.average(sites.column("mean_min"), weights=sites.column("area_km2"))
    assert mean == approx(np.nanmean(result.rasters["TIME"].values), rel=0.01)
    for site, area, route in zip(*(shapes(result, name) for name in ("SITES", "SERVICE_AREAS", "WORST_ROUTES"))):
        assert area.contains(site)
        assert route.geoms[0].coords[0] == site.coords[0]
        assert not route.intersects(LAKE)
    assert result.layers["WORST_ROUTES"].column("minutes") == sites.column("worst_min")


def test_given_sites_keep_their_attributes_and_positions(terrain):
    station = layer((433.3, 1500.1), name_=["Nord"], fid=[7], role=["fire"])
    huts = layer((2801.5, 900.2), (700.0, 1400.0), name_=["Süd 山", "West"], beds=[12, 4])
    result = cover(Study(count=1, existing=station, candidates=huts, **terrain), outputs=["SITES"])
    sites = result.layers["SITES"]
    columns = {name: sites.column(name) for name in ("role", "name", "in_fid", "in_role", "beds")}
    assert columns == {
        "role": ["existing", "new"],
        "name": ["Nord", "Süd 山"],
        "in_fid": [7, None],
        "in_role": ["fire", None],
        "beds": [None, 12],
    }
    assert points(result) == approx(np.array([(433.3, 1500.1), (2801.5, 900.2)]), abs=1e-6)


def test_an_output_fed_back_again_and_again_keeps_the_users_fields_and_piles_up_none():
    sites = layer((100, 100), fid=[7], role=["volunteers"], name_=["North"])
    for _ in range(3):
        sites = evaluate(Study(rectangle(500, 500), existing=sites, cell_size=20), outputs=["SITES"]).layers["SITES"]
        # A GeoPackage adds its own row number.
        sites = replace(sites, fields=(Field("fid", "integer"), *sites.fields), rows=[(1, *row) for row in sites.rows])
    assert [sites.column(name) for name in ("in_fid", "in_role", "name")] == [[7], ["volunteers"], ["North"]]
    assert not [field.name for field in sites.fields if field.name.startswith("in_in_")]
