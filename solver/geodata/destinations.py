"""Checks the files that a run will write, before it does any work."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..base.errors import InputError


class Destinations:
    def __init__(self, sources: Iterable[str]) -> None:
        """`sources` are those of the inputs, with any options after the path."""
        self._taken = {os.path.realpath(re.split(r"\|| \(selected", source)[0]) for source in sources}

    def claim(self, path: Path, purpose: str, suffixes: Sequence[str] = ()) -> None:
        """Raise InputError unless the file can be written, harms no other, and has one of any `suffixes`."""
        if os.path.realpath(path) in self._taken:
            cause = "would overwrite an input or another output"
        elif path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
            cause = "is not a file in an existing folder that can be written"
        elif suffixes and path.suffix.lower() not in suffixes:
            cause = f"must end in {suffixes[0]}"
        else:
            self._taken.add(os.path.realpath(path))
            return
        raise InputError(f'The file "{path}" for {purpose} {cause}. Choose another.')
