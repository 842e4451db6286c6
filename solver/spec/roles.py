"""The part that a site plays in a plan."""

from __future__ import annotations

from enum import Enum


class Role(str, Enum):
    """The values are those of the output field `role`, which users rely on."""

    EXISTING = "existing"
    NEW = "new"
    RESERVE = "reserve"
    DOUBLE = "double"
    CLOSED = "closed"

    @property
    def is_main(self) -> bool:
        """Whether it belongs to the main sites, and not to a second system."""
        return self in (Role.EXISTING, Role.NEW)
