"""The public functions. They import SciPy and shapely only when called, so the plugin loads without them.

Each takes a Study, the names of the `outputs` to make (all by default; numbers always are) and a Progress.
"""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from .base.errors import InputError
from .base.packages import require
from .base.progress import Monitor, Progress
from .spec import algorithms
from .spec.algorithms import Algorithm
from .spec.layers import Layer
from .spec.result import Result
from .spec.study import Study


def cover(study: Study, *, outputs: Iterable[str] | None = None, progress: Progress | None = None) -> Result:
    """Place `study.count` sites for the least worst travel time."""
    return run(algorithms.COVER, study, outputs, progress)


def evaluate(study: Study, *, outputs: Iterable[str] | None = None, progress: Progress | None = None) -> Result:
    """Measure how well `study.existing` serves the area."""
    return run(algorithms.EVALUATE, study, outputs, progress)


def fewest_sites(study: Study, *, outputs: Iterable[str] | None = None, progress: Progress | None = None) -> Result:
    """Place as few sites as will reach every point within `study.target` minutes."""
    return run(algorithms.FEWEST_SITES, study, outputs, progress)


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
    from .geodata.vector_files import read_vector

    return read_vector(str(source))


def run(algorithm: Algorithm, study: Study, outputs: Iterable[str] | None, progress: Progress | None) -> Result:
    """Run any algorithm: the one path that the toolbox, the command line and the functions above all take."""
    values = {each.attribute: each.checked(getattr(study, each.attribute)) for each in algorithm.parameters}
    known = [output.name for output in algorithm.outputs]
    wanted = set(known if outputs is None else outputs)
    if wanted - set(known):
        raise InputError(f"{algorithm.id} has no output {min(wanted - set(known))}. Choose from {', '.join(known)}.")
    require("scipy", "shapely", "pyproj")
    from .planning import run_once

    try:
        return run_once(algorithm, Study(**values), wanted, Monitor(progress or Progress()))
    except MemoryError as error:
        raise InputError("The computer ran out of memory. Choose a larger cell size or a smaller area.") from error
