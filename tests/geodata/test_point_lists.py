"""Lists of places, however a spreadsheet saved them, and several layers as one."""

import pytest
import shapely.wkb
from pytest import approx

from isocover.solver import InputError, Layer, Study, evaluate, read_layer
from isocover.solver.geodata.formats.encodings import with_mended_text
from isocover.solver.geodata.vectors.merging import merge_layers
from support import EAST, NORTH, UTM, layer, rectangle


def read(tmp_path, text, encoding="utf-8", options=""):
    (tmp_path / "list.csv").write_bytes(text.encode(encoding))
    return read_layer(f"{tmp_path / 'list.csv'}{options}")


def places(found):
    return [shape and shapely.wkb.loads(shape).coords[0] for shape in found.geometries]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "name,lon,lat\nChâteau,-1.5,42.25\n",
        "Stations, 2026\n\nNAME;Latitude (WGS 84);LONGITUDE_DD\r\n;;\r\nChâteau;42,25;-1,500\r\n",
        "name\tlng\tlat\nChâteau\t1°30'W\t42° 15' 0.0'' N\n",
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    found = read(tmp_path, text, encoding)
    assert (places(found), found.crs, found.column("name")) == ([(-1.5, 42.25)], "EPSG:4326", ["Château"])
    assert bool(found.notes) == (encoding == "cp1252")


def test_rows_with_no_place_get_no_shape(tmp_path):
    found = read(tmp_path, "name,lon,lat\nA,1,2\nB,-,-\nC,,\nD,0,0\nE,n/a,N/A\nTotal,1,2\n")
    assert places(found) == [(1, 2), *[None] * 5]


def test_eastings_have_no_crs_until_one_is_given(tmp_path):
    text = "Easting;Northing\n400 500,5;4 702 000\n"
    assert read(tmp_path, text).crs is None
    found = read(tmp_path, text, options=f"|crs={UTM}")
    assert (places(found), found.crs) == ([(400500.5, 4702000)], UTM)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lon,lat\nA,1,\n", "row 2 has only one coordinate"),
        ("name,lon,lat\nA,1,5,42,3\n", "row 2 has more cells"),
        ("name,lon,lat\nA,1,2\nB,here,2\n", 'holds "here" for row 3'),
        ("lon,lat,latitude\n1,2,3\n", "more than one column"),
    ],
)
def test_what_needs_a_guess_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=f'"list.csv".*{message}'):
        read(tmp_path, text)


def test_layers_merge_across_systems_and_fields():
    first, second = layer((0, 0), Name=["a"], beds=[1]), layer((100, 0), crs="EPSG:4326", beds=[2.5], name_=["b"])
    merged = merge_layers([first, second])
    assert merged.geometries[0].distance(merged.geometries[1]) == approx(100)
    assert (merged.rows, merged.fields[1].kind) == ([("a", 1), ("b", 2.5)], "real")
    with pytest.raises(InputError, match='"bare" has no CRS'):
        merge_layers([first, Layer(first.geometries, name="bare")])


@pytest.mark.parametrize(
    ("stored", "right"),
    [
        ("Château Ñandú".encode(), "Château Ñandú"),
        ("Café".encode("cp1252"), "Café"),
        ("Škoda".encode("cp1252"), "Škoda"),
    ],
)
def test_text_that_was_taken_for_latin_1_is_mended(stored, right):
    assert with_mended_text(layer((0, 0), title=[stored.decode("latin-1")])).rows == [(right,)]
    assert with_mended_text(layer((0, 0), title=["Київ"])).rows == [("Київ",)]


def test_a_note_is_a_whole_sentence_after_the_name_of_the_layer(tmp_path):
    sites = read(tmp_path, f"name,x,y\nChâteau,{EAST + 100},{NORTH + 100}\n", "cp1252", options=f"|crs={UTM}")
    result = evaluate(Study(rectangle(1000, 1000), existing=sites), outputs=[])
    assert sites.notes[0].startswith("The text is not UTF-8")
    assert any(note.endswith(f'"list": {sites.notes[0]}') for note in result.notes)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"\xd0\xcf\x11\xe0", "old type of Excel file"), (b"PK\x03\x04", "its name does not end in .xlsx")],
)
def test_a_workbook_that_is_named_like_a_text_file_is_refused(tmp_path, content, cause):
    (tmp_path / "list.csv").write_bytes(content)
    with pytest.raises(InputError, match=f'"list.csv" cannot be read.*{cause}'):
        read_layer(str(tmp_path / "list.csv"))
