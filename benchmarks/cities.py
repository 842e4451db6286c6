"""The benchmark's rows for real road layers and large grids, and for a site that is dragged in the panel."""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

import desktop
import headless
from many_sites import MADAGASCAR, MADAGASCAR_BOX, RELEASE_2, checkout_of, write_box
from measuring import Row, apart, timed
from one_run import PORTO

_RELEASE_1 = "001b708"
_MOST_SECONDS = 600  # for all drags in one place
_SEARCH_SECONDS = 5  # for the plan whose sites are then dragged
_REST_SECONDS = 1  # before a drag, so that QGIS has begun to draw the last plan


def cities() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        copy = ["ogr2ogr", "-q", "-overwrite", "-f", "GPKG", f"{folder}/roads.gpkg", PORTO, "lines"]
        copying, ours = timed(lambda: subprocess.run(copy, check=True), 3)[1], apart("porto_in_qgis")["seconds"]
        measured = f"{ours:.1f} s, {ours / copying:.1f} times ogr2ogr's {copying:.1f} s"
        yield "`evaluate` in QGIS on Porto, with isochrones and bands", measured, "≤ 12 times", ours <= 12 * copying
        old = checkout_of(_RELEASE_1, Path(folder))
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
    with tempfile.TemporaryDirectory() as folder:
        old = checkout_of(RELEASE_2, Path(folder))
        # This file drives that release's panel too.
        shutil.copytree(headless.ROOT / "benchmarks", old / "benchmarks", dirs_exist_ok=True)
        shutil.copyfile(headless.ROOT / "scripts" / "desktop.py", old / "scripts" / "desktop.py")
        for name, place in _PLACES.items():
            data = Path(folder) / name
            data.mkdir()
            place.write_data(data)
            figures, drawn, complete = _drags(name, data, headless.ROOT)
            old_figures, old_drawn, _ = _drags(name, data, old)
            if name == "Andorra":
                measured = f"{_spread(figures)}; release 2: {_spread(old_figures)}"
                yield f"A site dragged in {name}: its new figures", measured, "≤ 1 s", max(figures) <= 1
            measured = f"{_spread(drawn)}; all files: {_spread(complete)}; release 2: {_spread(old_drawn)}"
            yield f"A site dragged in {name}: its new map", measured, "≤ 3 s", max(drawn) <= 3


def _spread(seconds: list[float]) -> str:
    return f"median {np.median(seconds):.1f} s, at most {max(seconds):.1f} s"


def _drags(name: str, data: Path, checkout: Path) -> list[list[float]]:
    """Return what `_drag_in_desktop` prints, with the plugin of this checkout."""
    with tempfile.TemporaryDirectory() as home, mock.patch.object(headless, "ROOT", checkout):
        run = desktop.run_in_desktop(Path(home), ["cities", name, str(data)], _MOST_SECONDS)
    if run.returncode:
        raise RuntimeError(run.stderr)
    return json.loads(run.stdout.splitlines()[-1])


# Each place's files are named so that the panel guesses what they are.


def _copy_layer(source: Path, target: Path, *options: str) -> None:
    subprocess.run(["ogr2ogr", "-q", target, source, "-nln", target.stem, *options], check=True)


def _write_points(source: Path, target: Path, x: str, y: str) -> None:
    columns = ["-oo", f"X_POSSIBLE_NAMES={x}", "-oo", f"Y_POSSIBLE_NAMES={y}"]
    _copy_layer(source, target, *columns, "-a_srs", "EPSG:4326")


def _andorra(folder: Path) -> None:
    package = headless.DATA / "andorra" / "andorra_osm.gpkg"
    for name in ("boundary", "lakes", "cliffs", "roads_trails", "settlements"):
        _copy_layer(package, folder / f"{name}.gpkg", name)
    _copy_layer(package, folder / "stations.gpkg", "facilities", "-where", "kind = 'fire_station'")
    shutil.copyfile(package.with_name("N42E001.hgt"), folder / "N42E001.hgt")


def _edmonton(folder: Path) -> None:
    people = headless.DATA / "edmonton" / "people_per_cell.tif"
    shutil.copyfile(people, folder / "people.tif")
    subprocess.run(["gdaltindex", "-f", "GPKG", folder / "boundary.gpkg", people], check=True, capture_output=True)
    _write_points(people.with_name("ambulance_stations.csv"), folder / "stations.gpkg", "x", "y")
    _copy_layer(PORTO.with_name("edmonton.osm.pbf"), folder / "roads.gpkg", "lines")


def _malta(folder: Path) -> None:
    extract = PORTO.with_name("malta.osm.pbf")
    regions = "boundary = 'administrative' AND admin_level = '4'"
    _copy_layer(extract, folder / "boundary.gpkg", "multipolygons", "-where", regions)
    _copy_layer(extract, folder / "stations.gpkg", "multipolygons", "-where", "amenity = 'fire_station'")
    _copy_layer(extract, folder / "roads.gpkg", "lines")


def _madagascar(folder: Path) -> None:
    write_box(MADAGASCAR_BOX, folder / "boundary.geojson")
    _write_points(MADAGASCAR / "ctar_metadata.csv", folder / "clinics.gpkg", "LONGITUDE", "LATITUDE")
    shutil.copyfile(MADAGASCAR / "friction_mada_masked.tif", folder / "friction.tif")
    shutil.copyfile(MADAGASCAR / "wp_2015_1x1.tif", folder / "people.tif")


class _Place(NamedTuple):
    write_data: Callable[[Path], None]
    target_min: float
    drops: tuple[tuple[float, float], ...]  # longitude and latitude. The last takes an existing site, the others a new


_PLACES = {
    "Andorra": _Place(_andorra, 10, ((1.60, 42.567), (1.533, 42.556), (1.58, 42.535), (1.49, 42.57), (1.52, 42.507))),
    "Edmonton": _Place(_edmonton, 8, ((-113.6, 53.46), (-113.4, 53.6), (-113.45, 53.5), (-113.55, 53.57))),
    "Malta": _Place(_malta, 10, ((14.40, 35.885), (14.425, 35.91), (14.53, 35.86), (14.47, 35.87))),
    "Madagascar": _Place(_madagascar, 120, ((46.7, -19.0), (47.2, -21.0), (48.3, -15.5), (45.5, -23.0))),
}


def _drag_in_desktop(name: str, folder: Path) -> None:
    """Print the seconds from each drop until the new figures are shown, until the new map is, and until all is done."""
    from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer, QgsVectorLayer

    place = _PLACES[name]
    user = desktop.User()
    kinds = {".tif": QgsRasterLayer, ".hgt": QgsRasterLayer, ".gpkg": QgsVectorLayer, ".geojson": QgsVectorLayer}
    files = [path for path in sorted(folder.iterdir()) if path.suffix in kinds]
    layers = {path.stem: kinds[path.suffix](str(path), path.stem) for path in files}
    user.project.addMapLayers(list(layers.values()))
    user.menu("isocover")
    user.project.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    user.set(TIME_LIMIT=_SEARCH_SECONDS)
    user.ask("most", COUNT=2, TARGET=place.target_min)
    boundary = layers["boundary"]
    user.canvas.setExtent(user.canvas.mapSettings().layerExtentToOutputExtent(boundary, boundary.extent()))
    user.canvas.refresh()
    user.press("move")
    times = [_time_a_drag(user, -1, drop) for drop in place.drops[:-1]]
    times.append(_time_a_drag(user, 0, place.drops[-1]))
    print(json.dumps(list(zip(*times))))


def _time_a_drag(user: desktop.User, number: int, drop: tuple[float, float]) -> tuple[float, float, float]:
    from qgis.core import QgsPointXY

    def bands() -> set[str]:
        return {layer.id() for layer in user.canvas.layers() if layer.name() == "Time bands"}

    def note_drawing() -> None:
        if bands() - bands_before:
            drawn.append(time.perf_counter() - start)

    rested = time.perf_counter() + _REST_SECONDS
    desktop.wait_for(lambda: time.perf_counter() > rested and not user.canvas.isDrawing())
    sites = user.layer("Sites")
    site = list(sites.getFeatures())[number].geometry().asPoint()
    answer_before = user.answer
    bands_before = bands()
    drawn: list[float] = []
    user.canvas.mapCanvasRefreshed.connect(note_drawing)
    start = time.perf_counter()
    user.drag(user.canvas.mapSettings().layerToMapCoordinates(sites, site), QgsPointXY(*drop))
    desktop.wait_for(lambda: user.answer != answer_before)
    figures_seconds = time.perf_counter() - start
    user.wait()
    complete_seconds = time.perf_counter() - start
    desktop.wait_for(lambda: drawn)
    user.canvas.mapCanvasRefreshed.disconnect(note_drawing)
    return figures_seconds, drawn[0], complete_seconds


if __name__ == "__main__":
    _drag_in_desktop(sys.argv[1], Path(sys.argv[2]))
