"""Sites as a planner has arranged them by hand, to ask "what if?"."""

from __future__ import annotations

from typing import NamedTuple

from .layers import Layer
from .options import GoalKind
from .roles import Role


class ManualSites(NamedTuple):
    """They stand in place of the study's existing sites, which remain what the plan is compared with."""

    sites: Layer  # single points, with the attributes that the user gave
    roles: tuple[Role, ...]  # for each
    snap_m: tuple[float, ...]  # and how far it may jump to a road or a possible place; 0 unless it was just set down
    judged_by: GoalKind  # the figure that the answer opens with
