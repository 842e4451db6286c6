"""Tells the user, also with the panel closed, that a .qgs project has its plans in a second file."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any

from ...processing_provider.text import tr
from .notices import attachments_file, missing_files_text
from .settings_entry import SettingsEntry


class AttachmentWarnings:
    def __init__(self, project: Any, message_bar: Any) -> None:
        self._project = project
        self._message_bar = message_bar
        self._explained: set[str] = set()  # the paths of projects, so that not every save repeats it
        project.readProject.connect(self._warn_if_missing)
        project.projectSaved.connect(self._explain_second_file)

    def remove(self) -> None:
        self._project.readProject.disconnect(self._warn_if_missing)
        self._project.projectSaved.disconnect(self._explain_second_file)

    def _packages(self) -> list[Path]:
        identifiers = [plan.get("package") for plan in SettingsEntry(self._project).plans]
        return [Path(self._project.resolveAttachmentIdentifier(each)) for each in identifiers if isinstance(each, str)]

    def _warn_if_missing(self, *_: Any) -> None:
        if not all(package.is_file() for package in self._packages()):
            self._message_bar.pushWarning("Isocover", escape(missing_files_text(self._project), quote=False))

    def _explain_second_file(self) -> None:
        attachments = attachments_file(self._project)
        path = self._project.fileName()
        if attachments and path not in self._explained and self._packages():
            self._explained.add(path)
            text = tr('Always copy "{file}" with this project. It holds the plans. A .qgz project needs no such file.')
            self._message_bar.pushWarning("Isocover", escape(text.format(file=attachments), quote=False))
