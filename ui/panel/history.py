"""Undo and redo."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeVar

Step = TypeVar("Step")


class History(Generic[Step]):
    """A row of steps, of which one is the current one. A move is -1 to undo, and 1 to redo."""

    def __init__(self) -> None:
        self._steps: list[Step] = []
        self._position = -1

    def add(self, step: Step) -> None:
        """Make a step the current one. Those that were undone can no longer be redone."""
        self._position += 1
        self._steps[self._position :] = [step]

    def can_move(self, by: int) -> bool:
        return 0 <= self._position + by < len(self._steps)

    def peek(self, by: int) -> Step:
        """Return the step to which such a move would lead."""
        if not self.can_move(by):
            raise IndexError(by)
        return self._steps[self._position + by]

    def move(self, by: int) -> None:
        if self.can_move(by):
            self._position += by

    def amend(self, change: Callable[[Step], Step]) -> None:
        """Replace each step by what `change` makes of it."""
        self._steps = [change(step) for step in self._steps]
