"""From how many sites a plan is drawn more simply. Styles use this too, so it needs no SciPy."""

from __future__ import annotations

from collections.abc import Sequence

from ..spec.roles import Role

MANY_SITES = 100  # with more, a map cannot show each site's number, or all that it reaches in the longest time


def small_roles(roles: Sequence[Role]) -> set[Role]:
    """Given each site's role, return those that get a small marker with no number. Existing sites give way first."""
    small = {role for role in set(roles) if roles.count(role) > MANY_SITES}
    if len(roles) > MANY_SITES:
        small.add(Role.EXISTING)
    return small


def fit_for_number(number: int) -> tuple[float, float]:
    """Return the factors on the sizes of a marker and of its lettering with which this number fits in."""
    if number < 100:
        return 1.0, 1.0
    if number < 1000:
        return 1.15, 0.85
    return 1.35, 0.8
