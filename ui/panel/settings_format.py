"""The settings and plans as the one JSON text that a project stores. docs/architecture.md describes the format.

A later version may add to the format without raising its number. Whatever it adds is carried along unchanged.
"""

from __future__ import annotations

import json
from typing import Any

from ...solver.spec.parameters import Kind, Parameter
from .data_parameters import DATA
from .questions import SHARED, questions
from .settings import ALL_QUESTIONS, Settings
from .stored_plan import Stored, plan_from_version_1

FORMAT_VERSION = 2
_KEYS = "version", "data", "guessed", "question", "asked", "plans"


class LaterFormatError(Exception):
    """The text is in a format that came after this version."""


class DamagedSettingsError(Exception):
    """No version would have written the text."""


def from_text(text: str) -> tuple[Settings, list[Stored]]:
    """Return the settings, and the plans as the present format stores them."""
    if not text:
        return Settings(), []
    try:
        stored = json.loads(text)
        if stored["version"] > FORMAT_VERSION:
            raise LaterFormatError
        if stored["version"] == 1:
            stored = _from_version_1(stored)
        return _settings(stored), [dict(plan) for plan in stored.get("plans", [])]
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise DamagedSettingsError from error


def as_text(settings: Settings, plans: list[Stored]) -> str:
    unknown = settings.unknown
    guessed = [name for name in settings.guessed if name not in unknown.data]
    asked = {}
    for owner in {**settings.asked, **unknown.asked}:
        asked[owner] = {**settings.asked.get(owner, {}), **unknown.asked.get(owner, {})}
    stored = {
        "version": FORMAT_VERSION,
        "data": {**settings.data, **unknown.data},
        "guessed": guessed + unknown.guessed,
        "question": unknown.question or settings.question,
        "asked": asked,
        "plans": plans,
    }
    return json.dumps({**stored, **unknown.entries})


def can_hold(parameter: Parameter | None, value: Any) -> bool:
    """Whether this version has the parameter, and the value is one that its field can show."""
    if parameter is None:
        return False
    if parameter.kind == Kind.CHOICE:
        return isinstance(value, int) and 0 <= value < len(parameter.choices)
    if parameter.kind == Kind.SWITCH:
        return isinstance(value, bool)
    if value is None:
        return True
    if parameter.kind in (Kind.INTEGER, Kind.NUMBER):
        return isinstance(value, (int, float))
    return isinstance(value, str)


def _from_version_1(stored: Stored) -> Stored:
    plans = [plan_from_version_1(plan) for plan in stored["plans"]]
    guessed = stored["guessed"]
    if plans and stored["data"].get("CANDIDATES"):
        # This is no longer guessed beside possible places, but the plans were made with it.
        guessed = [name for name in guessed if name != "SITES_ON"]
    return {**stored, "guessed": guessed, "plans": plans}


def _settings(stored: Stored) -> Settings:
    settings = Settings()
    unknown = settings.unknown
    known_questions = questions()

    settings.data, unknown.data = _known_and_unknown(stored.get("data", {}), DATA)
    guessed = stored.get("guessed", [])
    settings.guessed = [name for name in guessed if name in settings.data]
    unknown.guessed = [name for name in guessed if name in unknown.data]

    picked = stored.get("question", settings.question)
    if picked in known_questions:
        settings.question = picked
    else:
        unknown.question = str(picked)

    parameters = {ALL_QUESTIONS: SHARED}
    for question in known_questions.values():
        parameters[question.id] = {parameter.name: parameter for parameter in question.parameters}
    for owner, values in stored.get("asked", {}).items():
        settings.asked[owner], unknown.asked[owner] = _known_and_unknown(values, parameters.get(owner, {}))

    unknown.entries = {key: value for key, value in stored.items() if key not in _KEYS}
    return settings


def _known_and_unknown(values: Stored, parameters: dict[str, Parameter]) -> tuple[Stored, Stored]:
    known = {name: value for name, value in values.items() if can_hold(parameters.get(name), value)}
    unknown = {name: value for name, value in values.items() if name not in known}
    return known, unknown
