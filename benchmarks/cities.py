"""The benchmark's rows for real road layers and large grids, against release 1 and against a plain copy."""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import desktop
import headless
from measuring import Row, apart, timed
from one_run import PORTO

_RELEASE_1 = "001b708"
_DROPS = (1.60, 42.567), (1.533, 42.556), (1.58, 42.535), (1.49, 42.57), (1.52, 42.507)  # in Andorra's valleys


def cities() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        copy = ["ogr2ogr", "-q", "-overwrite", "-f", "GPKG", f"{folder}/roads.gpkg", PORTO, "lines"]
        copying, ours = timed(lambda: subprocess.run(copy, check=True), 3)[1], apart("porto_in_qgis")["seconds"]
        measured = f"{ours:.1f} s, {ours / copying:.1f} times ogr2ogr's {copying:.1f} s"
        yield "`evaluate` in QGIS on Porto, with isochrones and bands", measured, "≤ 12 times", ours <= 12 * copying
        old = Path(folder) / "release-1"
        subprocess.run(["git", "archive", f"--output={old}.tar", _RELEASE_1], cwd=headless.ROOT, check=True)
        shutil.unpack_archive(f"{old}.tar", old)
        for what, case, settings, share, gigabytes in (
            ("Edmonton with population", "edmonton", {}, 0.25, np.inf),
            ("4,000,000 cells", "andorra_stations", {"cell_size": 10.78}, 0.4, 4),
            ("ten Portos, 500,000 lines", "ten_portos", {}, 0.25, 3),
        ):
            now, then = apart(case, **settings), apart(case, old, **settings)
            ratio, peak = now["seconds"] / then["seconds"], now["bytes"] / 1e9
            measured = f"{now['seconds']:.0f} s, {ratio:.2f} of release 1's {then['seconds']:.0f} s; {peak:.1f} GB"
            target = f"≤ {share}" + f", {gigabytes} GB" * (gigabytes < np.inf)
            yield f"`evaluate` on {what}, all outputs", measured, target, ratio <= share and peak <= gigabytes


def dragging() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as home:
        run = desktop.run_in_desktop(Path(home), ["cities", home], 300)
    figures_seconds, map_seconds = json.loads(run.stdout.splitlines()[-1])
    for what, seconds, most in (("figures", figures_seconds, 1), ("map", map_seconds, 3)):
        measured = f"median {np.median(seconds):.1f} s, at most {max(seconds):.1f} s"
        yield f"A site dragged in Andorra: its new {what}", measured, f"≤ {most} s", max(seconds) <= most


def _drag_in_desktop(folder: Path) -> None:
    """Print the seconds from each drop until the new figures are shown, and until the new map is."""
    user = desktop.User()
    _plan_andorra(user, folder)
    user.press("move")
    times = [_time_a_drag(user, place) for place in _DROPS]
    print(json.dumps(list(zip(*times))))


def _plan_andorra(user: desktop.User, folder: Path) -> None:
    from qgis.core import QgsRasterLayer, QgsVectorLayer

    data = shutil.copytree(headless.DATA / "andorra", folder / "andorra", copy_function=shutil.copyfile)
    names = "boundary", "lakes", "cliffs", "roads_trails", "settlements", "facilities"
    layers = {name: QgsVectorLayer(f"{data}/andorra_osm.gpkg|layername={name}", name) for name in names}
    layers["facilities"].setSubsetString("kind = 'fire_station'")
    user.project.addMapLayers([*layers.values(), QgsRasterLayer(f"{data}/N42E001.hgt", "heights")])
    user.menu("isocover")
    user.ask("most", COUNT=2, TARGET=10)
    user.canvas.setExtent(layers["boundary"].extent())


def _time_a_drag(user: desktop.User, place: tuple[float, float]) -> tuple[float, float]:
    from qgis.core import QgsPointXY

    desktop.wait_for(lambda: not user.canvas.isDrawing())
    site = list(user.layer("Sites").getFeatures())[-1]
    answer_before = user.answer
    start = time.perf_counter()
    user.drag(site.geometry().asPoint(), QgsPointXY(*place))
    desktop.wait_for(lambda: user.answer != answer_before)
    figures_seconds = time.perf_counter() - start
    user.wait()
    desktop.wait_for(user.canvas.isDrawing, 5)
    desktop.wait_for(lambda: not user.canvas.isDrawing())
    return figures_seconds, time.perf_counter() - start


if __name__ == "__main__":
    _drag_in_desktop(Path(sys.argv[1]))
