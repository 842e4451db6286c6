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
from ..base.messages import message

# These describe a file's old content, and would be read with the new.
_SIDE_FILES = ".aux.xml", ".ovr", ".msk", "-wal", "-shm"
_AFTER_PATH = re.compile(r"\|| \(selected")  # what can follow the path in a layer's source


class Destinations:
    def __init__(self, sources: Iterable[str]) -> None:
        """`sources` are those of the inputs, with any options after the path."""
        self._taken: set[str] = set()
        for source in sources:
            # " + " joins the sources of merged layers, but it can also be a part of one file's name.
            for file in (source, *source.split(" + ")):
                path = _AFTER_PATH.split(file)[0]
                self._taken.add(os.path.realpath(path))

    def claim(self, path: Path, purpose: str, suffixes: Sequence[str] = ()) -> None:
        """Raise InputError unless the file can be written, harms no other, and has one of any `suffixes`."""
        if os.path.realpath(path) in self._taken:
            raise InputError(
                message(
                    'The file "{path}" for {purpose} would overwrite an input or another output. Choose another file.',
                    path=path,
                    purpose=purpose,
                )
            )
        if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
            raise InputError(
                message(
                    'The file "{path}" for {purpose} cannot be written. Choose a file in an existing folder where you '
                    "have permission to write.",
                    path=path,
                    purpose=purpose,
                )
            )
        if suffixes and path.suffix.lower() not in suffixes:
            raise InputError(
                message(
                    'The name of the file "{path}" for {purpose} must end in {suffix}. Choose another name.',
                    path=path,
                    purpose=purpose,
                    suffix=suffixes[0],
                )
            )
        self._taken.add(os.path.realpath(path))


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
        side_file = Path(f"{path}{suffix}")
        try:
            side_file.unlink(missing_ok=True)
        except OSError:
            warn(
                message(
                    'The file "{name}" beside the result belongs to an earlier run, and could not be removed. Delete '
                    "it yourself.",
                    name=side_file.name,
                )
            )
    return path


def free_name(path: Path) -> Path:
    names = (path.with_name(f"{path.stem}-{number}{path.suffix}") for number in itertools.count(2))
    return next(name for name in names if not name.exists())


def kept_elsewhere(path: Path, other: Path) -> str:
    return message(
        'The file "{name}" cannot be replaced, perhaps because it is open. The result is in "{other}", in the same '
        "folder.",
        name=path.name,
        other=other.name,
    )
