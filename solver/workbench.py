"""The travel model as the panel uses it: figures before maps, and sites arranged by hand. It is not public."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .api import TravelModel, checked, solver
from .base.progress import Monitor, Progress
from .spec.algorithms import CLOSED_SITES, EVALUATE, Algorithm
from .spec.handout import Handout
from .spec.layers import Layer
from .spec.manual_sites import ManualSites
from .spec.parameters import PERCENT
from .spec.result import Result

# Measures sites as they are arranged, against a standard for a share too.
WHAT_IF = replace(EVALUATE, parameters=(*EVALUATE.parameters, PERCENT))


def around_manual_sites(algorithm: Algorithm) -> Algorithm:
    """Fit an algorithm for sites that were chosen by hand. They need no others, and some of today's may be gone."""
    parameters = tuple(replace(each, least=0, required=False) for each in algorithm.parameters)
    return replace(algorithm, parameters=parameters, outputs=tuple(dict.fromkeys([*algorithm.outputs, CLOSED_SITES])))


class Workbench(TravelModel):
    def ask(
        self,
        algorithm: Algorithm,
        question: dict[str, Any],
        manual: ManualSites | None,
        outputs: set[str],
        show_figures: Callable[[Handout], None],
        progress: Progress,
        show_map: Callable[[dict[str, Layer]], None] | None = None,
    ) -> tuple[Result, Handout]:
        """Answer a question, around any `manual`. The figures, and then a first map, are shown once they are known."""
        study = checked(replace(self._asked, **question), algorithm.parameters)
        with self._lock, solver():
            return self._pipeline.answer_in_steps(
                algorithm, study, manual, outputs, show_figures, show_map, Monitor(progress)
            )
