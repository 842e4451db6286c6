"""What the user must know about the settings and plans that came with a project."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ...processing_provider.text import tr
from .project_plans import ProjectPlans
from .settings_entry import SettingsEntry


def notices(project: Any, entry: SettingsEntry, plans: ProjectPlans) -> list[str]:
    """Return paragraphs, which the panel shows for as long as they are true."""
    paragraphs = []
    if entry.problem:
        paragraphs.append(entry.problem)
    if names := entry.settings.unknown.names():
        text = tr(
            "A newer Isocover saved settings that this version does not know: {names}. They stay in the project, but "
            "a run here does not use them. Update the plugin to use them."
        )
        paragraphs.append(text.format(names=", ".join(names)))
    if plans.unknown:
        paragraphs.append(
            tr(
                "A newer Isocover saved plans that this version cannot open. They stay in the project. Update the "
                "plugin to use them."
            )
        )
    if plans.without_files:
        paragraphs.append(missing_files_text(project))
    return paragraphs


def missing_files_text(project: Any) -> str:
    if attachments := attachments_file(project):
        text = tr(
            'The plans of this project cannot be shown, because their layers are in the file "{file}", which is '
            "missing or is another version. Copy it into the project's folder, and open the project again. If you no "
            "longer need the plans, remove their groups from the Layers panel."
        )
        return text.format(file=attachments)
    return tr(
        "The plans of this project cannot be shown, because their files were not saved with it. Open the original "
        "project. If you no longer need the plans, remove their groups from the Layers panel."
    )


def attachments_file(project: Any) -> str | None:
    """Return the name of the second file that QGIS saves beside a .qgs project. Other projects have none."""
    path = Path(project.fileName())
    return f"{path.stem}_attachments.zip" if path.suffix.lower() == ".qgs" else None
