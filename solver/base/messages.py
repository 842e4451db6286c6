"""Text for users. Each sentence is made from one whole template, so that a translator can reorder its parts.

No code reads a message again. Whatever another stage needs of it is passed as data.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

_BRIEF_ITEMS = 5  # of a list, where there is little room


class Message(str):
    """As a string it is the full text, for the log, the toolbox and the command line.

    `brief` is the same for the panel and the handout. It has no parameter's id, and its lists are short.
    """

    brief: str

    def __new__(cls, full: str, brief: str | None = None) -> Message:
        made = super().__new__(cls, full)
        made.brief = str(full) if brief is None else brief
        return made


def message(template: str, /, **values: Any) -> Message:
    """Fill in a template. A value is a number, a name, a noun or a list, but never a clause.

    >>> message("{layer} has no point.", layer="The site layer")
    'The site layer has no point.'
    """
    brief_values = {name: value.brief if isinstance(value, Message) else value for name, value in values.items()}
    return Message(template.format(**values), template.format(**brief_values))


def plural(count: int, one: str, many: str, /, **values: Any) -> Message:
    """Fill in the template for one thing or the one for any other number. Both can use {count}."""
    return message(one if count == 1 else many, count=count, **values)


def joined(*sentences: str) -> Message:
    """Put whole sentences one after the other. Empty ones are left out."""
    kept = [sentence for sentence in sentences if sentence]
    return Message(" ".join(kept), " ".join(map(brief, kept)))


def listing(items: Sequence[object], most: int = 10) -> Message:
    """List up to `most` items, and say how many more there are."""
    full = _first_of([str(item) for item in items], most)
    short = _first_of(
        [item.brief if isinstance(item, Message) else str(item) for item in items], min(most, _BRIEF_ITEMS)
    )
    return Message(full, short)


def brief(text: str) -> str:
    """Return a text as the panel and the handout show it."""
    return text.brief if isinstance(text, Message) else text


def _first_of(items: list[str], most: int) -> str:
    first = ", ".join(items[:most])
    if len(items) <= most:
        return first
    return str(message("{first} and {count} more", first=first, count=len(items) - most))
