"""The look of a plan with many sites."""

from xml.etree import ElementTree

import pytest

from isocover.solver import Field, Layer
from isocover.solver.output.styles import Look, starts_hidden, style_of


def sites(existing, new):
    roles = ["existing"] * existing + ["new"] * new
    fields = Field("site_id", "integer"), Field("role", "text"), Field("minutes", "real")
    return Layer([None] * len(roles), fields=fields, rows=[(number, role, 5.0) for number, role in enumerate(roles, 1)])


def symbols(output, layer):
    return ElementTree.fromstring(style_of(output, layer, Look())).findall(".//symbol")


@pytest.mark.parametrize(
    ("existing", "new", "numbered"), [(90, 10, [True, True]), (1648, 10, [True, False]), (31, 500, [False, False])]
)
def test_existing_sites_lose_their_numbers_before_new_ones_do(existing, new, numbered):
    new_then_existing = symbols("SITES", sites(existing, new))
    assert [symbol.find("layer[@class='FontMarker']") is not None for symbol in new_then_existing] == numbered


@pytest.mark.parametrize(("count", "entries", "hidden"), [(100, 100, False), (101, 1, True)])
def test_many_isochrones_share_one_symbol_and_many_service_areas_are_hidden(count, entries, hidden):
    layer = sites(count, 0)
    assert len(symbols("ISOCHRONES", layer)) == entries
    assert starts_hidden("SERVICE_AREAS", {"SERVICE_AREAS": layer, "BANDS": layer}, on_roads=False) == hidden
