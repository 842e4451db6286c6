"""What the panel stores in a project: one JSON text, whose format docs/architecture.md describes."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from ...processing_provider.text import tr
from ...solver import InputError
from .questions import SEARCH, Question
from .stored_plan import from_version_1

FORMAT_VERSION = 2
_ENTRY = "isocover", "settings"
_SHARED = "shared"  # in place of a question's id, for the values that hold for all
_SHARED_NAMES = {"TARGET", *(each.name for each in SEARCH)}


@dataclass
class Settings:
    """Values go by parameter name. A layer is its id, and a parameter that is not listed has its default."""

    data: dict[str, Any] = field(default_factory=dict)
    guessed: list[str] = field(default_factory=list)  # the names in `data` that the user did not choose
    question: str = "most"
    asked: dict[str, dict[str, Any]] = field(default_factory=dict)  # by question
    plans: list[dict[str, Any]] = field(default_factory=list)

    def choose(self, name: str, value: Any) -> None:
        self.data[name] = value
        self.guessed = [each for each in self.guessed if each != name]

    def set_asked(self, name: str, value: Any) -> None:
        self.asked.setdefault(_SHARED if name in _SHARED_NAMES else self.question, {})[name] = value

    def values_for(self, question: Question) -> dict[str, Any]:
        values = {
            **question.offered,
            **self.asked.get(_SHARED, {}),
            **self.asked.get(question.id, {}),
            **question.fixed,
        }
        # Another question may have done without a target.
        return values | {
            each.name: question.offered[each.name]
            for each in question.parameters
            if each.required and values[each.name] is None
        }


def read_settings(project: Any) -> Settings:
    text = project.readEntry(*_ENTRY)[0]
    if not text:
        return Settings()
    try:
        stored = json.loads(text)
        version = stored.pop("version")
        if version > FORMAT_VERSION:
            raise InputError(
                tr(
                    "A newer Isocover saved this project's settings. Update the plugin to use them. They are left as "
                    "they are, so nothing that you choose here is saved."
                )
            )
        if version == 1:
            stored["plans"] = [from_version_1(plan) for plan in stored["plans"]]
        return Settings(**stored)
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError(
            tr("This project's Isocover settings are damaged, so none are saved. Use a new project.")
        ) from error


def write_settings(project: Any, settings: Settings) -> None:
    text = json.dumps({"version": FORMAT_VERSION, **asdict(settings)})
    if text != project.readEntry(*_ENTRY)[0]:
        project.writeEntry(*_ENTRY, text)
