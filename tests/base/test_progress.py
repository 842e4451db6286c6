"""The log, the bar and Cancel."""

import re

import pytest
from shapely.geometry import Polygon

from isocover.solver import CancelledError, Study, cover
from support import Log, layer, rectangle


def test_the_log_shows_both_sides_and_the_bar_moves(terrain):
    log = Log()
    cover(Study(count=14, gap=0, time_limit=3, **terrain), outputs=[], progress=log)
    assert any(
        re.fullmatch(r"Best so far: [\d.]+ min\. No plan can be better than [\d.]+ min\.", line) for line in log.lines
    )
    assert log.fractions == sorted(log.fractions)
    assert len(set(log.fractions)) > 8
    assert log.fractions[-1] == 1


@pytest.mark.parametrize("after", [0, 15, 40, 400])
def test_cancel_takes_effect_at_the_next_check(terrain, after):
    log = Log(stop_after=after)
    with pytest.raises(CancelledError):
        cover(Study(count=30, gap=0, **terrain), progress=log)
    assert log.asked == after + 1


def test_warnings_that_can_change_a_decision_stand_apart_and_end_the_log():
    bow_tie = Polygon([(100, 100), (200, 200), (200, 100), (100, 200)])
    study = Study(
        rectangle(3000, 2000), count=1, obstacles=layer(bow_tie), demand=layer((5, 5), (9000, 0)), cell_size=50
    )
    log = Log()
    result = cover(study, outputs=[], progress=log)
    assert [("repaired" in each, each in result.cautions) for each in result.warnings] == [(True, False), (False, True)]
    assert log.lines[-2:] == ["Check before you decide:", f"- {result.cautions[0]}"]
    assert "1 point was left out" in log.lines[-1]
