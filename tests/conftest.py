import os

import pytest
from hypothesis import HealthCheck, settings

import headless

headless.load_package()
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


def pytest_sessionfinish(exitstatus):
    _status.append(int(exitstatus))


@pytest.hookimpl(trylast=True)
def pytest_unconfigure():
    if _status and headless.start_qgis.cache_info().currsize:
        headless.leave(_status[0])
