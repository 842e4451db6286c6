"""One question to the set-cover methods: can so many sites cover the present witnesses at this radius?"""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum
from functools import cached_property

import numpy as np

from ...base.arrays import Array
from .proof import Proof
from .set_cover import Model, reduce_model
from .space import Space
from .swaps import SwapSearch


class Outcome(Enum):
    FOUND = 0
    IMPOSSIBLE = 1  # a proof
    UNKNOWN = 2  # the effort ran out, which proves nothing


class Question:
    """Work on a question can be resumed. Most are settled by a few swaps, so the rest is set up on demand."""

    def __init__(
        self, space: Space, radius: float, count: int, near: Array, rng: np.random.Generator, tick: Callable[[], None]
    ) -> None:
        self._model, self._relaxed = space.models(radius)
        self._exact = self._model is self._relaxed
        self._start = space.covered(near, radius)
        self._count, self._rng, self._tick = count, rng, tick
        self._swaps: SwapSearch | None = None

    @cached_property
    def reduced(self) -> Model:
        reduced = reduce_model(self._relaxed, self._tick)
        if self._exact:
            self._model, self._swaps = reduced, None
        return reduced

    @cached_property
    def proof(self) -> Proof:
        return Proof(self.reduced, self._count)

    def work(self, steps: int, branches: int) -> tuple[Outcome, Array | None]:
        """Search for so many swaps, then for so many branches; return the outcome and any sites found."""
        if steps:
            if self._swaps is None:
                self._swaps = SwapSearch(self._model, self._count, self._start[:, self._model.witnesses], self._rng)
            options = self._swaps.run(min(steps, 2 * len(self._model.covers)), self._tick)
            if options is not None:
                return Outcome.FOUND, self._model.sites[options]
        if branches:
            options = self.proof.run(branches, self._tick)
            if self.proof.impossible:
                return Outcome.IMPOSSIBLE, None
            if options is not None and self._exact:
                return Outcome.FOUND, self.reduced.sites[options]
        return Outcome.UNKNOWN, None
