import pytest

from isocover.ui.panel.history import History


def history_of(steps):
    history = History()
    for step in steps:
        history.add(step)
    return history


@pytest.mark.parametrize("steps", ["", "a"])
def test_the_first_step_cannot_be_undone(steps):
    history = history_of(steps)
    assert (history.can_move(-1), history.can_move(1)) == (False, False)
    with pytest.raises(IndexError):
        history.peek(-1)


def test_steps_are_undone_and_redone():
    history = history_of("abc")
    history.move(-1)
    assert [history.peek(by) for by in (-1, 0, 1)] == ["a", "b", "c"]
    history.move(1)
    history.move(1)
    assert history.peek(0) == "c"


def test_a_new_step_drops_those_that_were_undone():
    history = history_of("abc")
    history.move(-1)
    history.move(-1)
    history.add("d")
    assert (history.peek(-1), history.peek(0), history.can_move(1)) == ("a", "d", False)


def test_amending_reaches_every_step():
    history = history_of("ab")
    history.amend(str.upper)
    assert (history.peek(-1), history.peek(0)) == ("A", "B")
