"""Finds the packages that a run needs, and says how to get one that is missing or too old. It never installs."""

from __future__ import annotations

import importlib
import importlib.util
import os
import re
import sys

from .errors import MissingPackageError

_PROJECT = {"skfmm": "scikit-fmm"}
_OLDEST = {"numpy": "1.20", "scipy": "1.8", "shapely": "1.8", "pyproj": "3.1"}
_FAULTY = {("scipy", "1.10.0"): "1.10.1"}  # its Dijkstra can crash the process
_PIP = "-m pip install --user --no-deps"  # no dependencies, because a NumPy that pip has replaced breaks QGIS's Python


def installed(module: str) -> bool:
    try:
        return importlib.util.find_spec(module) is not None
    except (ImportError, ValueError):
        return False


def require(*modules: str, purpose: str = "Isocover") -> None:
    """Raise MissingPackageError, with the remedy for this platform, unless all can be imported and will work."""
    missing = [_PROJECT.get(module, module) for module in modules if not installed(module)]
    old = {module: need for module in modules if installed(module) and (need := _unmet_need(module))}
    if old:  # a newer QGIS brings the missing ones too
        raise MissingPackageError(f"{purpose} needs {' and '.join(old.values())}. {_upgrade(list(old))}")
    if missing:
        raise MissingPackageError(
            f"{purpose} needs {' and '.join(missing)}, which this Python lacks. {_remedy(missing)}"
        )


def _unmet_need(module: str) -> str:
    """Say which version is needed, if the one here will not do."""
    if module not in _OLDEST:
        return ""
    try:
        version = importlib.import_module(module).__version__
    except (ImportError, OSError, ValueError) as error:  # as when it was built for another NumPy
        return f"a working {module} (this one cannot be loaded: {error})"
    needed = _FAULTY.get((module, version), _OLDEST[module])
    return f"{module} {needed} or later (this Python has {version})" if _numbers(version) < _numbers(needed) else ""


def _numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:3]]


def _upgrade(names: list[str]) -> str:
    """Replacing the packages that came with QGIS can break it, so the remedy there is a newer QGIS."""
    if "qgis" not in sys.modules:
        return f"Run: python -m pip install --upgrade {' '.join(names)}"
    if _in_conda():
        return f"Close QGIS and run: conda update -c conda-forge {' '.join(names)}"
    if sys.platform.startswith("win"):
        return "Install the current long-term release of QGIS from qgis.org, which has newer packages."
    if sys.platform == "darwin":
        return "Install the current QGIS for macOS from qgis.org. Its installers up to 3.40 have only old packages."
    if _in_flatpak():
        return f"Close QGIS and run: flatpak run --command=python3 org.qgis.qgis {_PIP} --upgrade {' '.join(names)}"
    return "Upgrade the system to one with newer packages, such as Debian 12 or Ubuntu 22.04, or use QGIS from conda."


def _in_conda() -> bool:
    return os.path.isdir(os.path.join(sys.prefix, "conda-meta"))


def _in_flatpak() -> bool:
    return os.path.exists("/.flatpak-info")


def _remedy(names: list[str]) -> str:
    listed = " ".join(names)
    if "qgis" not in sys.modules:
        return f"Run: python -m pip install {listed}"
    pip = f"{_PIP} {listed}"
    if _in_conda():
        command = f"conda install -c conda-forge {listed}"
    elif sys.platform.startswith("win"):
        command = f"python {pip} (in the OSGeo4W Shell)"
    elif sys.platform == "darwin":
        command = f'"{os.path.join(os.path.dirname(sys.executable), "python")}" {pip} (in Terminal)'
    elif _in_flatpak():
        command = f"flatpak run --command=python3 org.qgis.qgis {pip}"
    elif os.path.exists("/etc/debian_version"):
        command = "sudo apt install " + " ".join(f"python3-{name}" for name in names)
    else:
        command = f"python3 {pip}"
    return f"Close QGIS and run: {command}"
