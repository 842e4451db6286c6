"""Messages in their full and their brief form."""

import copy

import pytest

from isocover.solver import InputError
from isocover.solver.base.messages import joined, listing, message, plural
from isocover.solver.spec.layers import without_folders
from isocover.solver.spec.parameters import SEED


def test_the_brief_form_has_no_id_and_a_short_list():
    first = message("Change {setting}.", setting=SEED.mention)
    text = joined(
        first, "", plural(7, "{count} is late: {names}.", "{count} are late: {names}.", names=listing("abcdefg"))
    )
    assert text == 'Change "Random seed" (SEED). 7 are late: a, b, c, d, e, f, g.'
    assert text.brief == 'Change "Random seed". 7 are late: a, b, c, d, e and 2 more.'
    assert InputError(text).brief == copy.deepcopy(text).brief == text.brief


def test_a_users_text_stays_as_it_is_in_both_forms():
    name = "{count} (SEED) PERCENT"
    assert message("{name} is late.", name=name).brief == f"{name} is late."


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        ("/home/user/plans/roads.gpkg|layername=a/b", "roads.gpkg|layername=a/b"),
        (r"C:\Users\user\dem.tif", "dem.tif"),
        ("file:///home/user/calls.csv?type=csv&delimiter=/", "calls.csv?type=csv&delimiter=/"),
        ("/data/tiles/", "tiles"),
        ("/vsicurl/https://example.org/maps/dem.tif", "/vsicurl/https://example.org/maps/dem.tif"),
    ],
)
def test_a_source_is_shown_without_its_folders(source, shown):
    assert without_folders(source) == shown
