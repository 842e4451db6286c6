"""The two pages on which the user chooses: the data, and the question."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsScrollArea
from qgis.PyQt.QtWidgets import QButtonGroup, QFrame, QGroupBox, QRadioButton, QVBoxLayout, QWidget

from ...processing_provider.text import tr
from ...solver.spec import parameters as p
from ...solver.spec.parameters import Parameter
from .data_parameters import DATA, LAYER_KINDS
from .fields import Form, plain_label
from .questions import SEARCH, Question
from .settings import Settings

Changed = Callable[[str, Any], None]


class _Page(QgsScrollArea):
    def __init__(self) -> None:
        super().__init__()
        content = QWidget()
        self._column = QVBoxLayout(content)
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)

    def _add_group(self, title: str, parameters: Sequence[Parameter], changed: Changed, folded: bool = False) -> Form:
        group = QgsCollapsibleGroupBoxBasic(title) if folded else QGroupBox(title)
        form = Form(parameters, changed)
        QVBoxLayout(group).addWidget(form)
        if folded:
            group.setCollapsed(True)
        self._column.addWidget(group)
        return form


class DataPage(_Page):
    def __init__(self, changed: Changed) -> None:
        super().__init__()
        self._hint = plain_label()
        self._column.addWidget(self._hint)
        groups = {
            tr("Who is to be served"): (p.DEMAND, p.WEIGHT_FIELD, p.POPULATION),
            tr("Sites"): (p.EXISTING, p.SITES_ON, p.START_TIME),
            tr("Travel"): (p.ROADS, p.DEM, p.SPEED, p.SPEED_UNIT, p.BASE_SPEED),
            tr("Ground"): (p.AREA, p.OBSTACLES, p.BARRIERS),
        }
        self._forms = [self._add_group(title, own, changed) for title, own in groups.items()]
        grouped = {parameter.name for own in groups.values() for parameter in own}
        rest = [parameter for name, parameter in DATA.items() if name not in grouped]
        self._forms.append(self._add_group(tr("More"), rest, changed, folded=True))
        self._column.addStretch()

    def show_settings(self, settings: Settings) -> None:
        if any(DATA[name].kind in LAYER_KINDS for name in settings.guessed):
            hint = tr("These layers were guessed from their names. Check them, and then go to the question.")
        else:
            hint = tr("Choose from the layers of your project. Give what you have, and leave the rest empty.")
        self._hint.setText(hint)
        for form in self._forms:
            form.show_values(settings.data)


class QuestionPage(_Page):
    def __init__(self, questions: dict[str, Question], picked: Callable[[str], None], changed: Changed) -> None:
        super().__init__()
        self._questions = questions
        self._group = QButtonGroup(self)
        self._buttons = dict[str, Any]()
        self._forms = dict[str, Form]()
        for name, question in questions.items():
            button = QRadioButton(question.text)
            button.setObjectName(f"ask_{name}")
            button.setToolTip(f"<p>{escape(tr(question.algorithm.help))}</p>")
            button.clicked.connect(lambda _, name=name: picked(name))
            self._group.addButton(button)
            form = Form(question.parameters, changed)
            form.setObjectName(f"form_{name}")
            form.layout().setContentsMargins(button.iconSize().width(), 4, 0, 10)
            self._column.addWidget(button)
            self._column.addWidget(form)
            self._buttons[name] = button
            self._forms[name] = form
        self._search = self._add_group(tr("Search"), SEARCH, changed, folded=True)
        self._column.addStretch()

    def show_settings(self, settings: Settings) -> None:
        values = settings.values_for(self._questions[settings.question])
        self._buttons[settings.question].setChecked(True)
        for name, form in self._forms.items():
            form.setVisible(name == settings.question)
        for form in (self._forms[settings.question], self._search):
            form.show_values(values)
