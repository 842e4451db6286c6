"""Runs the three examples of Lempert, Kazakov and Le (2019) on polygons of our own.

Prints tables like the paper's and draws maps like its figures. No layer has a CRS, so lengths are metres,
speeds metres a second, and times are shown in seconds. Start it with scripts/paper-examples.
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from shapely.geometry import Polygon, box

import headless

headless.load_package()

from isocover import solver  # noqa: E402

CONVEX = Polygon([(1, 6), (7, 0.5), (19, 1.5), (24, 9), (18, 17.5), (5, 16)])
BARRIERS = box(6, 4, 7, 13), Polygon([(11, 7), (19, 5.5), (19.3, 6.5), (11.3, 8)]), box(13, 10.5, 14, 16)
WIDE = Polygon([(-12, 1), (12, -7), (36, 4), (34, 27), (6, 34), (-15, 22)])
HIGHLANDS = Polygon([(0.5, 1), (5, 0), (9.6, 0.8), (10, 6), (8.8, 9.8), (1.2, 9.5), (0, 5)])
CELLS_ACROSS = 130


def linear(x: Any, y: Any) -> Any:
    return 1 + 0.1 * y


def perturbed(x: Any, y: Any) -> Any:
    return (x**2 + y**2) / (x**2 + y**2 + 1) + 0.1


def highlands(x: Any, y: Any) -> Any:
    squares = [(x - east) ** 2 + (y - north) ** 2 for east in (2.5, 7.5) for north in (2.5, 7.5)]
    total = sum(np.where(q / (1 + q) < 0.8, q / (1 + q), 0) for q in squares)
    return np.select([total == 0, total <= 0.4], [0.8, 0.4], total)


class Example:
    """An area with a speed f(x, y), solved by fast marching."""

    def __init__(self, area: Polygon, speed: Callable[..., Any], folder: Path, restarts: int) -> None:
        west, south, east, north = area.bounds
        cell = (east - west) / CELLS_ACROSS
        x, y = np.meshgrid(np.arange(west, east + cell, cell), np.arange(north, south - cell, -cell))
        path = folder / f"{speed.__name__}.tif"
        solver.write_raster(
            solver.RasterData(speed(x, y), (west - cell / 2, cell, 0, north + cell / 2, 0, -cell), None), path
        )
        self.area = area
        self._study = {
            "area": solver.Layer([area]),
            "speed": solver.Raster(str(path)),
            "speed_unit": solver.SpeedUnit.METRES_PER_SECOND,
            "engine": solver.EngineKind.FAST_MARCHING,
            "stay_inside": True,
            "restarts": restarts,
        }

    def run(self, algorithm: Callable[..., solver.Result], **more: Any) -> solver.Result:
        return algorithm(solver.Study(**{**self._study, **more}))

    def draw(self, axes: Any, result: solver.Result, title: str, barriers: Sequence[Polygon] = ()) -> None:
        zones = result.layers["EXCLUSION"].geometries if "EXCLUSION" in result.layers else []
        for shape in [*barriers, *(part for zone in zones for part in zone.geoms)]:
            axes.fill(*shape.exterior.xy, color="0.75")
        for prefix, width, marker in (("", 0.7, "o"), ("SECOND_", 2.0, "D")):
            if f"{prefix}SITES" in result.layers:
                for site, circle in zip(*(result.layers[prefix + name].geometries for name in ("SITES", "ISOCHRONES"))):
                    colour = axes.plot(*site.xy, marker, markersize=5)[0].get_color()
                    for part in circle.geoms:
                        axes.plot(*part.exterior.xy, color=colour, linewidth=width)
        axes.plot(*self.area.exterior.xy, color="black", linewidth=2.2)
        axes.set(title=title, aspect="equal")


def seconds(result: solver.Result, name: str = "RADIUS") -> float:
    return 60 * result.numbers[name]


def table(title: str, header: str, rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n{title}\n\n| {header} |\n|{'---|' * len(header.split('|'))}")
    for row in rows:
        print(
            "| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row) + " |",
            flush=True,
        )


def main(folder: Path, scratch: Path, most: int, restarts: int) -> None:
    paper = {"method": solver.Method.WAVE_RESTARTS}
    figure = Figure(figsize=(11, 9), layout="constrained")
    panels = figure.subplots(2, 2).ravel()

    first, rows = Example(CONVEX, linear, scratch, restarts), []
    for n in range(1, min(most, 9) + 1):
        walls = {"count": n, "obstacles": solver.Layer(BARRIERS)}
        walled, free = first.run(solver.cover, **walls), seconds(first.run(solver.cover, count=n))
        theirs = seconds(first.run(solver.cover, **walls, **paper))
        rows.append((n, seconds(walled), free, 100 * (seconds(walled) / free - 1), theirs))
        if n == min(most, 5):
            first.draw(panels[0], walled, f"1. Linear speed with barriers, n = {n}", BARRIERS)
    table("Example 1", "n | R | R0, no barriers | Rise, % | R by wave restarts", rows)

    second, rows = Example(WIDE, perturbed, scratch, restarts), []
    uniform = {"speed": None, "base_speed": 1.1 * 3.6, "engine": solver.EngineKind.STRAIGHT_LINE}
    for n, b in np.argwhere(np.ones((min(most, 4),) * 2)) + 1:
        question = {"count": n, "second_count": b, "separation": 5 / 60}
        bent, flat = (second.run(solver.double_cover, **question, **more) for more in ({}, uniform))
        radii = np.array([[seconds(each), seconds(each, "SECOND_RADIUS")] for each in (bent, flat)])
        rows.append((n, b, *radii[0], *(100 * (radii[0] / radii[1] - 1))))
        if n == b == min(most, 3):
            second.draw(panels[1], bent, f"2. Perturbed metric, double cover, n = b = {n}")
    table("Example 2", "n | b | R1 | R2 | R1 against speed 1.1, % | R2 against speed 1.1, %", rows)

    third, rows = Example(HIGHLANDS, highlands, scratch, restarts), []
    for n in range(1, min(most, 4) + 1):
        row = [n]
        for more in ({}, paper):
            question = {"count": n, "second_count": n, "separation": 2 / 60, **more}
            reserve, double = (third.run(each, **question) for each in (solver.reserve_cover, solver.double_cover))
            row += [seconds(reserve), seconds(reserve, "SECOND_RADIUS"), seconds(double, "SECOND_RADIUS")]
            if n == min(most, 3) and not more:
                third.draw(panels[2], reserve, f"3a. Highlands, reserve cover, n = {n}")
                third.draw(panels[3], double, f"3b. Highlands, double cover, n = {n}")
        rows.append(row)
    table("Example 3", "n | R1, main | R2, reserve | R3, double | R1 by wave restarts | R2 | R3", rows)
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "paper-examples.png", dpi=80)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where paper-examples.png goes")
    parser.add_argument("--most", type=int, default=9, help="the largest number of sites")
    parser.add_argument("--restarts", type=int, default=100)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        main(options.folder, Path(temporary), options.most, options.restarts)
