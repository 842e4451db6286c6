"""Which of a project's layers suit each input, and which one is probably meant."""

from __future__ import annotations

import re
from typing import Any

from ...solver import SitesOn, SpeedUnit
from ...solver.spec.algorithms import ALL_PARAMETERS
from .project_layers import suitable_layers

_KINDS = {each.name: each.kind for each in ALL_PARAMETERS}
# For each input, patterns of names from the surest down. A layer goes to the first input that takes it.
_NAMES = {
    "POPULATION": [r"pop|people|inhab|resid|\bwp\b|\bghs\b"],
    "SPEED": ["friction", "speed"],
    "DEM": [r"\bd[est]m\b|elev|height|srtm|altitu|\b[ns]\d\d[ew]\d\d\d\b"],
    "ROADS": [r"road|street|highway", r"trail|path|network|\blines\b"],
    "EXISTING": [r"station|clinic|ambulance|existing", r"hospital|facilit|\bfire\b|rescue|depot"],
    "OBSTACLES": [r"obstacle|\blakes?\b|\bwater\b"],
    "BARRIERS": [r"barrier|cliff|fence"],
    "DEMAND": [r"demand|village|settlement|census", r"\bplaces\b|\btowns\b|address|household|incident|\bcalls\b"],
    "AREA": [r"boundary|border|outline|^(study )?area$", r"\bpark\b|district|region|municipal|county"],
}
_WEIGHT = r"^pop|people|inhab|resid|^calls|^weight"
_ROUGH_KMH = 3.0  # off the roads, so that trails are worth taking


def guess(project: Any, chosen: dict[str, Any]) -> dict[str, Any]:
    """Return layers for inputs that the user has not `chosen`. Where two layers fit equally, neither is taken."""
    found: dict[str, Any] = {}
    for name, patterns in _NAMES.items():
        taken = [*chosen.values(), *found.values()]
        free = [each for each in suitable_layers(project, _KINDS[name]) if each.id() not in taken]
        matches = ([each for each in free if re.search(pattern, _words(each))] for pattern in patterns)
        best = next(filter(None, matches), [])
        if len(best) == 1 and name not in chosen:
            found[name] = best[0].id()
    if "friction" in _words(project.mapLayer({**found, **chosen}.get("SPEED") or "")):
        found.pop("DEM", None)  # published friction maps already allow for slope
    return found


def fitting(project: Any, data: dict[str, Any]) -> dict[str, Any]:
    """Return the settings that usually go with these layers."""
    layers = {name: project.mapLayer(data.get(name) or "") for name in _NAMES}
    found = dict[str, Any]()
    if "friction" in _words(layers["SPEED"]):
        found["SPEED_UNIT"] = int(SpeedUnit.MINUTES_PER_METRE)
    if data.get("ROADS"):
        found |= {"BASE_SPEED": _ROUGH_KMH, "SITES_ON": int(SitesOn.MOTOR_ROADS)}
    if layers["DEMAND"] is not None:
        fields = [name for name in layers["DEMAND"].fields().names() if re.search(_WEIGHT, name.casefold())]
        if len(fields) == 1:
            found["WEIGHT_FIELD"] = fields[0]
    return found


def _words(layer: Any) -> str:
    """QGIS names a file's layers "file — layer", and only the last part tells them apart."""
    name = "" if layer is None else layer.name()
    return re.sub(r"[\W_]+", " ", name.split(" \u2014 ")[-1].casefold()).strip()
