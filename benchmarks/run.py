"""Measures Isocover against its targets and its peers, and prints one table. Start it with scripts/benchmark.

Machines are noisy, so every figure that compares times is a ratio from this one run.
"""

from __future__ import annotations

import argparse
import platform
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from shapely.geometry import Point, box
from shapely.ops import unary_union

import cases
import headless
import peers
from cities import cities, dragging
from isocover.solver import (
    Directions,
    EngineKind,
    Layer,
    Method,
    Raster,
    Result,
    Study,
    TravelModel,
    cover,
    evaluate,
    least_mean,
    most_covered,
    speed_raster,
    write_raster,
)
from isocover.solver.base.progress import Monitor
from isocover.solver.model.inputs import read_inputs
from isocover.solver.model.model import Model
from many_sites import growth, many_sites
from measuring import Row, apart, timed
from searches import five_seconds, search_growth, searches

_SPOPT_SECONDS = 180


def reference_model(**study: Any) -> Model:
    return cases.model_of(Study(**{**cases.reference(), **study}))


def gap(numbers: dict[str, Any]) -> float:
    return 100 * (numbers["RADIUS"] / numbers["LOWER_BOUND"] - 1)


@cache
def ours(count: int, time_limit: float = 60, seed: int = 0) -> tuple[Result, float]:
    return timed(lambda: cover(Study(count=count, time_limit=time_limit, seed=seed, **cases.reference())))


def reference() -> Iterator[Row]:
    engine = reference_model(directions=Directions.MOVES_48).engine

    def wave() -> float:
        return timed(lambda: engine.from_sites(np.array([engine.size // 2])), 21)[1]

    yield "One wave (48 moves)", f"{wave():.3f} s", "", None
    ours(2)  # imports and caches
    for count, most in ((1, 1), (3, 1), (5, 1), (8, 1), (12, None), (20, 1), (50, 4)):
        result, seconds = ours(count)
        measured = f"{result.radius_min:.1f} min, bound {result.lower_bound_min:.1f}, gap {gap(result.numbers):.1f} %"
        yield (
            f"n = {count}",
            f"{measured}, {seconds:.1f} s",
            f"gap ≤ {most} %" if most else "",
            most and gap(result.numbers) <= most,
        )
    gaps = [gap(ours(20, seed=seed)[0].numbers) for seed in (1, 2)]
    yield "n = 20, seeds 1 and 2", "gap {:.1f} and {:.1f} %".format(*gaps), "gap ≤ 1 %", max(gaps) <= 1
    early = [ours(20, 5, seed)[0].radius_min / ours(20)[0].radius_min - 1 for seed in range(3)]
    measured = "median {1:.1%} above the best ({0:.1%}-{2:.1%})".format(*sorted(early)).replace("%", " %")
    yield "n = 20, cut off after 5 s, seeds 0-2", measured, "≤ 5 %", np.median(early) <= 0.05
    # The machine's speed drifts from minute to minute, so each run is set against waves timed just after it.
    waves = sorted(ours(8, seed=seed)[1] / wave() for seed in range(5))
    yield (
        "n = 8 with all outputs, seeds 0-4",
        f"median {waves[2]:.0f} waves ({waves[0]:.0f}-{waves[-1]:.0f})",
        "≤ 150",
        waves[2] <= 150,
    )
    seconds = max(
        timed(lambda n=n: cover(Study(count=n, time_limit=10, **cases.reference()), outputs=[]))[1] for n in (20, 50)
    )
    yield "TIME_LIMIT = 10 s, n = 20 and 50, set-up included", f"at most {seconds:.1f} s", "≤ 11 s", seconds <= 11


def placements() -> Iterator[Row]:
    study = Study(target=90, **cases.reference())
    model, built = TravelModel(study), cases.model_of(study)
    rng, crs = np.random.default_rng(0), built.grid.crs.to_wkt()
    nodes = rng.choice(built.allowed.nodes, (100, 5))
    plans = [Layer([Point(place) for place in built.points[each] + rng.uniform(-9, 9, (5, 2))], crs) for each in nodes]
    waves = timed(lambda: [built.engine.nearest(each) for each in nodes])[1]
    seconds = timed(lambda: [model.evaluate(plan) for plan in plans])[1]
    yield "100 placements on one `TravelModel`", f"{seconds:.1f} s, {seconds / waves:.2f} times their waves", "", None


def weighted() -> Iterator[Row]:
    study = Study(count=10, target=120, **cases.madagascar())
    result, seconds = timed(lambda: most_covered(study, outputs=["SITES"]))
    checked = evaluate(replace(study, existing=result.layers["SITES"]), outputs=[]).numbers["COVERED"]
    what, measured, target, met = _covered(
        "Madagascar, 31 + 10 clinics, people within 120 min", result, seconds, 59.1, 45
    )
    yield (
        what,
        f"{measured}; `evaluate` {checked:.2f} %",
        target,
        met and abs(checked - result.numbers["COVERED"]) <= 0.5,
    )
    study = Study(count=5, target=90, **cases.reference())
    yield _covered("n = 5, area within 90 min", *timed(lambda: most_covered(study, outputs=[])), 63, 30)
    result, seconds = timed(lambda: least_mean(study, outputs=[]))
    mean, bound = result.numbers["MEAN"], result.numbers["MEAN_BOUND"]
    measured = f"{mean:.1f} min, bound {bound:.1f}, gap {100 * (mean / bound - 1):.1f} %, {seconds:.0f} s"
    yield "n = 5, least mean", measured, "≤ 81 min, gap ≤ 10 %", mean <= min(81, 1.1 * bound)
    result, seconds = timed(lambda: cover(replace(study, percent=90), outputs=[]))
    measured = f"{result.radius_min:.1f} min, bound {result.lower_bound_min:.1f}, gap {gap(result.numbers):.1f} %"
    yield "n = 5, least time for 90 % of the area", f"{measured}, {seconds:.0f} s", "", None


def _covered(name: str, result: Result, seconds: float, least: float, most_seconds: float) -> Row:
    covered, bound = result.numbers["COVERED"], result.numbers["COVERED_BOUND"]
    open_gap = 100 * (bound - covered) / (covered - (result.numbers["COVERED_BEFORE"] or 0))
    measured = f"{covered:.2f} %, bound {bound:.2f}, gap {open_gap:.1f} %, {seconds:.0f} s"
    return (
        name,
        measured,
        f"≥ {least} %, gap ≤ 1 %, {most_seconds} s",
        covered >= least and open_gap <= 1 and seconds <= most_seconds,
    )


def points() -> Iterator[Row]:
    rows = cases.table(headless.DATA / "points" / "best_known.csv")
    for name, most_gap in (("manhattan.csv", 2), ("bronx.csv", 2), ("fl1400.csv", 1)):
        own = [row for row in rows if row["file"] == name]
        solved, seconds = zip(*(timed(lambda row=row: cases.solve_points(row)) for row in own))
        values, bounds, best = np.array(solved).T
        sign = 1 if own[0]["radius_m"] else -1  # more is better, or less
        behind, gaps = 100 * sign * (1 - values / best), 100 * ((bounds / values) ** sign - 1)
        sound = (sign * (bounds - best) >= 0).all()
        measured = (
            f"at worst {behind.max():.2f} % behind, gap {gaps.max():.1f} %, {min(seconds):.0f}-{max(seconds):.0f} s; "
            f"{'no' if sound else 'a'} bound contradicts one"
        )
        met = behind.max() <= 0.5 and gaps.max() <= most_gap and sound
        yield f"`{name}`, {len(own)} best known values", measured, f"0.5 %, gap ≤ {most_gap} %", met


def paper() -> Iterator[Row]:
    for count in (8, 12, 20):
        study = Study(count=count, method=Method.WAVE_RESTARTS, time_limit=3600, **cases.reference())
        theirs, seconds = timed(lambda study=study: cover(study))
        yield _against(f"Wave restarts (100), n = {count}", count, theirs.radius_min, seconds, 20)


def spopt() -> Iterator[Row]:
    model = reference_model()
    for count in (8, 12, 20):
        radius, points, seconds = peers.best_spopt(model, count, 60)
        yield _against(f"spopt PCenter on {points} points, n = {count}", count, radius, seconds, 10)


def _against(name: str, count: int, radius: float, seconds: float, margin: float) -> Row:
    """Give our whole run, with set-up and outputs, no more time than the peer took."""
    overhead = ours(count, 1)[1] - 1
    result, own = ours(count, min(60, max(seconds - overhead, 1) * 0.9))
    below = 100 * (1 - result.radius_min / radius)
    measured = f"{radius:.1f} min in {seconds:.0f} s; ours {result.radius_min:.1f} in {own:.0f} s, {below:.0f} % below"
    return name, measured, f"≥ {margin} % below, in no more time", below >= margin and own <= seconds


def spopt_weighted() -> Iterator[Row]:
    rows = cases.table(headless.DATA / "points" / "best_known.csv")
    for name, count, model in (("manhattan.csv", "50", "MCLP"), ("fl1400.csv", "20", "PMedian")):
        row = next(each for each in rows if (each["file"], each["count"]) == (name, count))
        (value, _, _), own = timed(lambda row=row: cases.solve_points(row))
        theirs, seconds = peers.spopt_on_points(row, _SPOPT_SECONDS)
        sign = 1 if row["radius_m"] else -1
        peer = f"no answer in {seconds:.0f} s" if theirs is None else f"{theirs:,.0f} in {seconds:.0f} s"
        as_good = theirs is None or sign * (value - theirs) >= -1e-4 * theirs  # HiGHS's own tolerance
        met = as_good and (own <= seconds / 10 or seconds >= _SPOPT_SECONDS)
        yield (
            f"spopt {model} on `{name}`, n = {count}",
            f"{peer}; ours {value:,.0f} in {own:.1f} s",
            "as good, in a tenth",
            met,
        )


def grass() -> Iterator[Row]:
    inputs = read_inputs(
        Study(**{**cases.reference(), "dem": cases.SRTM, "cell_size": 30, "directions": Directions.MOVES_16}),
        False,
        Monitor(),
    )
    figures = peers.against_r_walk(inputs, timed)
    ratio = figures["ours"] / figures["r.walk"]
    measured = f"ours {figures['ours']:.2f} s, r.walk {figures['r.walk']:.2f} s, ratio {ratio:.2f}"
    yield "One wave at 30 m, 16 moves, graph building included", measured, "≤ 1", ratio <= 1
    ratio = figures["whole"] / figures["r.walk"]
    yield (
        "The same from the raw DEM to TIME, through `evaluate`",
        f"{figures['whole']:.2f} s, ratio {ratio:.2f}",
        "≤ 1.2",
        ratio <= 1.2,
    )
    for name in ("r.walk -k", "16 moves", "32 moves"):
        yield (
            f"{name} against 48 moves, Naismith-Langmuir",
            "mean {:+.1f} %, 99th percentile {:+.1f} %".format(*figures[name]),
            "",
            None,
        )


def marching() -> Iterator[Row]:
    """Compare the two engines on the rough speeds of real mountains, from the fire stations."""
    with tempfile.TemporaryDirectory() as folder:
        write_raster(speed_raster(Study(**cases.reference())).rasters["OUTPUT"], f"{folder}/speed.tif")
        given = {**cases.reference(), "dem": None, "speed": Raster(f"{folder}/speed.tif")}
        for cell in (80, 40, 20):
            study = Study(existing=cases.fire_stations(), cell_size=cell, **given)
            graph, marched = (
                evaluate(replace(study, engine=engine), outputs=[]).radius_min
                for engine in (EngineKind.GRAPH, EngineKind.FAST_MARCHING)
            )
            measured = f"{marched:.1f} against {graph:.1f} min, {100 * (marched / graph - 1):+.1f} %"
            yield f"Fast marching against the graph, 80 m speeds on {cell} m cells", measured, "", None


def large() -> Iterator[Row]:
    raw = {"count": 8, "gap": 2}
    fine = apart("andorra", cell_size=30, **raw)
    measured = f"gap {gap(fine):.1f} %, {fine['seconds']:.0f} s, {fine['bytes'] / 1e9:.2f} GB"
    met = gap(fine) <= 2 and fine["seconds"] <= 60 and fine["bytes"] < 1.5e9
    yield "Andorra at 30 m, n = 8", measured, "2 %, 60 s, 1.5 GB", met
    small, big = (apart("andorra", cell_size=cell, time_limit=600, **raw) for cell in (68.3, 21.6))
    time_ratio, memory_ratio = big["seconds"] / small["seconds"], big["bytes"] / small["bytes"]
    measured = f"time x {time_ratio:.1f}, memory x {memory_ratio:.1f}"
    yield "100,000 to 1,000,000 cells, n = 8, 2 % gap", measured, "≤ x 12", max(time_ratio, memory_ratio) <= 12


def square() -> Iterator[Row]:
    excess, longest = {}, 0.0
    for row in cases.table(headless.DATA / "square_radii.csv"):
        study = Study(Layer([box(0, 0, 1, 1)]), count=int(row["n"]), base_speed=0.06, time_limit=29)
        result, seconds = timed(lambda study=study: cover(study, outputs=["SITES"]))
        _confirm(result)
        excess[study.count], longest = 100 * (result.radius_min / float(row["radius"]) - 1), max(longest, seconds)
        print(
            f"n = {study.count}: {excess[study.count]:+.4f} %, gap {gap(result.numbers):.1f} %, {seconds:.0f} s",
            file=sys.stderr,
        )
    for counts, most in ((range(1, 14), 0.01), (range(14, 31), 0.5)):
        worst = max(counts, key=excess.get)
        yield (
            f"Unit square, n = {counts[0]}-{counts[-1]}",
            f"at worst {excess[worst]:+.4f} % (n = {worst})",
            f"≤ {most} %",
            excess[worst] <= most,
        )
    yield "Unit square, longest run", f"{longest:.1f} s", "≤ 30 s", longest <= 30


def _confirm(result: Result) -> None:
    """Check by overlay, not by Isocover's own geometry, that the circles cover the square."""
    circles = [site.buffer(result.radius_min * (1 + 1e-6), 2048) for site in result.layers["SITES"].geometries]
    if not unary_union(circles).contains(box(0, 0, 1, 1)):
        sys.exit(f"{len(circles)} circles of radius {result.radius_min} do not cover the square")


def journeys() -> Iterator[Row]:
    """Compare the logged car journeys with the model's times. This tests the friction map as much as the code."""
    log = cases.table(cases.MADAGASCAR / "ttimes_IPM.csv")
    ends = [
        Point(float(row[x]), float(row[y])) for row in log for x, y in (("LongDep", "LatDep"), ("LongAriv", "LatAriv"))
    ]
    study = Study(**{**cases.madagascar(), "existing": Layer(ends, "EPSG:4326"), "population": None})
    built = cases.model_of(study, places_sites=False)
    model = np.array(
        [built.engine.from_sites(start[None])[end] / 60 for start, end in built.existing.nodes.reshape(-1, 2)]
    )
    clock = np.array(
        [
            [np.dot([int(part) for part in row[key].split(":")], (60, 1)) for key in ("Hdepart", "Harrival")]
            for row in log
        ]
    )
    logged = (clock[:, 1] - clock[:, 0]) % 1440
    low, median, high = np.percentile(model / logged, (25, 50, 75))
    measured = (
        f"median {median:.2f}, quartiles {low:.2f}-{high:.2f}, correlation {np.corrcoef(model, logged)[0, 1]:.2f}"
    )
    yield f"Madagascar, model over logged time, {len(log)} journeys", measured, "", None
    share, *coarse = (
        evaluate(Study(target=180, cell_size=cell, **cases.madagascar()), outputs=[]).numbers["SHARE_POPULATION"]
        for cell in (0, 2500, 5000)
    )
    yield "Madagascar, people within 180 min of a clinic", f"{share:.1f} %", "62-69 %", 62 <= share <= 69
    near = all(abs(each - share) <= 2 for each in coarse)
    yield "The same on cells of 2.5 and 5 km", "{:.1f} and {:.1f} %".format(*coarse), "within 2 points", near


def drives() -> Iterator[Row]:
    for place in ("edmonton", "malta", "porto"):
        seconds, trips = cases.drives(place, streets_only=True)
        share = 100 * np.mean(abs(seconds / [float(trip["class_speed_s"]) for trip in trips] - 1) <= 0.03)
        what = f"{place.title()}, {len(trips)} drives within 3 % of OSRM at our speeds"
        yield what, f"{share:.1f} %", "≥ 97 %", share >= 97
        ratios = cases.drives(place, streets_only=False)[0] / [float(trip["osrm_car_s"]) for trip in trips]
        measured = "median {1:.2f}, nine in ten {0:.2f}-{2:.2f}".format(*np.percentile(ratios, (5, 50, 95)))
        yield "The same on default settings, over OSRM's car profile", measured, "", None


PARTS = {
    part.__name__: part
    for part in (
        reference,
        placements,
        weighted,
        searches,
        five_seconds,
        search_growth,
        points,
        paper,
        spopt,
        spopt_weighted,
        grass,
        marching,
        large,
        cities,
        dragging,
        many_sites,
        growth,
        square,
        journeys,
        drives,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    options = parser.parse_args()
    if not cases.ANDORRA.is_dir():
        parser.error(f"no public data in {headless.DATA}; see docs/benchmarks.md")
    if set(options.parts) - set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    processor = next(line for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line)
    versions = f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}"
    print(f"{processor.split(': ')[1]}, {versions}\n")
    print("| What | Measured | Target | Met |\n|---|---|---|---|")
    for name in options.parts or PARTS:
        for what, measured, target, met in PARTS[name]():
            print(
                f"| {what} | {measured} | {target} | {'' if met is None else 'yes' if met else '**no**'} |", flush=True
            )


if __name__ == "__main__":
    main()
