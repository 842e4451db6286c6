"""A plan as the panel holds it: its figures, with its layers in a GeoPackage and its report in a file."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ...solver.spec.handout import Handout
from .questions import questions
from .stored_handout import handout_as_stored, handout_from_stored, handout_from_version_1

Stored = dict[str, Any]  # a JSON object


class UnknownPlanError(Exception):
    """A stored plan has a question or a kind of figure that only a later version knows."""


@dataclass(frozen=True)
class StoredPlan:
    question: str
    values: dict[str, Any]  # of the question's parameters
    digest: str  # of the data
    handout: Handout
    package: str  # the path of the GeoPackage
    report: str  # the path of the report
    outputs: dict[str, bool]  # those in the package, and whether each starts ticked
    by_hand: list[int]  # the numbers of the sites that the user chose
    best: Handout | None = None  # the search's own plan, if this one was changed from it
    roads: str | None = None  # the id of the layer
    name: str = ""  # once it is kept
    id: str = ""
    as_read: Stored = field(default_factory=dict, compare=False, repr=False)  # with all that a later version added

    @property
    def searched(self) -> Handout:
        """The plan that the search gave: this one, or the one that it was changed from."""
        return self.best or self.handout

    @property
    def files(self) -> tuple[str, str]:
        return self.package, self.report

    def as_stored(self, identifier_of: Callable[[str], str]) -> Stored:
        """`identifier_of` gives the name under which the project knows an attached file."""
        # A plan that was read is saved as it was, but for the fields further below. Those are all that can change.
        constant = self.as_read or {
            "question": self.question,
            "values": self.values,
            "handout": handout_as_stored(self.handout),
            "best": handout_as_stored(self.best) if self.best else None,
            "outputs": self.outputs,
            "roads": self.roads,
        }
        return {
            **constant,
            "digest": self.digest,
            "package": identifier_of(self.package),
            "report": identifier_of(self.report),
            "by_hand": self.by_hand,
            "name": self.name,
            "id": self.id,
        }

    @classmethod
    def from_stored(cls, stored: Stored, path_of: Callable[[str], str]) -> StoredPlan:
        """`path_of` is the inverse of `identifier_of` above. Give any new key a default, as older plans lack it."""
        try:
            return cls(
                question=questions()[stored["question"]].id,
                values=stored["values"],
                digest=stored["digest"],
                handout=handout_from_stored(stored["handout"]),
                package=path_of(stored["package"]),
                report=path_of(stored["report"]),
                outputs=stored["outputs"],
                by_hand=stored["by_hand"],
                best=handout_from_stored(stored["best"]) if stored["best"] else None,
                roads=stored["roads"],
                name=stored["name"],
                id=stored["id"],
                as_read=stored,
            )
        except (ValueError, TypeError, LookupError) as error:
            raise UnknownPlanError from error


def plan_from_version_1(stored: Stored) -> Stored:
    """Return a plan of that format as the present format stores it."""
    plan = dict(stored)
    details = plan.pop("details")
    for name in ("handout", "best"):
        if plan[name]:
            handout = handout_from_version_1(plan[name], plan["question"], plan["values"], details)
            plan[name] = handout_as_stored(handout)
    return plan
