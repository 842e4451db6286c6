"""What the user has chosen on the Data and Question pages. `settings_format.py` says how a project stores it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from .data_parameters import DATA
from .questions import SHARED, Question

ALL_QUESTIONS = "shared"  # stands in `asked` in place of a question's id, for the values that hold for all


@dataclass
class Unknown:
    """What a later version stored and this one cannot use. It is saved again, unless the user sets the same thing."""

    data: dict[str, Any] = field(default_factory=dict)
    guessed: list[str] = field(default_factory=list)
    question: str | None = None
    asked: dict[str, dict[str, Any]] = field(default_factory=dict)
    entries: dict[str, Any] = field(default_factory=dict)  # further keys of the stored object

    def names(self) -> list[str]:
        names = {*self.data, *self.entries}
        for values in self.asked.values():
            names.update(values)
        if self.question:
            names.add(self.question)
        return sorted(names)


@dataclass
class Settings:
    """Values go by parameter name. A layer is its id, and a parameter that is not listed has its default."""

    data: dict[str, Any] = field(default_factory=dict)
    guessed: list[str] = field(default_factory=list)  # the names in `data` that the user did not choose
    question: str = "most"
    asked: dict[str, dict[str, Any]] = field(default_factory=dict)  # by the question's id
    unknown: Unknown = field(default_factory=Unknown)

    def choose(self, name: str, value: Any) -> None:
        """Set a parameter of the data. If that replaces a layer, the fields that were chosen from it are dropped."""
        if self.data.get(name) != value:
            for parameter in DATA.values():
                if parameter.parent == name:
                    self.data.pop(parameter.name, None)
        self.data[name] = value
        self.guessed = [other for other in self.guessed if other != name and other in self.data]
        self.unknown.data.pop(name, None)
        self.unknown.guessed = [other for other in self.unknown.guessed if other != name]

    def pick(self, question: str) -> None:
        self.question = question
        self.unknown.question = None

    def set_asked(self, name: str, value: Any) -> None:
        """Set a parameter of the question that is picked."""
        owner = ALL_QUESTIONS if name in SHARED else self.question
        self.asked.setdefault(owner, {})[name] = value
        self.unknown.asked.get(owner, {}).pop(name, None)

    def values_for(self, question: Question) -> dict[str, Any]:
        values = {
            **question.offered,
            **self.asked.get(ALL_QUESTIONS, {}),
            **self.asked.get(question.id, {}),
            **question.fixed,
        }
        for parameter in question.parameters:
            if parameter.required and values[parameter.name] is None:  # another question needed no target time
                values[parameter.name] = question.offered[parameter.name]
        return values
