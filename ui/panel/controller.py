"""What each of the panel's buttons does. The work is done by the parts that this holds together:

- `Settings` has the user's choices, `guesses.py` fills in the others, and `SettingsEntry` stores them in the project.
- `Runner` answers a `Request` in the background.
- `ProjectPlans` has the plans, with undo and redo.
- `Staleness` knows whether the data have changed, and `ProjectWatcher` hears of such changes.
"""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...processing_provider.text import tr
from . import run_requests
from .answering import Answer
from .arrangement import Arrangement
from .guesses import update_guesses
from .notices import notices
from .plan_files import free_unused_files, read_arrangement
from .project_layers import layer_facts
from .project_plans import ProjectPlans
from .project_watcher import ProjectWatcher
from .questions import questions
from .run_requests import Request
from .runner import Runner
from .settings import Settings
from .settings_entry import SettingsEntry
from .staleness import Staleness


class Controller(QObject):
    settings_changed = pyqtSignal()
    plan_changed = pyqtSignal()
    searched = pyqtSignal()  # a run has given a new plan
    complained = pyqtSignal(str)  # an empty text takes the last complaint away

    def __init__(self, project: Any) -> None:
        super().__init__()
        self.project = project
        self.questions = questions(tr)
        self._staleness = Staleness()
        self.runner = Runner(project, self._staleness)
        self.worker = self.runner.worker
        self._watcher = ProjectWatcher(project)
        self.arrangement: Arrangement | None = None  # it runs ahead of the plan while a what-if is worked out
        self._read_project()

        self.runner.finished.connect(self._take)
        self.runner.failed.connect(self._fail)
        self._watcher.replaced.connect(self.load)
        self._watcher.changed.connect(self._follow_project)
        self._watcher.layer_edited.connect(self._staleness.count_edit)

    def close(self) -> None:
        self._watcher.close()
        self.runner.close()

    def load(self) -> None:
        """Take up the project's settings and plans anew."""
        self.runner.reset()
        self._staleness.forget_plans()
        self._read_project()
        self.complained.emit("")
        self.plan_changed.emit()
        self.settings_changed.emit()
        self._watcher.report_soon()

    @property
    def notices(self) -> list[str]:
        return notices(self.project, self._entry, self.plans)

    # The Data and Question pages

    @property
    def settings(self) -> Settings:
        return self._entry.settings

    def choose(self, name: str, value: Any) -> None:
        self.settings.choose(name, value)
        self._guess()
        self._settings_changed()

    def pick(self, question: str) -> None:
        self.settings.pick(question)
        self._settings_changed()

    def set_asked(self, name: str, value: Any) -> None:
        self.settings.set_asked(name, value)
        self._settings_changed()

    def replace_settings(self, data: dict[str, Any], question: str, asked: dict[str, Any]) -> None:
        self.settings.data = data
        self.settings.guessed = []
        self.settings.pick(question)
        for name, value in asked.items():
            self.settings.set_asked(name, value)
        self._settings_changed()

    def run(self) -> None:
        question = self.questions[self.settings.question]
        values = self.settings.values_for(question)
        if question.needs_existing_sites(values) and not self.settings.data.get("EXISTING"):
            self.complained.emit(tr('This question needs today\'s sites. Choose "Existing sites" on the Data page.'))
        else:
            self._start(run_requests.new_plan(question, values))

    def cancel(self) -> None:
        self.worker.cancel()
        self._show_plan()

    # What if?

    @property
    def is_stale(self) -> bool:
        """Whether the data are known to have changed since the plan that is shown was made."""
        plan = self.plans.shown
        return plan is not None and self._staleness.is_stale(plan.digest, self.settings.data)

    @property
    def rest(self) -> int | None:
        """How many further sites "place the rest" offers to place; None if the search decides."""
        plan = self.plans.shown
        if plan is None or self.arrangement is None:
            return None
        return run_requests.rest_count(self.questions[plan.question], plan, self.arrangement)

    def try_out(self, arrangement: Arrangement) -> None:
        """Measure these sites in place of the plan's."""
        if not arrangement.main_count:
            self.complained.emit(tr("A plan needs at least one site. Add another before you close this one."))
        elif plan := self.plans.shown:
            self._start(run_requests.what_if(self.questions[plan.question], plan, arrangement), meanwhile=arrangement)

    def mark(self, arrangement: Arrangement) -> None:
        """Take note of which sites the user wants kept. No figure depends on that."""
        if self.worker.busy:
            self.try_out(arrangement)
        else:
            self.plans.mark_by_hand(arrangement.numbers_by_hand())
            self._plan_changed()

    def place_rest(self, count: int) -> None:
        plan = self.plans.shown
        if plan and self.arrangement:
            self._start(run_requests.the_rest(self.questions[plan.question], plan, self.arrangement, count))

    def undo(self) -> None:
        self._step(-1)

    def redo(self) -> None:
        self._step(1)

    # Kept plans

    def keep(self) -> None:
        self.plans.keep()
        self._plan_changed()

    def show_kept(self, plan_id: str) -> None:
        self.worker.cancel()
        self.plans.show_kept(plan_id)
        self._plan_changed()

    def restored_layers(self) -> dict[str, Any]:
        """Put back any layers that the shown plan has lost, and return the nodes of all by output name."""
        return self.plans.restored_layers()

    def _read_project(self) -> None:
        self._entry = SettingsEntry(self.project)
        self.plans = ProjectPlans(self.project, self.runner.folder, self._entry.plans)
        # Settings that cannot be read may need any of the files.
        self._protected_files = set(self.project.attachedFiles()) if self._entry.problem else set()
        self._read_arrangement()

    def _read_arrangement(self) -> None:
        self.arrangement = read_arrangement(self.plans.shown) if self.plans.shown else None

    def _start(self, request: Request, meanwhile: Arrangement | None = None) -> None:
        """`meanwhile` has the sites that the user can go on changing during the run, if there are any."""
        if run_requests.has_unknown_values(request):
            self.complained.emit(
                tr("A newer Isocover made this plan, and this version cannot change it. Press Run for a new plan.")
            )
            return
        self.complained.emit("")
        self.arrangement = meanwhile
        self.runner.start(request, self.settings.data)

    def _take(self, answer: Answer) -> None:
        try:
            self.plans.add(answer.plan)
        except OSError as error:
            text = tr("The plan cannot be stored. Free some disk space, and run again. Details: {details}")
            self.complained.emit(text.format(details=error))
        self.plans.rename_digest(answer.digest.former, answer.digest.present)
        self._plan_changed()
        if answer.plan.best is None:
            self.searched.emit()

    def _fail(self, text: str) -> None:
        self.cancel()
        self.complained.emit(text)

    def _step(self, by: int) -> None:
        """To undo what is still being worked out is to cancel it."""
        if self.worker.busy:
            self.cancel()
        elif self.plans.can_step(by):
            self.complained.emit("")
            self.plans.step(by)
            self._plan_changed()

    def _show_plan(self) -> None:
        self._read_arrangement()
        self.plan_changed.emit()

    def _plan_changed(self) -> None:
        self._save()
        self._free_files()
        self._show_plan()

    def _settings_changed(self) -> None:
        self._save()
        self.complained.emit("")
        self.settings_changed.emit()

    def _save(self) -> None:
        self._entry.write(self.plans.as_stored())

    def _free_files(self) -> None:
        if self._entry.text and self._entry.is_current:  # or they may be those of a project that is being opened
            free_unused_files(self.project, self.plans.files() | self._protected_files, self._entry.text)

    def _guess(self) -> None:
        has_plan = self.plans.shown is not None or self.worker.busy
        update_guesses(self.settings, layer_facts(self.project), has_plan)

    def _follow_project(self) -> None:
        plans_changed = self.plans.follow_project()
        self._guess()
        if plans_changed:
            self._save()
            self.plan_changed.emit()
        self._free_files()
        self.settings_changed.emit()
