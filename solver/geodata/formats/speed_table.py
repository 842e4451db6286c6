"""Speed tables in AccessMod's layout: `class`, `speed`, and optionally `label` and `mode`."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...base.errors import InputError
from ...base.progress import Monitor
from ..vectors.columns import parse_number, tidy
from .sheets import Sheet, readings

FASTEST_WALK_KMH = 8.0  # with no mode given, anything faster is taken to be a vehicle
_COLUMNS = "class", "speed", "label", "mode"
_MOTOR = {"walking": False, "bicycling": False, "motorized": True, "motorised": True}


class Travel(NamedTuple):
    speed_kmh: float
    motor: bool  # slope is ignored


@dataclass(frozen=True)
class SpeedTable:
    label: str
    entries: dict[str, Travel]  # by class
    by_label: dict[str, Travel]


def class_key(value: object) -> str:
    """Spell a class so that 11 matches "11.0", and "Trunk link" matches "trunk_link"."""
    number = parse_number(str(value))
    return re.sub(r"[\s_-]+", "_", tidy(str(value))) if number is None else f"{number:.12g}"


def read_speed_table(path: str | Path, monitor: Monitor) -> SpeedTable:
    label = f'The speed table "{Path(path).name}"'
    try:
        for sheet in readings(Path(path), lambda note: monitor.note(f"{label} {note}")):
            for number, row in enumerate(sheet):
                names = [_column_name(cell) for cell in row]
                if "class" in names and "speed" in names:
                    return _parse(sheet, number, names, label, monitor)
    except OSError as error:
        raise InputError(f"{label} cannot be read ({error.strerror or error}). Choose a CSV or XLSX file.") from error
    raise InputError(f'{label} has no row that names the columns "class" and "speed" (in km/h). Add that header.')


def _column_name(cell: str) -> str:
    return re.sub(r"[\s_]*[(\[]?(km/?h|kph)[)\]]?$", "", tidy(cell).lstrip("# "))


def _parse(sheet: Sheet, header: int, names: list[str], label: str, monitor: Monitor) -> SpeedTable:
    for name in _COLUMNS:
        if names.count(name) > 1:
            raise InputError(f'{label} has more than one column called "{name}". Keep one.')
    table = SpeedTable(label, {}, {})
    for number, row in enumerate(sheet[header + 1 :], header + 2):
        if not any(map(tidy, row)) or [_column_name(cell) for cell in row] == names:
            continue
        where = f"{label}, row {number},"
        if any(map(tidy, row[len(names) :])):
            raise InputError(
                f"{where} has more cells than the header. If a decimal comma or a comma in a label split one, put "
                "it in quotes or save the table with semicolons."
            )
        cells = dict.fromkeys(_COLUMNS, "") | dict(zip(names, row))
        if sum(bool(tidy(cell)) for cell in row) == 1 and parse_number(max(row, key=len)) is None:
            monitor.warn(f'{where} holds only the text "{max(row, key=len).strip()}" and was skipped.', routine=True)
            continue
        key = class_key(cells["class"])
        travel = _travel(cells, where)
        if re.fullmatch(r"[1-9]\d{0,2}([.,' ]\d{3})+", tidy(cells["class"])):
            raise InputError(f'{where} has the class "{cells["class"].strip()}". Write it with digits only.')
        if not key:
            raise InputError(f"{where} has a speed but no class. Fill it in or delete the row.")
        if table.entries.setdefault(key, travel) != travel:
            raise InputError(f"{where} gives class {key} a second, different speed or mode. Keep one row for it.")
        if tidy(cells["label"]):
            table.by_label.setdefault(class_key(cells["label"]), travel)
    if not table.entries:
        raise InputError(f"{label} has no rows under its header. Add a class and a speed for each.")
    return table


def _travel(cells: dict[str, str], where: str) -> Travel:
    speed = parse_number(re.sub(r"\s*km/?h$", "", tidy(cells["speed"])))
    if speed is None or not 0 <= speed < math.inf:
        raise InputError(f'{where} has the speed "{cells["speed"].strip()}". Give km/h as a number, or 0 to close it.')
    mode = tidy(cells["mode"])
    if mode in _MOTOR:
        return Travel(speed, _MOTOR[mode])
    if speed and mode not in ("", "none", "na"):
        raise InputError(f'{where} has the mode "{cells["mode"].strip()}". Use WALKING, BICYCLING or MOTORIZED.')
    return Travel(speed, speed > FASTEST_WALK_KMH)
