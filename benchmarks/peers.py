"""The peers: spopt's models and GRASS's r.walk, each given the same ground as Isocover."""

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
from scipy.spatial.distance import cdist
from shapely.geometry import Point

import cases
import headless

headless.load_package()

from isocover.solver import Direction, Layer, SlopeModel, Study, evaluate, write_raster  # noqa: E402
from isocover.solver.base.progress import Monitor  # noqa: E402
from isocover.solver.model.inputs import Inputs  # noqa: E402
from isocover.solver.model.model import Model  # noqa: E402
from isocover.solver.model.scope import siting_scope  # noqa: E402
from isocover.solver.model.terrain import build_terrain  # noqa: E402
from isocover.solver.travel.graph import GraphEngine  # noqa: E402
from isocover.solver.travel.links import Edges  # noqa: E402

_PEERS_PYTHON = headless.ROOT / ".venv-peers" / "bin" / "python"
_SPOPT = """
import json, sys, time
import numpy, pulp
from spopt.locate import PCenter
times = numpy.load(sys.argv[1])
start = time.perf_counter()
model = PCenter.from_cost_matrix(times.T, p_facilities=int(sys.argv[2])).solve(pulp.HiGHS(msg=False), results=False)
print(json.dumps([[i for i, site in enumerate(model.fac_vars) if site.value() > 0.5], time.perf_counter() - start]))
"""
_SPOPT_ON_POINTS = """
import json, sys, time
import numpy, pulp
from spopt.locate import MCLP, PMedian
given, count, radius, limit = numpy.load(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]), float(sys.argv[4])
start = time.perf_counter()
apart, weights = given["apart"], given["weights"]
kind, sizes = (MCLP, (radius, count)) if radius else (PMedian, (count,))
model = kind.from_cost_matrix(apart, weights, *sizes)
model.solve(pulp.HiGHS(msg=False, timeLimit=max(limit - (time.perf_counter() - start), 1)), results=False)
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
    demand = siting_scope(model, model.inputs.study.min_piece, Monitor()).demand  # without the cut-off cells
    rows, columns = np.divmod(model.terrain.surface.cells[demand], model.grid.shape[1])
    best = np.inf, 0, 0.0
    for step in (36, 30, 26, 24, 22, 20, 18, 16, 14, 12):
        lattice = demand[(rows % step == step // 2) & (columns % step == step // 2)]
        with tempfile.NamedTemporaryFile(suffix=".npy") as file:
            np.save(file.name, [model.engine.from_sites(node[None])[lattice] / 60 for node in lattice])
            command = [_PEERS_PYTHON, "-c", _SPOPT, file.name, str(count)]
            try:
                chosen, took = json.loads(
                    subprocess.run(command, stdout=subprocess.PIPE, timeout=seconds + 4, check=True).stdout
                )
            except subprocess.TimeoutExpired:
                break
        radius = model.engine.from_sites(lattice[chosen])[demand].max() / 60
        if radius == np.inf:
            sys.exit("spopt's sites do not reach all demand, so the two were not given the same problem")
        print(f"spopt, n = {count}, {len(lattice)} points: {radius:.1f} min in {took:.0f} s", file=sys.stderr)
        best = min(best, (radius, len(lattice), took))
    return best


def spopt_on_points(row: dict[str, str], limit: float) -> tuple[float | None, float]:
    """Solve a row of best_known.csv on our own distances. Return the value, None if there is none, and the seconds."""
    given = cases.points(row["file"])
    model, weights = cases.model_of(Study(**given)), np.array(given["demand"].column("people"))
    apart, radius = cdist(*[model.demand.point_places] * 2), float(row["radius_m"] or 0)
    with tempfile.NamedTemporaryFile(suffix=".npz") as file:
        np.savez(file.name, apart=apart, weights=weights)
        command = [_PEERS_PYTHON, "-c", _SPOPT_ON_POINTS, file.name, row["count"], str(radius), str(limit)]
        try:
            chosen, took = json.loads(
                subprocess.run(command, stdout=subprocess.PIPE, timeout=1.2 * limit, check=True).stdout
            )
        except subprocess.TimeoutExpired:
            return None, 1.2 * limit
    if len(chosen) != int(row["count"]):
        return None, took
    nearest = apart[:, chosen].min(axis=1)
    return float(weights @ (nearest <= radius if radius else nearest)), took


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
    figures["whole"] = timed(lambda: evaluate(replace(inputs.study, existing=site), outputs=["TIME"]), 5)[1]
    truth = wave(48)
    far = np.isfinite(truth) & (truth > 600) & (theirs > 0)
    for label, times in (("r.walk -k", theirs), ("16 moves", wave(16)), ("32 moves", wave(32))):
        excess = 100 * (times[far] / truth[far] - 1)
        figures[label] = excess.mean(), np.percentile(excess, 99)
    return figures
