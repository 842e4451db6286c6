"""Isocover places rescue points so that help arrives in time."""

from __future__ import annotations

import sys
from typing import Any

# When QGIS updates or reloads a plugin, it forgets only the modules that an `import` statement brought in. Any other,
# such as a goal, would stay, and would then work with the classes of the version before.
for _left_over in [name for name in sys.modules if name.startswith(f"{__name__}.")]:
    del sys.modules[_left_over]


def classFactory(iface: Any) -> Any:  # noqa: N802
    """QGIS's entry point. The import waits until now, so that the solver can be used without QGIS."""
    from .plugin import Plugin

    return Plugin(iface)
