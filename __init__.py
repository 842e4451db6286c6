"""Isocover places rescue points so that the worst travel time is as short as possible."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:  # noqa: N802
    """QGIS's entry point. The import waits until now, so that the solver can be used without QGIS."""
    from .plugin import Plugin

    return Plugin(iface)
