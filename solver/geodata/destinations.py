"""Checks the files that a run will write, before it does any work, and puts them in place afterwards."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from ..base.errors import InputError

_SIDE_FILES = (
    ".aux.xml",
    ".ovr",
    ".msk",
    "-wal",
    "-shm",
)  # they describe the old content, and would be read with the new


class Destinations:
    def __init__(self, sources: Iterable[str]) -> None:
        """`sources` are those of the inputs, with any options after the path."""
        files = (each for source in sources for each in (source, *source.split(" + ")))
        self._taken = {os.path.realpath(re.split(r"\|| \(selected", file)[0]) for file in files}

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


@contextlib.contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """Yield a path to write to, in a folder beside the file that is removed afterwards."""
    folder = path.parent / f".isocover-{uuid.uuid4().hex}"
    folder.mkdir()  # a temporary folder's private permissions would pass to the file on Windows
    try:
        yield folder / path.name
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def put_in_place(draft: Path, path: Path, warn: Callable[[str], None]) -> Path:
    """Replace a file and drop its side files. If it is held open, keep the draft under another name."""
    try:
        draft.replace(path)
    except OSError:
        other = free_name(path)
        draft.replace(other)
        warn(kept_elsewhere(path, other))
        path = other
    for suffix in _SIDE_FILES:
        try:
            Path(f"{path}{suffix}").unlink(missing_ok=True)
        except OSError:
            warn(f'"{path}{suffix}" belongs to an earlier run and cannot be removed. Delete it.')
    return path


def free_name(path: Path) -> Path:
    names = (path.with_name(f"{path.stem}-{number}{path.suffix}") for number in itertools.count(2))
    return next(name for name in names if not name.exists())


def kept_elsewhere(path: Path, other: Path) -> str:
    return f'"{path}" cannot be replaced, perhaps because it is open. The result is in "{other}".'
