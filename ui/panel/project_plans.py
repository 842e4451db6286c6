"""The plans of a project: the one that is shown, the steps that led to it, and those that the user keeps."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...processing_provider.text import tr
from .history import History
from .plan_files import attached_to, copied_to, has_its_files
from .plan_layers import adopt_layers, group_of, layers_of, name_given_to, remove_layers, restore_layers, show_layers
from .stored_plan import Stored, StoredPlan, UnknownPlanError


class ProjectPlans:
    """`shown` and `kept` have their files in the project. The steps have theirs in a temporary folder.

    A plan is kept if it has a name. The one that is shown may also be among those.
    """

    def __init__(self, project: Any, folder: Path, stored_plans: list[Stored]) -> None:
        self._project = project
        self._folder = folder
        self._history = History[StoredPlan]()
        self.shown: StoredPlan | None = None
        self.kept: list[StoredPlan] = []
        self.unknown: list[Stored] = []  # only a later version can show these
        self.without_files: list[StoredPlan] = []  # they come back if the project is opened with its attachments
        plans = self._usable(stored_plans)
        for plan in plans:
            adopt_layers(project, plan)
        if plans:
            self.kept = [plan for plan in plans if plan.name]
            self.shown = plans[-1]
            self._history.add(self._as_step(self.shown))
        for plan in plans[:-1]:
            if not plan.name:  # it was the shown one, but another was made while it could not be opened
                self._keep(plan)

    def as_stored(self) -> list[Stored]:
        """The one that is shown comes last."""
        plans = [*self.without_files, *(plan for plan in self.kept if not self._is_shown(plan))]
        if self.shown:
            plans.append(self.shown)
        return [*self.unknown, *(plan.as_stored(self._project.attachmentIdentifier) for plan in plans)]

    def files(self) -> set[str]:
        plans = [*self.kept, self.shown] if self.shown else self.kept
        return {path for plan in plans for path in plan.files}

    def add(self, plan: StoredPlan) -> None:
        """Show a plan as the next step."""
        self._show(plan)
        self._history.add(plan)

    def show_kept(self, plan_id: str) -> None:
        plan = next(plan for plan in self.kept if plan.id == plan_id)
        self.add(self._as_step(plan))
        if not layers_of(self._project, plan):
            restore_layers(self._project, plan)

    def can_step(self, by: int) -> bool:
        return self._history.can_move(by)

    def step(self, by: int) -> None:
        """Undo with -1, and redo with 1."""
        self._show(self._history.peek(by))
        self._history.move(by)

    def mark_by_hand(self, numbers: list[int]) -> None:
        self._amend(self._is_shown, by_hand=numbers)

    def rename_digest(self, former: str, present: str) -> None:
        """Give the plans of release 2 the digest that their data have now, so that they compare with new ones."""
        self._amend(lambda plan: plan.digest == former, digest=present)

    def keep(self) -> None:
        if self.shown and not self.shown.name:
            self.shown = self._keep(self.shown)

    def restored_layers(self) -> dict[str, Any]:
        if self.shown is None:
            return {}
        restore_layers(self._project, self.shown)
        return layers_of(self._project, self.shown)

    def follow_project(self) -> bool:
        """A plan takes the name that the user gives its group, and goes when that does. Return whether any did."""
        before = self.kept, self.without_files
        plans = list(self.kept)
        if self.shown and not self.shown.name:  # to name a plan is to keep it
            plans.append(self.shown)
        self.kept = []
        for plan in plans:
            group = group_of(self._project, plan.id)
            name = "" if group is None else name_given_to(group) or plan.name
            renamed = replace(plan, name=name)
            if name:
                self.kept.append(renamed)
            if self._is_shown(plan):
                self.shown = renamed
        self.without_files = [plan for plan in self.without_files if group_of(self._project, plan.id) is not None]
        return before != (self.kept, self.without_files)

    def _usable(self, stored_plans: list[Stored]) -> list[StoredPlan]:
        """Return the plans that can be shown, and set the others aside."""
        usable = []
        for stored in stored_plans:
            try:
                plan = StoredPlan.from_stored(stored, self._project.resolveAttachmentIdentifier)
            except UnknownPlanError:
                self.unknown.append(stored)
                continue
            if has_its_files(plan):
                usable.append(plan)
            else:
                self.without_files.append(plan)
        return usable

    def _is_shown(self, plan: StoredPlan) -> bool:
        return self.shown is not None and self.shown.id == plan.id

    def _as_step(self, plan: StoredPlan) -> StoredPlan:
        return replace(copied_to(plan, self._folder), name="")

    def _amend(self, applies: Callable[[StoredPlan], bool], **changes: Any) -> None:
        """Change plans wherever they are held."""

        def amended(plan: StoredPlan) -> StoredPlan:
            return replace(plan, **changes) if applies(plan) else plan

        self._history.amend(amended)
        self.kept = [amended(plan) for plan in self.kept]
        if self.shown:
            self.shown = amended(self.shown)

    def _keep(self, plan: StoredPlan) -> StoredPlan:
        taken = {other.name for other in (*self.kept, *self.without_files)}
        names = (tr("Plan {number}").format(number=number) for number in itertools.count(1))
        named = replace(plan, name=next(name for name in names if name not in taken))
        self.kept.append(named)
        if not layers_of(self._project, named):
            restore_layers(self._project, named)
        group_of(self._project, named.id).setName(named.name)
        return named

    def _show(self, step: StoredPlan) -> None:
        """Show a step in place of the shown plan, whose layers go unless it is kept."""
        self.follow_project()
        leaving = self.shown if self.shown and not self.shown.name else None
        kept = next((plan for plan in self.kept if plan.id == step.id), None)
        if kept is None:
            self.shown = attached_to(step, self._project)
            show_layers(self._project, self.shown, replacing=leaving)
        else:
            self.shown = kept
            if leaving:
                remove_layers(self._project, leaving)
        for plan in self.kept:
            group = group_of(self._project, plan.id)
            group.setItemVisibilityChecked(plan is kept)
            group.setExpanded(plan is kept)
