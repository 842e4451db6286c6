"""The benchmark's rows for `evaluate` on the command line as the job grows, beside release 2."""

from __future__ import annotations

import json
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import headless
from measuring import Row
from one_run import PORTO, PORTO_BOX

RELEASE_2 = "85b7e4e"
MADAGASCAR = headless.DATA / "madagascar"
MADAGASCAR_BOX = 43, -25.8, 50.7, -11.8
_PYTHON = headless.ROOT / ".venv-command" / "bin" / "python"  # QGIS's Python lacks pyogrio
_TIME_OUT = 120  # seconds
_MOST_RATIO = 3  # of the time for 1,648 sites to that for 31
_MOST_GROWTH = 12  # of time and memory, for ten times the input
_COMMAND = """
import sys
from isocover.solver.cli import main
status = main(sys.argv[1:])
print(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")))
sys.exit(status)
"""

Flags = list[object]


class _Cost(NamedTuple):
    seconds: float  # infinite if the run was stopped
    gigabytes: float

    def __str__(self) -> str:
        if self.seconds > _TIME_OUT:
            return f"over {_TIME_OUT} s"
        return f"{self.seconds:.0f} s, {self.gigabytes:.1f} GB"


def many_sites() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        checkouts = _checkouts(folder)
        study = ["--area", write_box(MADAGASCAR_BOX, folder / "area.geojson")]
        study += ["--speed", MADAGASCAR / "friction_mada_masked.tif", "--speed-unit", 2]
        study += ["--population", MADAGASCAR / "wp_2015_1x1.tif"]
        for what, target in (("", []), (", target 120 min", ["--target", 120])):
            clinics = [*study, *target, "--existing", MADAGASCAR / "ctar_metadata.csv"]
            centres = [*study, *target, "--existing", MADAGASCAR / "health_centres.csv"]
            measured, ratio, _ = _compare(clinics, centres, checkouts)
            title = f"`evaluate` in Madagascar, 31 clinics and 1,648 health centres{what}"
            yield title, measured, f"≤ {_MOST_RATIO} times", ratio <= _MOST_RATIO


def growth() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        checkouts = _checkouts(folder)
        roads = folder / "roads.gpkg"
        tenth = folder / "tenth.gpkg"
        subprocess.run(["ogr2ogr", "-q", roads, PORTO, "lines"], check=True)
        subprocess.run(["ogr2ogr", "-q", tenth, roads, "-where", "fid % 10 = 0"], check=True)

        def calls(count: int) -> Path:
            """Write the first of Porto's calls."""
            lines = PORTO.with_name("porto_calls.csv").read_text().splitlines()
            path = folder / f"{count}.csv"
            path.write_text("\n".join(lines[: count + 1]))
            return path

        area = ["--area", write_box(PORTO_BOX, folder / "area.geojson"), "--target", 4]
        on_roads = [*area, "--roads", roads]
        ten_sites = ["--existing", calls(10)]
        for what, study, flag, small, large in (
            ("30 and 300 sites on roads", on_roads, "--existing", calls(30), calls(300)),
            ("300 and 3,000 sites on roads", on_roads, "--existing", calls(300), calls(3000)),
            ("300 and 3,000 sites in straight lines", area, "--existing", calls(300), calls(3000)),
            ("5,000 and 50,000 places", [*on_roads, *ten_sites], "--demand", calls(5000), calls(50_000)),
            ("a tenth of the roads and all", [*area, *ten_sites], "--roads", tenth, roads),
        ):
            measured, *ratios = _compare([*study, flag, small], [*study, flag, large], checkouts)
            yield f"`evaluate` in Porto, {what}", measured, f"≤ {_MOST_GROWTH} times", max(ratios) <= _MOST_GROWTH


def checkout_of(commit: str, folder: Path) -> Path:
    """Unpack a commit in the folder, under the package's own name."""
    archive = folder / f"{commit}.tar"
    checkout = folder / commit / "isocover"
    subprocess.run(["git", "archive", f"--output={archive}", commit], cwd=headless.ROOT, check=True)
    shutil.unpack_archive(archive, checkout)
    return checkout


def write_box(bounds: Sequence[float], path: Path) -> Path:
    west, south, east, north = bounds
    ring = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    path.write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    return path


def _checkouts(folder: Path) -> tuple[Path, Path]:
    """Return this checkout under the package's own name, and release 2."""
    present = folder / "isocover"
    present.symlink_to(headless.ROOT)
    return present, checkout_of(RELEASE_2, folder)


def _compare(small: Flags, large: Flags, checkouts: tuple[Path, Path]) -> tuple[str, float, float]:
    """Return the row's text, and by what factors this checkout's time and memory grow."""
    present, old = checkouts
    first = _evaluate(small, present)
    second = _evaluate(large, present)
    ratio = second.seconds / first.seconds
    text = f"{first} and {second}: {ratio:.1f} times. Release 2: {_evaluate(small, old)} and {_evaluate(large, old)}"
    return text, ratio, second.gigabytes / first.gigabytes


def _evaluate(flags: Flags, checkout: Path) -> _Cost:
    with tempfile.TemporaryDirectory() as folder:
        command = [_PYTHON, "-c", _COMMAND, "evaluate", *map(str, flags), "--output", f"{folder}/plan.gpkg"]
        start = time.perf_counter()
        try:
            run = subprocess.run(command, cwd=checkout.parent, capture_output=True, check=True, timeout=_TIME_OUT)
        except subprocess.TimeoutExpired:
            return _Cost(float("inf"), float("inf"))
        seconds = time.perf_counter() - start
    kilobytes = int(run.stdout.split()[-2])
    return _Cost(seconds, kilobytes * 1024 / 1e9)
