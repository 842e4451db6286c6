"""Whether the data are known to have changed since a plan was made.

This reads no layer, so it can be asked at any moment. The digest of a run (`digest.py`) has the last word.
"""

from __future__ import annotations

from collections import Counter
from typing import Any

from .data_parameters import DATA

State = dict[str, tuple[Any, int]]  # by parameter name: its value, and how often that layer was edited


class Staleness:
    def __init__(self) -> None:
        self.edits = Counter[str]()  # by the id of the layer
        self._states: dict[str, State] = {}  # by the digest of the data that they gave

    def count_edit(self, layer_id: str) -> None:
        self.edits[layer_id] += 1

    def state(self, data: dict[str, Any]) -> State:
        return {name: (value, self.edits[value]) for name, value in data.items() if value != DATA[name].default}

    def record(self, digest: str, state: State) -> None:
        """Note that a run which started in this state has found this digest."""
        self._states[digest] = state

    def forget_plans(self) -> None:
        self._states = {}

    def is_stale(self, digest: str, data: dict[str, Any]) -> bool:
        """A plan that came with the project is taken to fit the data as they are when this is first asked."""
        now = self.state(data)
        then = self._states.setdefault(digest, now)
        return then != now
