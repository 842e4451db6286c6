"""The public functions. They import SciPy and shapely only when called, so the plugin loads without them.

Each takes a Study, the names of the `outputs` to make (all by default; numbers always are) and a Progress.
"""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from .base.errors import OUT_OF_MEMORY, InputError
from .base.messages import message
from .base.packages import require
from .base.progress import Monitor, Progress
from .spec import algorithms
from .spec.algorithms import Algorithm
from .spec.layers import Layer
from .spec.parameters import QUESTION, Parameter
from .spec.result import Result
from .spec.study import Study


def cover(study: Study, *, outputs: Iterable[str] | None = None, progress: Progress | None = None) -> Result:
    """Place `study.count` sites so that the longest travel time is as short as possible."""
    return run(algorithms.COVER, study, outputs, progress)


def evaluate(study: Study, *, outputs: Iterable[str] | None = None, progress: Progress | None = None) -> Result:
    """Measure how well `study.existing` serves the area."""
    return run(algorithms.EVALUATE, study, outputs, progress)


def fewest_sites(study: Study, *, outputs: Iterable[str] | None = None, progress: Progress | None = None) -> Result:
    """Place as few sites as will reach everything, or `study.percent` of it, within `study.target` minutes."""
    return run(algorithms.FEWEST_SITES, study, outputs, progress)


def most_covered(study: Study, *, outputs: Iterable[str] | None = None, progress: Progress | None = None) -> Result:
    """Place `study.count` sites to reach the most weight within `study.target` minutes."""
    return run(algorithms.MOST_COVERED, study, outputs, progress)


def least_mean(study: Study, *, outputs: Iterable[str] | None = None, progress: Progress | None = None) -> Result:
    """Place `study.count` sites for the least weighted mean time."""
    return run(algorithms.LEAST_MEAN, study, outputs, progress)


def trade_off(study: Study, *, outputs: Iterable[str] | None = None, progress: Progress | None = None) -> Result:
    """Solve `study.goal` for each number of new sites up to `study.count`, as `result.layers["CURVE"]`."""
    return run(algorithms.TRADE_OFF, study, outputs, progress)


def reserve_cover(study: Study, *, outputs: Iterable[str] | None = None, progress: Progress | None = None) -> Result:
    """Place main sites, then `study.second_count` stand-by sites that cover everything on their own."""
    return run(algorithms.RESERVE_COVER, study, outputs, progress)


def double_cover(study: Study, *, outputs: Iterable[str] | None = None, progress: Progress | None = None) -> Result:
    """Place main sites, then `study.second_count` more so that every point lies in two isochrones."""
    return run(algorithms.DOUBLE_COVER, study, outputs, progress)


def speed_raster(study: Study, *, progress: Progress | None = None) -> Result:
    """Give each cell one speed in km/h, as `result.rasters["OUTPUT"]`."""
    return run(algorithms.SPEED_RASTER, study, None, progress)


def read_layer(source: str | Path) -> Layer:
    """Read a vector file. The path may go on with |layername=NAME, |subset=SQL and |crs=CRS."""
    from .geodata.formats.vector_files import read_vector

    return read_vector(str(source))


class TravelModel:
    """A study's layers, read and joined once, so that further questions cost only their own waves.

    The cells are those that placing sites would take, unless the study gives a `cell_size`. Questions are answered
    one at a time, also from several threads.
    """

    def __init__(self, study: Study, *, progress: Progress | None = None) -> None:
        self._study = checked(study, [each for each in algorithms.ALL_PARAMETERS if each.name not in QUESTION])
        self._asked = study
        self._lock = threading.Lock()
        with solver() as pipeline:
            self._pipeline = pipeline.Pipeline(self._study, True, Monitor(progress or Progress()))

    def evaluate(
        self, sites: Layer, *, outputs: Iterable[str] | None = (), progress: Progress | None = None, **question: Any
    ) -> Result:
        """Measure these sites, in place of the study's own, at the cost of one wave. Only numbers, by default."""
        return self.solve("evaluate", existing=sites, outputs=outputs, progress=progress, **question)

    def solve(
        self, algorithm: str, *, outputs: Iterable[str] | None = None, progress: Progress | None = None, **question: Any
    ) -> Result:
        """Run the algorithm with this id. `question` overrides fields of the study, such as `count` or `existing`."""
        runnable = {each.id: each for each in algorithms.ALGORITHMS.values() if each.goal}
        if algorithm not in runnable:
            raise InputError(
                message("A travel model cannot run {id}. Choose from {ids}.", id=algorithm, ids=", ".join(runnable))
            )
        definition = runnable[algorithm]
        changeable = {name.lower() for name in QUESTION | {"EXISTING"}}
        if fixed := set(question) - changeable:
            raise InputError(
                message(
                    "A question cannot change {name}. Build another model for that. It can change {names}.",
                    name=min(fixed),
                    names=", ".join(sorted(changeable)),
                )
            )
        study = checked(replace(self._asked, **question), definition.parameters)
        with self._lock, solver():
            monitor = Monitor(progress or Progress())
            return self._pipeline.answer(definition, study, _wanted(definition, outputs), monitor)


def run(algorithm: Algorithm, study: Study, outputs: Iterable[str] | None, progress: Progress | None) -> Result:
    """Run any algorithm: the one path that the toolbox, the command line and the functions above all take."""
    study = checked(study, algorithm.parameters)
    wanted = _wanted(algorithm, outputs)
    with solver() as pipeline:
        return pipeline.run_once(algorithm, study, wanted, Monitor(progress or Progress()))


def checked(study: Study, parameters: Iterable[Parameter]) -> Study:
    """Return a study with only these parameters, in the form that the solver expects."""
    return Study(**{each.attribute: each.checked(getattr(study, each.attribute)) for each in parameters})


def _wanted(algorithm: Algorithm, outputs: Iterable[str] | None) -> set[str]:
    known = [output.name for output in algorithm.outputs]
    wanted = set(known if outputs is None else outputs)
    if unknown := wanted - set(known):
        raise InputError(
            message(
                "{id} has no output {name}. Choose from {names}.",
                id=algorithm.id,
                name=min(unknown),
                names=", ".join(known),
            )
        )
    return wanted


@contextlib.contextmanager
def solver() -> Iterator[Any]:
    """Yield the module that runs the stages, which cannot be imported without these packages."""
    require("numpy", "scipy", "shapely", "pyproj")
    from . import pipeline

    try:
        yield pipeline
    except MemoryError as error:
        raise InputError(OUT_OF_MEMORY) from error
