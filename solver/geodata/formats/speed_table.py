"""Speed tables in AccessMod's layout: `class`, `speed`, and optionally `label` and `mode`."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...base.errors import InputError
from ...base.messages import message
from ...base.progress import Monitor
from ..vectors.columns import parse_number, tidy
from .sheets import Sheet, readings, rows_under

FASTEST_WALK_KMH = 8.0  # with no mode given, anything faster is taken to be a vehicle
_COLUMNS = "class", "speed", "label", "mode"
_MOTOR = {"walking": False, "bicycling": False, "motorized": True, "motorised": True}  # by mode
_NO_MODE = "", "none", "na"
_HEADER_UNIT = re.compile(r"[\s_]*[(\[]?(km/?h|kph)[)\]]?$")  # as in "speed (km/h)"
_GROUPED_DIGITS = re.compile(r"[1-9]\d{0,2}([.,' ]\d{3})+")  # as in 1.000, which could be 1 or 1000


class Travel(NamedTuple):
    speed_kmh: float
    motor: bool  # slope is ignored


@dataclass(frozen=True)
class SpeedTable:
    name: str  # of its file
    entries: dict[str, Travel]  # by class
    by_label: dict[str, Travel]

    @property
    def label(self) -> str:
        """Names the table at the start of a message."""
        return message('The speed table "{name}"', name=self.name)


def class_key(value: object) -> str:
    """Spell a class so that 11 matches "11.0", and "Trunk link" matches "trunk_link"."""
    text = str(value)
    number = parse_number(text)
    if number is not None:
        return f"{number:.12g}"
    return re.sub(r"[\s_-]+", "_", tidy(text))


def read_speed_table(path: str | Path, monitor: Monitor) -> SpeedTable:
    table = SpeedTable(Path(path).name, entries={}, by_label={})

    def note(text: str) -> None:
        monitor.note(message("{layer}: {note}", layer=table.label, note=text))

    for sheet in readings(Path(path), table.label, note):
        for header, row in enumerate(sheet):
            names = [_column_name(cell) for cell in row]
            if "class" in names and "speed" in names:
                _fill(table, sheet, header, monitor)
                return table
    raise InputError(
        message(
            '{table} has no row that names the columns "class" and "speed" (in km/h). Add such a row above the data.',
            table=table.label,
        )
    )


def _column_name(cell: str) -> str:
    return _HEADER_UNIT.sub("", tidy(cell).lstrip("# "))


def _fill(table: SpeedTable, sheet: Sheet, header: int, monitor: Monitor) -> None:
    """Add the rows under the header to the table."""
    names = [_column_name(cell) for cell in sheet[header]]
    for name in _COLUMNS:
        if names.count(name) > 1:
            raise InputError(
                message(
                    '{table} has more than one column called "{name}". Keep only one.', table=table.label, name=name
                )
            )
    for number, row in rows_under(sheet, header, _column_name, table.label):
        where = message("{table}: row {number}", table=table.label, number=number)
        if remark := _remark(row):
            monitor.warn(
                message('{row} holds only the text "{text}", so it is skipped.', row=where, text=remark), routine=True
            )
        else:
            cells = dict.fromkeys(_COLUMNS, "") | dict(zip(names, row))
            _add_row(table, cells, where)
    if not table.entries:
        raise InputError(
            message("{table} has no rows under its header. Add a row with the speed of each class.", table=table.label)
        )


def _remark(row: list[str]) -> str:
    """Return the text of a row whose only filled cell is not a number, or else nothing."""
    filled = [cell for cell in row if tidy(cell)]
    longest = max(row, key=len)
    if len(filled) == 1 and parse_number(longest) is None:
        return longest.strip() or filled[0].strip()
    return ""


def _add_row(table: SpeedTable, cells: dict[str, str], where: str) -> None:
    """`cells` are by the name of their column. `where` names the row at the start of a message."""
    travel = _travel(cells, where)
    key = _class(cells["class"], where)
    earlier = table.entries.setdefault(key, travel)
    if earlier != travel:
        raise InputError(
            message(
                "{row} gives class {name} a second, different speed or mode. Keep only one row for this class.",
                row=where,
                name=key,
            )
        )
    if tidy(cells["label"]):
        table.by_label.setdefault(class_key(cells["label"]), travel)


def _class(cell: str, where: str) -> str:
    if _GROUPED_DIGITS.fullmatch(tidy(cell)):
        raise InputError(
            message('{row} has the class "{name}". Write it with digits only.', row=where, name=cell.strip())
        )
    key = class_key(cell)
    if not key:
        raise InputError(message("{row} has a speed but no class. Add the class, or delete the row.", row=where))
    return key


def _travel(cells: dict[str, str], where: str) -> Travel:
    without_unit = re.sub(r"\s*km/?h$", "", tidy(cells["speed"]))
    speed = parse_number(without_unit)
    if speed is None or not 0 <= speed < math.inf:
        raise InputError(
            message(
                '{row} has the speed "{speed}". Give a number of km/h, or 0 to make the class impassable.',
                row=where,
                speed=cells["speed"].strip(),
            )
        )
    mode = tidy(cells["mode"])
    if mode in _MOTOR:
        return Travel(speed, motor=_MOTOR[mode])
    if speed > 0 and mode not in _NO_MODE:
        raise InputError(
            message(
                '{row} has the mode "{mode}". Use WALKING, BICYCLING or MOTORIZED.',
                row=where,
                mode=cells["mode"].strip(),
            )
        )
    return Travel(speed, motor=speed > FASTEST_WALK_KMH)
