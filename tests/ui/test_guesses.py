from isocover.solver import SitesOn, SpeedUnit
from isocover.solver.spec.parameters import Kind
from isocover.ui.panel.guesses import LayerFacts, update_guesses
from isocover.ui.panel.settings import Settings


def facts(name, kind, *fields):
    """The layer's id is its name."""
    kinds = {kind} if kind == Kind.RASTER else {kind, Kind.SHAPES}
    return LayerFacts(name, name, frozenset(kinds), fields)


VILLAGES = facts("Villages", Kind.POINTS, "name", "Population")
ROADS = facts("osm \u2014 roads", Kind.LINES)
DEM = facts("N42E001", Kind.RASTER)
HUTS = facts("huts", Kind.POINTS)


def guessed(*layers, settings=None, has_plan=False):
    settings = settings or Settings()
    update_guesses(settings, layers, has_plan)
    return settings


def test_layers_are_guessed_by_their_names_with_their_usual_settings():
    settings = guessed(VILLAGES, ROADS, DEM, HUTS)
    layers = {"DEMAND": VILLAGES.id, "ROADS": ROADS.id, "DEM": DEM.id}
    assert settings.data == {**layers, "WEIGHT_FIELD": "Population", "BASE_SPEED": 3, "SITES_ON": SitesOn.MOTOR_ROADS}
    assert set(settings.guessed) == set(settings.data)


def test_a_layer_of_the_wrong_kind_or_in_a_file_of_that_name_is_not_taken():
    assert guessed(facts("roads", Kind.POLYGONS), facts("roads \u2014 rivers", Kind.LINES)).data == {}


def test_the_surer_name_wins_and_equals_are_left_to_the_user():
    stations = facts("stations", Kind.POINTS)
    assert guessed(facts("hospitals", Kind.POINTS), stations).data == {"EXISTING": "stations"}
    assert guessed(facts("clinics", Kind.POINTS), stations).data == {}


def test_a_friction_map_brings_its_unit_and_needs_no_dem():
    settings = guessed(facts("walking_friction", Kind.RASTER), DEM)
    assert settings.data == {"SPEED": "walking_friction", "SPEED_UNIT": SpeedUnit.MINUTES_PER_METRE}


def test_the_users_choice_stands_even_if_it_is_none():
    settings = guessed(VILLAGES, ROADS, DEM, settings=Settings(data={"DEM": None, "BASE_SPEED": 4}))
    assert (settings.data["DEM"], settings.data["BASE_SPEED"]) == (None, 4)
    assert not {"DEM", "BASE_SPEED"} & set(settings.guessed)


def test_possible_places_end_the_guess_of_motor_roads_but_not_the_choice():
    settings = guessed(ROADS, HUTS)
    settings.choose("CANDIDATES", HUTS.id)
    assert "SITES_ON" not in guessed(ROADS, HUTS, settings=settings).data
    settings.choose("SITES_ON", 1)
    assert guessed(ROADS, HUTS, settings=settings).data["SITES_ON"] == 1


def test_a_plans_layers_change_only_by_choice():
    settings = guessed(VILLAGES, DEM)
    guessed(VILLAGES, ROADS, settings=settings, has_plan=True)
    assert settings.data == {"DEMAND": VILLAGES.id, "WEIGHT_FIELD": "Population", "DEM": DEM.id}


def test_once_all_layers_are_gone_so_are_their_settings():
    settings = guessed(VILLAGES, settings=Settings(data={"START_TIME": 2}))
    assert guessed(DEM, settings=settings, has_plan=True).data == {"DEM": DEM.id}
