"""Finds the packages that a run needs, and says how to install one that is missing. It never installs."""

from __future__ import annotations

import importlib.util
import os
import sys

from .errors import MissingPackageError

_PROJECT = {"skfmm": "scikit-fmm"}


def installed(module: str) -> bool:
    try:
        return importlib.util.find_spec(module) is not None
    except (ImportError, ValueError):
        return False


def require(*modules: str, purpose: str = "Isocover") -> None:
    """Raise MissingPackageError, with the command for this platform, unless all can be imported."""
    missing = [_PROJECT.get(module, module) for module in modules if not installed(module)]
    if missing:
        raise MissingPackageError(
            f"{purpose} needs {' and '.join(missing)}, which this Python lacks. {_remedy(missing)}"
        )


def _remedy(names: list[str]) -> str:
    listed = " ".join(names)
    if "qgis" not in sys.modules:
        return f"Run: python -m pip install {listed}"
    # --no-deps, because a NumPy that pip has replaced breaks QGIS's Python.
    pip = f"-m pip install --user --no-deps {listed}"
    if os.path.isdir(os.path.join(sys.prefix, "conda-meta")):
        command = f"conda install -c conda-forge {listed}"
    elif sys.platform.startswith("win"):
        command = f"python {pip} (in the OSGeo4W Shell)"
    elif sys.platform == "darwin":
        command = f'"{os.path.join(os.path.dirname(sys.executable), "python")}" {pip} (in Terminal)'
    elif os.path.exists("/.flatpak-info"):
        command = f"flatpak run --command=python3 org.qgis.qgis {pip}"
    elif os.path.exists("/etc/debian_version"):
        command = "sudo apt install " + " ".join(f"python3-{name}" for name in names)
    else:
        command = f"python3 {pip}"
    return f"Close QGIS and run: {command}"
