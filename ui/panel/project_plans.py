"""The plans of a project: the one that is shown, the steps that led to it, and those that the user keeps."""

from __future__ import annotations

import itertools
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...processing_provider.text import tr
from .plan_layers import group_of, layers_of, remove_layers, show_layers
from .stored_plan import StoredPlan, new_files


class ProjectPlans:
    """`shown` and `kept` have their files in the project. The steps have theirs in a temporary folder."""

    def __init__(self, project: Any, folder: Path, stored: list[dict[str, Any]]) -> None:
        self._project = project
        self._folder = folder
        plans = [plan for each in stored if (plan := StoredPlan.from_stored(each, project))]
        self.kept = [plan for plan in plans if plan.name]
        self.shown = plans[-1] if plans else None
        self._steps = [replace(self.shown.copied(*new_files(folder)), name="")] if self.shown else []
        self._step = len(self._steps) - 1

    def as_stored(self) -> list[dict[str, Any]]:
        """The one that is shown comes last."""
        others = [plan for plan in self.kept if not self.shown or plan.id != self.shown.id]
        return [plan.as_stored(self._project) for plan in [*others, *filter(None, [self.shown])]]

    def add(self, plan: StoredPlan) -> None:
        """Show a plan as the next step."""
        self._steps[self._step + 1 :] = [plan]
        self.step(1)

    def show_kept(self, plan_id: str) -> None:
        plan = next(each for each in self.kept if each.id == plan_id)
        self.add(replace(plan.copied(*new_files(self._folder)), name=""))

    def can_step(self, by: int) -> bool:
        return 0 <= self._step + by < len(self._steps)

    def step(self, by: int) -> None:
        """Undo with -1, and redo with 1."""
        plan = self._steps[self._step + by]
        self.follow_project()
        old = self.shown if self.shown and not self.shown.name else None
        same = next((each for each in self.kept if each.id == plan.id), None)
        shown = same or plan.attached(self._project)
        self._step = self._step + by
        self.shown = shown
        if same is None:
            show_layers(self._project, shown, old)
        elif old:
            remove_layers(self._project, old)
        if old:
            old.detach(self._project)
        for each in self.kept:
            if (group := group_of(self._project, each)) is not None:
                group.setItemVisibilityChecked(each is same)
                group.setExpanded(each is same)

    def mark_by_hand(self, numbers: list[int]) -> None:
        if self.shown:
            self.shown = replace(self.shown, by_hand=numbers)
            self._steps[self._step] = replace(self._steps[self._step], by_hand=numbers)

    def keep(self) -> None:
        if self.shown is None or self.shown.name:
            return
        names = (tr("Plan {}").format(number) for number in itertools.count(1))
        old = self.shown
        name = next(name for name in names if name not in [each.name for each in self.kept])
        self.shown = replace(old, name=name)
        self.kept.append(self.shown)
        if not layers_of(self._project, old):
            show_layers(self._project, self.shown, old)
        group_of(self._project, self.shown).setName(name)

    def restored_layers(self) -> dict[str, Any]:
        if self.shown is None:
            return {}
        if not self.shown.outputs.keys() <= layers_of(self._project, self.shown).keys():
            show_layers(self._project, self.shown, self.shown)
        return layers_of(self._project, self.shown)

    def follow_project(self) -> None:
        """A kept plan takes the name that the user gives its group, and goes when that does."""
        if self.shown and not self.shown.name:
            group = group_of(self._project, self.shown)
            if group is not None and group.name() not in ("", tr("Isocover plan")):  # to name a plan is to keep it
                self.shown = replace(self.shown, name=group.name())
                self.kept = [*self.kept, self.shown]
        found = []
        for plan in self.kept:
            group = group_of(self._project, plan)
            is_shown = self.shown is not None and self.shown.id == plan.id
            name = (group.name() or plan.name) if group is not None else ""
            if self.shown and is_shown:
                self.shown = replace(self.shown, name=name)
            if name:
                found.append(replace(plan, name=name))
            elif not is_shown:
                plan.detach(self._project)
        self.kept = found
