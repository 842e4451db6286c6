import os

import pytest
from hypothesis import HealthCheck, settings
from shapely.geometry import LineString

import headless

headless.load_package()

from isocover.solver import Study, cover  # noqa: E402
from support import LAKE, PARK, hills, layer, raster  # noqa: E402

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

_status = []


@pytest.fixture(scope="session")
def data():
    """The folder of public data, which is not part of the repository."""
    if not (headless.DATA / "andorra").is_dir():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"No public data in {headless.DATA}")
    return headless.DATA


@pytest.fixture(scope="session")
def qgis():
    pytest.importorskip("qgis.core", reason="needs QGIS's Python")
    return headless.start_qgis()


@pytest.fixture(scope="session")
def terrain(tmp_path_factory):
    """The study of a hilly park with a lake and a fence."""
    dem = raster(tmp_path_factory.mktemp("hills") / "dem.tif", hills, (-500, -500, 4000, 3500), 50)
    fence = layer(LineString([(1500, 0), (1700, 1200)]))
    return {"area": layer(PARK), "obstacles": layer(LAKE), "barriers": fence, "dem": dem}


@pytest.fixture(scope="session")
def result(terrain):
    """Four sites in that park, with all outputs."""
    return cover(Study(count=4, **terrain))


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """For property tests, which cannot have a new folder for each example."""
    return tmp_path_factory.mktemp("worlds")


def pytest_sessionfinish(exitstatus):
    _status.append(int(exitstatus))


@pytest.hookimpl(trylast=True)
def pytest_unconfigure():
    if _status and headless.start_qgis.cache_info().currsize:
        headless.leave(_status[0])
