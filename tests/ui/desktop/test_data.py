"""The data as the panel reads them, and whether it notices that they have changed."""

import pytest
from osgeo import gdal, ogr
from qgis import core
from toolbox import memory

from desktop import wait_for
from isocover.ui.panel import digest
from panel import drag_site, near, open_project, settle, sites
from support import EAST, NORTH, raster

DEPOTS = [("West", 500, 500), ("Middle", 2500, 500), ("East", 4500, 2500)]


def choose(user, name, layer):
    user.project.addMapLayer(layer)
    wait_for(lambda: user.widget(name).findText(layer.name()) >= 0)
    user.set(**{name: layer.name()})
    return layer


def depots_file(folder, separator=","):
    rows = [("name", "x", "y"), *((name, EAST + x, NORTH + y) for name, x, y in DEPOTS)]
    path = folder / "depots.csv"
    path.write_text("".join(separator.join(map(str, row)) + "\n" for row in rows))
    return path


def site_names(user):
    user.ask("today")
    assert not user.complaint
    return [site["name"] for site in user.layer("Sites").getFeatures()]


def add_to_package(package, table, heights):
    dem = raster(package.with_name(f"{table}.tif"), heights, (-500, -500, 5500, 3500), 50)
    options = [f"RASTER_TABLE={table}", "APPEND_SUBDATASET=YES"]
    gdal.Translate(str(package), dem.source, format="GPKG", outputType=gdal.GDT_Float32, creationOptions=options)


@pytest.fixture(params=["small", "large"])
def size_of_rasters(request, monkeypatch):
    """A large raster is not read for its digest, so it is known in another way."""
    if request.param == "large":
        monkeypatch.setattr(digest, "_QUICK_CELLS", 0)


@pytest.mark.parametrize("separator", [",", ";"])
def test_a_table_is_read_with_its_unsaved_edits(user, tmp_path, separator):
    table = choose(user, "EXISTING", core.QgsVectorLayer(str(depots_file(tmp_path, separator)), "depots"))
    assert site_names(user) == ["West", "Middle", "East"]
    table.startEditing()
    table.deleteFeature(2)
    table.changeAttributeValue(3, 2, str(NORTH + 500))
    assert site_names(user) == ["West", "East"]
    assert sites(user)[1] == near("existing", 4500, 500)
    table.rollBack()


@pytest.mark.parametrize("provider", ["ogr", "delimitedtext"])
def test_a_table_is_read_with_its_filter(user, tmp_path, provider):
    path = depots_file(tmp_path)
    source = str(path) if provider == "ogr" else f"{path.as_uri()}?type=csv&geomType=none"
    table = choose(user, "EXISTING", core.QgsVectorLayer(source, "depots", provider))
    assert table.setSubsetString("\"name\" <> 'West'")
    assert site_names(user) == ["Middle", "East"]
    assert table.setSubsetString("\"name\" = 'North'")
    settle()
    assert user.answer.startswith("The data have changed")
    user.ask("today")
    assert "shows no rows" in user.complaint


def test_of_a_workbook_only_the_sheet_that_was_chosen_is_read(user, tmp_path):
    path = str(tmp_path / "depots.xlsx")
    book = ogr.GetDriverByName("XLSX").CreateDataSource(path)
    for name, x, y in DEPOTS:
        sheet = book.CreateLayer(name)
        row = {"name": name, "x": EAST + x, "y": NORTH + y}
        for column in row:
            sheet.CreateField(ogr.FieldDefn(column, ogr.OFTString if column == "name" else ogr.OFTReal))
        feature = ogr.Feature(sheet.GetLayerDefn())
        for column, value in row.items():
            feature[column] = value
        sheet.CreateFeature(feature)
    del feature, sheet, book
    choose(user, "EXISTING", core.QgsVectorLayer(f"{path}|layername=Middle", "depots"))
    assert site_names(user) == ["Middle"]


def test_a_table_in_an_old_encoding_keeps_its_letters(user, tmp_path):
    (tmp_path / "depots.csv").write_bytes(f"name,x,y\nMühle,{EAST + 500},{NORTH + 500}\n".encode("cp1252"))
    choose(user, "EXISTING", core.QgsVectorLayer(str(tmp_path / "depots.csv"), "depots"))
    assert site_names(user) == ["Mühle"]
    assert "The columns x and y are read in the project's CRS." in user.answer


def test_the_project_can_be_saved_into_the_geopackage_of_its_dem(user, tmp_path, size_of_rasters):
    package = tmp_path / "all.gpkg"
    add_to_package(package, "flat", lambda x, y: 100)
    choose(user, "DEM", core.QgsRasterLayer(str(package), "flat"))
    user.ask("most", COUNT=1)
    project = f"geopackage:{package}?projectName=plan"
    assert user.project.write(project)
    drag_site(user, (4500, 2500), (4500, 500))
    assert ("reaches 40 %" in user.answer, user.complaint) == (True, "")
    assert user.project.write(project)
    open_project(user, project)
    drag_site(user, (4500, 500), (2500, 500))
    assert ("reaches 30 %" in user.answer, user.complaint) == (True, "")


def test_two_rasters_in_one_geopackage_are_different_data(user, tmp_path, size_of_rasters):
    package = tmp_path / "all.gpkg"
    add_to_package(package, "flat", lambda x, y: 100)
    add_to_package(package, "steep", lambda x, y: 0.3 * x)
    longest = {}
    for table in ("flat", "steep"):
        choose(user, "DEM", core.QgsRasterLayer(f"GPKG:{package}:{table}", table))
        user.ask("today")
        longest[table] = next(user.layer("Sites").getFeatures())["worst_min"]
    assert longest["steep"] > 2 * longest["flat"]


def test_a_guess_does_not_drop_the_possible_places_that_are_far_from_roads(user):
    street = "LINESTRING(0 500, 1000 500)", "residential"
    choose(user, "ROADS", memory("LineString", street, fields="&field=highway:string", name="tracks"))
    assert user.widget("SITES_ON").currentText() == "On motor roads"
    choose(user, "CANDIDATES", memory("Point", "POINT(900 500)", "POINT(4500 2400)", name="huts"))
    assert user.widget("SITES_ON").currentText() == "Anywhere"
    user.ask("most", COUNT=1)
    assert not user.complaint
    assert sites(user)[1] == near("new", 4500, 2400)
