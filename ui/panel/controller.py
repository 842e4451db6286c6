"""What the panel does, apart from its widgets: it keeps the settings, starts runs, and takes their plans."""

from __future__ import annotations

import shutil
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...processing_provider.text import tr
from ...solver import IsocoverError
from ...solver.spec.algorithms import FEWEST_SITES, Algorithm
from ...solver.spec.handout import Handout
from ...solver.workbench import WHAT_IF
from .answering import Answerer, Request
from .arrangement import Arrangement
from .fields import LAYER_KINDS
from .guesses import fitting, guess
from .input_pages import DATA
from .project_layers import OURS
from .project_plans import ProjectPlans
from .questions import Question, questions
from .settings import Settings, read_settings, write_settings
from .snapshot import Snapshot
from .stored_plan import StoredPlan
from .worker import Worker


class Controller(QObject):
    settings_changed = pyqtSignal()
    plan_changed = pyqtSignal()
    answered = pyqtSignal(object)  # with the figures of a plan whose map is still to come
    searched = pyqtSignal()  # a run has given a new plan
    complained = pyqtSignal(str)

    def __init__(self, project: Any) -> None:
        super().__init__()
        self.project = project
        self.questions = questions()
        self.worker = Worker()
        self.folder = Path(tempfile.mkdtemp(prefix="isocover-"))
        self._answerer = Answerer(self.folder)
        self._edits = Counter[str]()
        self.settings = Settings()
        self.plans = ProjectPlans(project, self.folder, [])
        self._may_save = True
        self._states: dict[str, dict[str, Any]] = {}  # by the digest of the data that they gave
        self.arrangement: Arrangement | None = None  # it runs ahead of the plan while a what-if is worked out
        # QGIS signals from the middle of its changes, so the panel looks once they are over.
        self._later = QTimer(self, singleShot=True, timeout=self._follow_project)
        root = project.layerTreeRoot()
        soon = self._follow_soon
        self._connections = [
            (project.cleared, self.load),
            (project.readProject, self.load),
            (project.layersAdded, self._watch),
            *(
                (signal, soon)
                for signal in (project.layersAdded, project.layersRemoved, root.removedChildren, root.nameChanged)
            ),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)
        self._watch(list(project.mapLayers().values()))

    def close(self) -> None:
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self._later.stop()
        self.worker.close()
        self._answerer.forget()
        shutil.rmtree(self.folder, ignore_errors=True)

    def load(self, *_: Any) -> None:
        """Take up the project's settings and plans."""
        self.worker.cancel()
        self._answerer = Answerer(self.folder)
        self._states = {}
        try:
            self.settings = read_settings(self.project)
            self._may_save = True
            self.complained.emit("")
        except IsocoverError as error:
            self.settings = Settings()
            self._may_save = False
            self.complained.emit(str(error))
        self.plans = ProjectPlans(self.project, self.folder, self.settings.plans)
        self._plan_changed(save=False)
        self.settings_changed.emit()
        self._follow_soon()

    @property
    def question(self) -> Question:
        return self.questions[self.settings.question]

    def choose(self, name: str, value: Any) -> None:
        """Set a parameter of the data. Fields of the layer that it replaces go with that."""
        if self.settings.data.get(name) != value:
            for child in (each.name for each in DATA.values() if each.parent == name):
                self.settings.data.pop(child, None)
        self.settings.choose(name, value)
        self._guess()
        self._settings_changed()

    def replace_settings(self, data: dict[str, Any], question: str, asked: dict[str, Any]) -> None:
        self.settings.data = data
        self.settings.guessed = []
        self.settings.question = question
        for name, value in asked.items():
            self.settings.set_asked(name, value)
        self._settings_changed()

    def pick(self, question: str) -> None:
        self.settings.question = question
        self._settings_changed()

    def set_asked(self, name: str, value: Any) -> None:
        self.settings.set_asked(name, value)
        self._settings_changed()

    def run(self) -> None:
        question = self.question
        values = self.settings.values_for(self.question)
        if not values.get("COUNT", question.algorithm is FEWEST_SITES) and not self.settings.data.get("EXISTING"):
            self.complained.emit(
                tr("This question needs today's sites. Choose them as Existing sites on the Data page.")
            )
        else:
            self._start(question, question.algorithm, values, None)

    @property
    def is_stale(self) -> bool:
        """Whether the data are known to have changed since the plan that is shown was made."""
        plan = self.plans.shown
        return plan is not None and self._states.setdefault(plan.digest, self._state) != self._state

    @property
    def _state(self) -> dict[str, Any]:
        return {
            name: (value, self._edits[value])
            for name, value in self.settings.data.items()
            if value != DATA[name].default
        }

    def cancel(self) -> None:
        self.worker.cancel()
        self._plan_changed(save=False)

    def try_out(self, arrangement: Arrangement) -> None:
        """Measure these sites in place of the plan's."""
        plan = self.plans.shown
        if plan is None:
            return
        question = self.questions[plan.question]
        if not any(site.is_main for site in arrangement.sites):
            self.complained.emit(tr("A plan needs at least one site. Add another before you close this one."))
        elif question.has_second_system and not all(site.is_main for site in arrangement.sites):
            self._start(question, *question.placing_rest(plan.values, 0), arrangement)
        else:
            self._start(question, WHAT_IF, plan.values, arrangement)

    def mark(self, arrangement: Arrangement) -> None:
        """Take note of which sites the user wants kept. No figure depends on that."""
        if self.worker.busy:
            self.try_out(arrangement)
        else:
            self.plans.mark_by_hand(arrangement.numbers_by_hand())
            self._plan_changed()

    @property
    def rest(self) -> int | None:
        """How many sites it takes, besides those that are kept, to match the best plan; None if the goal decides."""
        plan = self.plans.shown
        arrangement = self.arrangement
        if plan is None or arrangement is None or self.questions[plan.question].algorithm is FEWEST_SITES:
            return None
        wanted = sum(site.number is not None for site in (plan.best or plan.handout).sites)
        return max(wanted - len(arrangement.kept(self.questions[plan.question].has_second_system).sites), 0)

    def place_rest(self, count: int) -> None:
        if self.plans.shown and self.arrangement:
            question = self.questions[self.plans.shown.question]
            kept = self.arrangement.kept(question.has_second_system)
            self._start(question, *question.placing_rest(self.plans.shown.values, count), kept)
            if self.worker.busy:  # the sites that are being placed are on the map still, but in no arrangement
                self.arrangement = None
                self.worker.busy_changed.emit()

    def show_kept(self, plan_id: str) -> None:
        self.worker.cancel()
        self.plans.show_kept(plan_id)
        self._plan_changed()

    def undo(self) -> None:
        self._step(-1)

    def redo(self) -> None:
        self._step(1)

    def restored_layers(self) -> dict[str, Any]:
        """Put back any layers that the shown plan has lost, and return the nodes of all by output name."""
        return self.plans.restored_layers()

    def _step(self, by: int) -> None:
        """Undo with -1, and redo with 1. To undo what is still being worked out is to cancel it."""
        if self.worker.busy:
            self.cancel()
        elif self.plans.can_step(by):
            self.complained.emit("")
            self.plans.step(by)
            self._plan_changed()

    def keep(self) -> None:
        self.plans.keep()
        self._plan_changed()

    def _start(
        self, question: Question, algorithm: Algorithm, values: dict[str, Any], sites: Arrangement | None
    ) -> None:
        try:
            snapshot = Snapshot(self.settings.data, self.project, self._edits)
        except IsocoverError as error:
            self._fail(error.brief)
            return
        changed = self.plans.shown if sites else None
        request = Request(snapshot, question, values, algorithm, self.settings.data.get("ROADS"), sites, changed)
        self.complained.emit("")
        self.arrangement = sites
        best = (changed.best or changed.handout) if changed else None
        self.worker.start(
            partial(self._answerer.answer, request, partial(self._show_figures, best)),
            partial(self._take, self._state),
            self._fail,
        )

    def _show_figures(self, best: Handout | None, handout: Handout) -> None:
        self.answered.emit((handout, best))

    def _take(self, state: dict[str, Any], plan: StoredPlan) -> None:
        self._states[plan.digest] = state
        try:
            self.plans.add(plan)
        except OSError as error:
            self.complained.emit(
                tr("The plan cannot be stored ({}). Free some disk space, and run again.").format(error)
            )
        self._plan_changed()
        if plan.best is None:
            self.searched.emit()

    def _fail(self, message: str) -> None:
        self.cancel()
        self.complained.emit(message)

    def _plan_changed(self, save: bool = True) -> None:
        self.arrangement = Arrangement.of(self.plans.shown) if self.plans.shown else None
        if save:
            self._save()
        self.plan_changed.emit()

    def _settings_changed(self) -> None:
        self._save()
        self.complained.emit("")
        self.settings_changed.emit()

    def _save(self) -> None:
        if self._may_save:
            self.settings.plans = self.plans.as_stored()
            write_settings(self.project, self.settings)

    def _guess(self) -> None:
        """Once there is a plan, its layers change only by the user's choice, unless all of them are gone."""
        settings = self.settings
        project = self.project
        layers = {name: value for name, value in settings.data.items() if value and DATA[name].kind in LAYER_KINDS}
        if not any(project.mapLayer(each) is not None for each in layers.values()):
            if layers:  # other data are to come, for which none of this would be meant
                settings.data = {}
                settings.guessed = []
        elif self.plans.shown or self.worker.busy:
            settings.guessed = [name for name in settings.guessed if name not in layers]
        chosen = {name: value for name, value in settings.data.items() if name not in settings.guessed}
        frozen = (self.plans.shown or self.worker.busy) and layers.keys() & chosen.keys()
        data = chosen | ({} if frozen else guess(project, chosen))
        settings.data = fitting(project, data) | data
        settings.guessed = [name for name in settings.data if name not in chosen]

    def _watch(self, layers: list[Any]) -> None:
        for layer in layers:
            if isinstance(layer, QgsVectorLayer) and not layer.customProperty(OURS):
                layer.dataChanged.connect(self._count_edit)
                layer.layerModified.connect(self._count_edit)

    def _count_edit(self) -> None:
        self._edits[self.sender().id()] += 1
        self._follow_soon()

    def _follow_soon(self, *_: Any) -> None:
        self._later.start()

    def _follow_project(self) -> None:
        kept = self.plans.kept
        self.plans.follow_project()
        self._guess()
        if kept != self.plans.kept:
            self._save()
            self.plan_changed.emit()
        self.settings_changed.emit()
