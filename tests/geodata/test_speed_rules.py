"""Which speed counts where a road has both a value in a field and a class, and what users are told of it."""

import pytest
from shapely.geometry import LineString

from isocover.solver import Study, evaluate
from isocover.solver.geodata.formats.speed_table import Travel
from isocover.solver.geodata.roads.speed_rules import Case, Outcome, decide
from support import layer, rectangle, warned

STREET = Travel(30, motor=True)
PATH = Travel(5, motor=False)
CLOSED = Travel(0, motor=False)
FIFTY = Travel(50, motor=True)
SIX = Travel(6, motor=False)


@pytest.mark.parametrize(
    ("case", "travel", "outcome"),
    [
        (Case(given=None, usual=None), None, Outcome.GIVEN),
        (Case(given=SIX, usual=None, is_number=True), SIX, Outcome.GIVEN),
        (Case(given=None, usual=STREET), STREET, Outcome.BORROWED),
        (Case(given=CLOSED, usual=STREET, is_limit=True, is_number=True), STREET, Outcome.BORROWED),
        (Case(given=CLOSED, usual=PATH, is_limit=True, is_number=True), PATH, Outcome.BORROWED),
        (Case(given=FIFTY, usual=PATH, is_limit=True, is_number=True), PATH, Outcome.OVERRULED),
        (Case(given=FIFTY, usual=CLOSED, is_limit=True, is_number=True), CLOSED, Outcome.OVERRULED),
        (Case(given=FIFTY, usual=PATH, is_number=True), FIFTY, Outcome.GIVEN),
        (Case(given=SIX, usual=STREET, is_number=True), Travel(6, motor=True), Outcome.GIVEN_AND_DRIVEN),
        (Case(given=PATH, usual=STREET), PATH, Outcome.GIVEN),
    ],
)
def test_the_first_rule_that_applies_decides(case, travel, outcome):
    assert decide(case) == (travel, outcome)


def test_the_speeds_that_were_used_are_reported():
    lines = [LineString([(0, y), (2000, y)]) for y in (200, 400, 600, 800)]
    classes = ["primary", "residential", "service", "footway"]
    roads = layer(*lines, name="net", highway=classes, maxspeed=["70", None, None, "50"])
    study = Study(rectangle(2000, 1000), existing=layer((0, 200)), roads=roads, road_field="maxspeed", cell_size=100)
    result = evaluate(study, outputs=[])
    assert warned(result, '"net": 2 roads have no speed in "maxspeed". Each gets the speed of its class in "highway".')
    notes = "\n".join(result.notes)
    assert '"net": 1 line has a speed limit in "maxspeed", but it is walked or closed because of its class.' in notes
    assert "They range from 5 to 70 km/h." in notes
    assert "by class, in km/h: primary 60, residential 30, service 20, footway 5." in notes
