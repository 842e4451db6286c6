"""The project's entry that holds the panel's settings and plans."""

from __future__ import annotations

from typing import Any

from ...processing_provider.text import tr
from .settings import Settings
from .settings_format import DamagedSettingsError, LaterFormatError, as_text, from_text
from .stored_plan import Stored

_ENTRY = "isocover", "settings"


class SettingsEntry:
    """It is read once, when this is made. An entry that cannot be read is never overwritten."""

    def __init__(self, project: Any) -> None:
        self._project = project
        self.text = self._text_in_project()  # as it was last read or written
        self.settings = Settings()
        self.plans: list[Stored] = []  # as they were read
        self.problem = ""  # for the user: why it cannot be read
        try:
            self.settings, self.plans = from_text(self.text)
        except LaterFormatError:
            self.problem = tr(
                "A newer Isocover saved this project's settings and plans. Update the plugin to use them. They are "
                "left unchanged, so nothing that you choose here is saved."
            )
        except DamagedSettingsError:
            self.problem = tr(
                "This project's Isocover settings are damaged, so nothing that you choose here is saved. "
                "Use a new project."
            )

    @property
    def is_current(self) -> bool:
        """Whether the project still holds the text. It does not while QGIS is opening another project."""
        return self.text == self._text_in_project()

    def write(self, plans: list[Stored]) -> None:
        if self.problem:
            return
        self.text = as_text(self.settings, plans)
        if not self.is_current:
            self._project.writeEntry(*_ENTRY, self.text)

    def _text_in_project(self) -> str:
        return str(self._project.readEntry(*_ENTRY)[0])
