"""Figures are written in the unit of what they measure, and rounded so that they stay true."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from isocover.solver.spec.figures import Measure


@pytest.mark.parametrize(
    ("measure", "value", "text", "as_bound"),
    [
        (Measure.SHARE, 52.04, "52 %", "52.1 %"),
        (Measure.SHARE, 99.97, "99.9 %", "100 %"),
        (Measure.MEAN, 60 * 12.37, "12.4 min", "12.3 min"),
        (Measure.MEAN, 60 * 148.4, "2 h 28 min", "2 h 28 min"),
        (Measure.RADIUS, 60 * 148.4, "2 h 29 min", "2 h 28 min"),
        (Measure.WEIGHT, 1234567.8, "1,234,568", "1,234,568"),
    ],
)
def test_a_value_and_a_bound_are_written_by_their_measure(measure, value, text, as_bound):
    assert (measure.text(value), measure.bound_text(value)) == (text, as_bound)


@pytest.mark.parametrize(
    ("measure", "before", "after", "change"),
    [
        (Measure.SHARE, 10.04, 10.06, "+0.1 points"),
        (Measure.SHARE, 10.06, 10.14, "same"),
        (Measure.MEAN, 60 * 125.4, 60 * 59.04, "\u22121 h 6 min"),
        (Measure.WEIGHT, 999.6, 2000.4, "+1,000"),
    ],
)
def test_a_change_is_that_of_the_values_as_shown(measure, before, after, change):
    assert measure.change_text(before, after) == change


def number_in(text):
    words = text.split()
    return 60 * float(words[0]) + float([*words[2:], 0][0]) if "h" in words else float(words[0])


@given(st.sampled_from([Measure.SHARE, Measure.MEAN, Measure.RADIUS]), st.floats(0.1, 100), st.floats(0, 0.01))
def test_no_value_is_shown_beyond_its_bound(measure, level, gap):
    if measure == Measure.SHARE:
        assert number_in(measure.text(level * (1 - gap))) <= number_in(measure.bound_text(level))
    else:
        assert number_in(measure.text(100 * level * (1 + gap))) >= number_in(measure.bound_text(100 * level))
