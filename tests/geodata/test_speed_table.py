"""Speed tables, saved in the ways that people and spreadsheets save them."""

import pytest

from isocover.solver import InputError
from isocover.solver.base.progress import Monitor
from isocover.solver.geodata.formats.speed_table import Travel, read_speed_table

CLEAN = "class,label,speed,mode\n11,Forêt,2.5,WALKING\n12,Lake,0,WALKING\n1000,Trunk road,80,MOTORIZED\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
EXPECTED = {"11": Travel(2.5, False), "12": Travel(0, False), "1000": Travel(80, True)}


def read(tmp_path, content):
    (tmp_path / "speeds.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_speed_table(tmp_path / "speeds.csv", Monitor())


VARIANTS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": SEMICOLONS.encode("cp1252"),
    "semicolons": "sep=;\r\n" + SEMICOLONS.replace("\n", ";;\r\n"),
    "quoted decimal comma": CLEAN.replace("2.5", '"2,5"'),
    "letter case": CLEAN.swapcase(),
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "title": "Speeds, dry season\n\n" + CLEAN,
    "old mac": CLEAN.replace("\n", "\r"),
    "spaces": CLEAN.replace(",", " ,\u00a0"),
    "unit in header": CLEAN.replace("speed", "Speed (km/h)"),
    "float classes": CLEAN.replace("11,", "11.0,"),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_variants_give_the_clean_table(tmp_path, name):
    table = read(tmp_path, VARIANTS[name])
    assert table.entries == EXPECTED
    assert table.by_label["forêt"] == EXPECTED["11"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", 'no row that names the columns "class" and "speed"'),
        (CLEAN.replace("speed", "speed (mph)"), "in km/h"),
        ("class,speed\n", "no rows under its header"),
        (CLEAN.replace("2.5", "2,5"), "row 2 has more cells than the header"),
        (CLEAN.replace("2.5", "slow"), 'row 2 has the speed "slow"'),
        (CLEAN.replace("2.5", ""), 'row 2 has the speed ""'),
        (CLEAN.replace("80", "-80"), 'row 4 has the speed "-80"'),
        (CLEAN.replace("1000", "1.000"), 'row 4 has the class "1.000"'),
        (CLEAN + "11,Wood,3,WALKING\n", "row 5 gives class 11 a second"),
        (CLEAN.replace("MOTORIZED", "FLYING"), 'mode "FLYING"'),
        (b"PK\x03\x04broken", "cannot be read"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=f'speed table "speeds.csv".*{message}'):
        read(tmp_path, content)


def test_accessmod_tables_are_read_unchanged(data):
    names = "ts1.csv", "ts2.csv", "ts3.csv", "ts2.xlsx"
    tables = {name: read_speed_table(data / "speed_tables" / name, Monitor()) for name in names}
    for name in names[:3]:
        rows = [line.split(",") for line in (data / "speed_tables" / name).read_text("utf-8-sig").splitlines()[1:]]
        assert len(rows) > 30
        assert all(tables[name].entries[row[0]] == (float(row[2]), row[3] == "MOTORIZED") for row in rows)
    assert tables["ts2.xlsx"].entries == tables["ts2.csv"].entries
