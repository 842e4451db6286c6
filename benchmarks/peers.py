"""The peers: spopt's PCenter and GRASS's r.walk, each given the same ground as Isocover."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from shapely.geometry import Point

import headless

headless.load_package()

from isocover.solver import Direction, Layer, SlopeModel, evaluate, write_raster  # noqa: E402
from isocover.solver.base.progress import Monitor  # noqa: E402
from isocover.solver.model.inputs import Inputs  # noqa: E402
from isocover.solver.model.model import Model  # noqa: E402
from isocover.solver.model.terrain import build_terrain  # noqa: E402
from isocover.solver.travel.graph import GraphEngine  # noqa: E402
from isocover.solver.travel.links import Edges  # noqa: E402

_SPOPT = """
import json, sys, time
import numpy, pulp
from spopt.locate import PCenter
times = numpy.load(sys.argv[1])
start = time.perf_counter()
model = PCenter.from_cost_matrix(times.T, p_facilities=int(sys.argv[2])).solve(pulp.HiGHS(msg=False), results=False)
print(json.dumps([[i for i, site in enumerate(model.fac_vars) if site.value() > 0.5], time.perf_counter() - start]))
"""
_R_WALK = """
set -e
r.in.gdal -o --quiet input=dem.tif output=dem
g.region raster=dem
r.mapcalc --quiet 'friction = 0.0 * dem'
for run in 1 2 3 4 5; do
    start=$(date +%s%N)
    r.walk -k --quiet --overwrite elevation=dem friction=friction output=cost start_coordinates={},{} memory=2000
    echo $(($(date +%s%N) - start))
done >nanoseconds
r.out.bin -f --quiet input=cost output=cost.bin bytes=8 null=-1
"""


def best_spopt(model: Model, count: int, seconds: float) -> tuple[float, int, float]:
    """Solve ever denser lattices until one takes too long.

    Return the true radius in minutes of the best placement, its lattice's points, and the seconds that it took.
    """
    rows, columns = np.divmod(model.terrain.surface.cells[model.demand.nodes], model.grid.shape[1])
    best = np.inf, 0, 0.0
    for step in (36, 30, 26, 24, 22, 20, 18, 16, 14, 12):
        lattice = model.demand.nodes[(rows % step == step // 2) & (columns % step == step // 2)]
        with tempfile.NamedTemporaryFile(suffix=".npy") as file:
            np.save(file.name, [model.engine.from_sites(node[None])[lattice] / 60 for node in lattice])
            command = [headless.ROOT / ".venv-peers" / "bin" / "python", "-c", _SPOPT, file.name, str(count)]
            try:
                chosen, took = json.loads(
                    subprocess.run(command, stdout=subprocess.PIPE, timeout=seconds + 4, check=True).stdout
                )
            except subprocess.TimeoutExpired:
                break
        radius = model.engine.from_sites(lattice[chosen])[model.demand.nodes].max() / 60
        print(f"spopt, n = {count}, {len(lattice)} points: {radius:.1f} min in {took:.0f} s", file=sys.stderr)
        best = min(best, (radius, len(lattice), took))
    return best


def against_r_walk(inputs: Inputs, timed: Callable[..., tuple[Any, float]]) -> dict[str, Any]:
    """Time one wave in both programs on the same heights, and measure each against 48 moves."""
    study = replace(inputs.study, slope_model=SlopeModel.NAISMITH_LANGMUIR, base_speed=5.0)
    surface = build_terrain(replace(inputs, study=study), Monitor()).surface
    source = np.array([len(surface.cells) // 2])
    place = inputs.grid.to_map(surface.centres()[source])[0]

    def wave(moves: int, model: SlopeModel = study.slope_model) -> Any:
        ground = replace(surface, model=model)
        return GraphEngine(ground, moves, Edges(), len(ground.cells), Direction.FROM_SITES, Monitor()).from_sites(
            source
        )

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_raster(inputs.grid.raster(np.where(surface.open, surface.height, np.nan)), folder / "dem.tif")
        (folder / "walk.sh").write_text(_R_WALK.format(*place))
        command = ["grass", "--tmp-location", "XY", "--exec", "bash", "walk.sh"]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        theirs = np.fromfile(folder / "cost.bin")[surface.cells]
        figures = {"r.walk": np.median(np.loadtxt(folder / "nanoseconds")) / 1e9}
    figures["ours"] = timed(lambda: wave(16, SlopeModel.TOBLER), 5)[1]
    site = Layer([Point(place)], inputs.grid.crs.to_wkt())
    figures["whole"] = timed(lambda: evaluate(replace(inputs.study, existing=site), outputs=["TIME"]), 3)[1]
    truth = wave(48)
    far = np.isfinite(truth) & (truth > 600) & (theirs > 0)
    for label, times in (("r.walk -k", theirs), ("16 moves", wave(16)), ("32 moves", wave(32))):
        excess = 100 * (times[far] / truth[far] - 1)
        figures[label] = excess.mean(), np.percentile(excess, 99)
    return figures
