"""Which of a project's layers is probably meant for each input, and the settings that usually go with them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...solver import SitesOn, SpeedUnit
from ...solver.spec.parameters import Kind
from .data_parameters import DATA, LAYER_KINDS
from .settings import Settings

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
_WEIGHT_FIELD = r"^pop|people|inhab|resid|^calls|^weight"
_OFF_ROAD_KMH = 3.0  # slower than on a trail, so that trails are worth taking


class LayerFacts(NamedTuple):
    """All that a guess needs to know of a layer."""

    id: str
    name: str
    kinds: frozenset[Kind]  # of the inputs that it suits
    fields: tuple[str, ...] = ()


def update_guesses(settings: Settings, layers: Sequence[LayerFacts], has_plan: bool) -> None:
    """Guess anew all that the user has not chosen.

    Once there is a plan, its layers change only by the user's choice, unless all of them are gone.
    """
    by_id = {layer.id: layer for layer in layers}
    given = {name: value for name, value in settings.data.items() if value and DATA[name].kind in LAYER_KINDS}
    any_is_left = any(layer_id in by_id for layer_id in given.values())
    if given and not any_is_left:
        chosen = {}  # other data are to come, for which none of the settings would be meant
    else:
        chosen = {name: value for name, value in settings.data.items() if name not in settings.guessed}

    if has_plan and any_is_left:
        chosen.update(given)
        data = chosen
    else:
        data = {**chosen, **_guess_layers(by_id, chosen)}
    settings.data = {**_usual_settings(by_id, data), **data}
    settings.guessed = [name for name in settings.data if name not in chosen]


def _guess_layers(layers: dict[str, LayerFacts], chosen: dict[str, Any]) -> dict[str, str]:
    """Return the ids of layers for the inputs that are not `chosen`. Where two layers fit equally, neither is taken."""
    found: dict[str, str] = {}
    for name, patterns in _NAMES.items():
        if name in chosen:
            continue
        taken = [*chosen.values(), *found.values()]
        free = [layer for layer in layers.values() if DATA[name].kind in layer.kinds and layer.id not in taken]
        matches = _surest_matches(free, patterns)
        if len(matches) == 1:
            found[name] = matches[0].id
    speed_id = chosen.get("SPEED") or found.get("SPEED", "")
    if _is_friction(layers.get(speed_id)):
        found.pop("DEM", None)  # published friction maps already allow for slope
    return found


def _surest_matches(layers: list[LayerFacts], patterns: list[str]) -> list[LayerFacts]:
    for pattern in patterns:
        if matches := [layer for layer in layers if re.search(pattern, _words(layer))]:
            return matches
    return []


def _usual_settings(layers: dict[str, LayerFacts], data: dict[str, Any]) -> dict[str, Any]:
    usual: dict[str, Any] = {}
    if _is_friction(layers.get(data.get("SPEED", ""))):
        usual["SPEED_UNIT"] = int(SpeedUnit.MINUTES_PER_METRE)
    if data.get("ROADS"):
        usual["BASE_SPEED"] = _OFF_ROAD_KMH
        if not data.get("CANDIDATES"):  # or the user's own possible places would be dropped where no road is near
            usual["SITES_ON"] = int(SitesOn.MOTOR_ROADS)
    if demand := layers.get(data.get("DEMAND", "")):
        fields = [name for name in demand.fields if re.search(_WEIGHT_FIELD, name.casefold())]
        if len(fields) == 1:
            usual["WEIGHT_FIELD"] = fields[0]
    return usual


def _is_friction(layer: LayerFacts | None) -> bool:
    return layer is not None and "friction" in _words(layer)


def _words(layer: LayerFacts) -> str:
    """QGIS names a file's layers "file — layer", and only the last part tells them apart."""
    own_name = layer.name.split(" \u2014 ")[-1]
    return re.sub(r"[\W_]+", " ", own_name.casefold()).strip()
