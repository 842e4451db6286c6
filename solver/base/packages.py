"""Finds the packages that a run needs, and says how to get one that is missing or too old. It never installs."""

from __future__ import annotations

import importlib
import importlib.util
import os
import re
import sys

from .errors import MissingPackageError
from .messages import joined, listing, message

_PROJECT = {"skfmm": "scikit-fmm"}
_OLDEST = {"numpy": "1.20", "scipy": "1.8", "shapely": "1.8", "pyproj": "3.1"}
_FAULTY = {("scipy", "1.10.0"): "1.10.1"}  # its Dijkstra can crash the process
_FLATPAK_PYTHON = "flatpak run --command=python3 org.qgis.qgis"
_PIP = "-m pip install --user --no-deps"  # no dependencies, because a NumPy that pip has replaced breaks QGIS's Python


def installed(module: str) -> bool:
    try:
        return importlib.util.find_spec(module) is not None
    except (ImportError, ValueError):
        return False


def require(*modules: str, purpose: str = "Isocover") -> None:
    """Raise MissingPackageError, with the remedy for this platform, unless all can be imported and will work."""
    faults = {module: _fault(module, purpose) for module in modules if installed(module)}
    unfit = [module for module, fault in faults.items() if fault]
    if unfit:  # a newer QGIS brings any missing ones too
        raise MissingPackageError(joined(*faults.values(), _upgrade(unfit)))
    missing = [_PROJECT.get(module, module) for module in modules if not installed(module)]
    if missing:
        cause = message("{purpose} needs {names}, which this Python lacks.", purpose=purpose, names=listing(missing))
        raise MissingPackageError(joined(cause, _install(missing)))


def _fault(module: str, purpose: str) -> str:
    """Say which version is needed, if the one here will not do."""
    if module not in _OLDEST:
        return ""
    try:
        version = importlib.import_module(module).__version__
    except (ImportError, OSError, ValueError) as error:  # as when it was built for another NumPy
        return message(
            "{purpose} needs a working {name} (this one cannot be loaded: {error}).",
            purpose=purpose,
            name=module,
            error=error,
        )
    needed = _FAULTY.get((module, version), _OLDEST[module])
    numbers = _numbers(version)
    # Some distributions build a package without its number, as "0+unknown". It is most likely a recent one.
    if not any(numbers) or numbers >= _numbers(needed):
        return ""
    return message(
        "{purpose} needs {name} {needed} or later (this Python has {version}).",
        purpose=purpose,
        name=module,
        needed=needed,
        version=version,
    )


def _numbers(version: str) -> list[int]:
    """Return the numbers with which a version begins, and not those of a commit that may follow them."""
    release = re.match(r"v?(\d+(?:\.\d+)*)", version)
    return [int(part) for part in release[1].split(".")] if release else []


def _upgrade(names: list[str]) -> str:
    """Replacing the packages that came with QGIS can break it, so the remedy there is a newer QGIS."""
    listed = " ".join(names)
    if "qgis" not in sys.modules:
        return message("Run: {command}", command=f"python -m pip install --upgrade {listed}")
    if _in_conda():
        return _close_and_run(f"conda update -c conda-forge {listed}")
    if sys.platform.startswith("win"):
        return "Install the current long-term release of QGIS from qgis.org, which has newer packages."
    if sys.platform == "darwin":
        return "Install the current QGIS for macOS from qgis.org. Its installers up to 3.40 have only old packages."
    if _in_flatpak():
        return _close_and_run(f"{_FLATPAK_PYTHON} {_PIP} --upgrade {listed}")
    return "Upgrade the system to one with newer packages, such as Debian 12 or Ubuntu 22.04, or use QGIS from conda."


def _install(names: list[str]) -> str:
    listed = " ".join(names)
    pip = f"{_PIP} {listed}"
    if "qgis" not in sys.modules:
        return message("Run: {command}", command=f"python -m pip install {listed}")
    if _in_conda():
        return _close_and_run(f"conda install -c conda-forge {listed}")
    if sys.platform.startswith("win"):
        return message("Close QGIS and run: {command} (in the OSGeo4W Shell)", command=f"python {pip}")
    if sys.platform == "darwin":
        python = os.path.join(os.path.dirname(sys.executable), "python")
        return message("Close QGIS and run: {command} (in Terminal)", command=f'"{python}" {pip}')
    if _in_flatpak():
        return _close_and_run(f"{_FLATPAK_PYTHON} {pip}")
    if os.path.exists("/etc/debian_version"):
        return _close_and_run("sudo apt install " + " ".join(f"python3-{name}" for name in names))
    return _close_and_run(f"python3 {pip}")


def _close_and_run(command: str) -> str:
    return message("Close QGIS and run: {command}", command=command)


def _in_conda() -> bool:
    return os.path.isdir(os.path.join(sys.prefix, "conda-meta"))


def _in_flatpak() -> bool:
    return os.path.exists("/.flatpak-info")
