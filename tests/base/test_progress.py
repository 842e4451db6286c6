"""The log, the bar and Cancel."""

import re

import pytest

from isocover.solver import CancelledError, Study, cover
from support import Log


def test_the_log_shows_both_sides_and_the_bar_moves(terrain):
    log = Log()
    cover(Study(count=14, gap=0, time_limit=3, **terrain), outputs=[], progress=log)
    assert any(re.fullmatch(r"best [\d.]+ min, none can beat [\d.]+", line) for line in log.lines)
    assert log.fractions == sorted(log.fractions)
    assert len(set(log.fractions)) > 8
    assert log.fractions[-1] == 1


@pytest.mark.parametrize("after", [0, 15, 40, 400])
def test_cancel_takes_effect_at_the_next_check(terrain, after):
    log = Log(stop_after=after)
    with pytest.raises(CancelledError):
        cover(Study(count=30, gap=0, **terrain), progress=log)
    assert log.asked == after + 1
