"""The `isocover` command. Subcommands are the algorithm ids, and flags are the parameter names."""

from __future__ import annotations

import argparse
import contextlib
import re
import sys
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .api import run
from .base.errors import OUT_OF_MEMORY, IsocoverError
from .base.messages import message
from .base.progress import Progress
from .geodata.destinations import Destinations, draft_of, put_in_place
from .geodata.formats.raster_files import write_raster
from .geodata.formats.vector_files import read_vector, write_layer
from .geodata.vectors.merging import merge_layers
from .output.styles import STYLE_TABLE, Look, style_table
from .spec.algorithms import ALGORITHMS, Algorithm
from .spec.layer_types import geometry_type
from .spec.layers import Raster
from .spec.parameters import VECTOR_KINDS, Kind, Parameter
from .spec.result import Result
from .spec.study import Study
from .version import VERSION

_LAYERS = (*VECTOR_KINDS, Kind.ROWS)
_ONLY_WITH = {"DEMAND_TIMES": "demand", "CLOSED_SITES": "move"}  # layers that are empty without these flags
_VALUE_NAMES = {**dict.fromkeys(VECTOR_KINDS, "LAYER"), Kind.EXPRESSION: "SQL"}
_BAR_LETTERS = 30
_SUFFIXES = {Kind.RASTER: (".tif", ".tiff"), Kind.PAGE: (".html", ".htm")}


def main(arguments: Sequence[str] | None = None) -> int:
    options = vars(_parser().parse_args(arguments))
    algorithm = ALGORITHMS[options["algorithm"]]
    terminal = _Terminal(options["quiet"])
    try:
        files = _destinations(algorithm, options)
        result = run(algorithm, _study(algorithm, options), _wanted(algorithm, options, files), terminal)
        _write(algorithm, result, files, Look(options.get("target")), terminal)
    except (IsocoverError, OSError) as error:
        terminal.fail(str(error))
        return 1
    except MemoryError:  # while a layer was read
        terminal.fail(OUT_OF_MEMORY)
        return 1
    except KeyboardInterrupt:
        terminal.write_line("isocover: cancelled; nothing was written")
        return 130
    terminal.clear_bar()
    for name, value in result.numbers.items():
        print(f"{name}=" if value is None else f"{name}={value:.10g}")
    return 0


class _Terminal(Progress):
    """Writes to standard error, which leaves standard output to the numbers."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._has_bar = sys.stderr.isatty() and not quiet

    def clear_bar(self) -> None:
        if self._has_bar:
            print("\r\033[K", end="", file=sys.stderr, flush=True)

    def write_line(self, text: str) -> None:
        """A user's text may hold line breaks, or codes that a terminal would obey."""
        printable = "".join(letter if letter.isprintable() else " " for letter in text)
        self.clear_bar()
        print(" ".join(printable.split()), file=sys.stderr, flush=True)

    def fail(self, text: str) -> None:
        self.write_line(f"isocover: error: {text}")

    def info(self, text: str) -> None:
        if not self._quiet:
            self.write_line(text)

    def warn(self, text: str) -> None:
        self.write_line(f"warning: {text}")

    def warn_routine(self, text: str) -> None:
        self.write_line(f"note: {text}")

    def advance(self, fraction: float) -> None:
        if self._has_bar:
            bar = ("#" * int(_BAR_LETTERS * fraction)).ljust(_BAR_LETTERS)
            print(f"\r[{bar}] {fraction:4.0%}", end="", file=sys.stderr, flush=True)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"isocover: error: {message} (see {self.prog} --help)\n")


class _Once(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        if getattr(namespace, self.dest) not in (None, values):
            parser.error(f"{option_string} takes one file. Put all the rows in that")
        setattr(namespace, self.dest, values)


_ACTIONS: dict[Kind, Any] = {**dict.fromkeys((*VECTOR_KINDS, Kind.RASTER), "append"), Kind.TABLE: _Once}


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="isocover", description="Places rescue points and proves how good they are.")
    parser.add_argument("--version", action="version", version=VERSION)
    commands = parser.add_subparsers(dest="algorithm", required=True)
    for algorithm in ALGORITHMS.values():
        command = commands.add_parser(
            algorithm.id,
            help=algorithm.label,
            description=algorithm.help,
            epilog='A LAYER is a file, optionally as "FILE|layername=NAME|subset=SQL|crs=CRS". Repeat a '
            "layer's or a raster's flag to take several files together.",
            allow_abbrev=False,  # an abbreviation would break once a longer flag is added
        )
        advanced = command.add_argument_group("advanced")
        for parameter in algorithm.parameters:
            group = advanced if parameter.advanced else command
            group.add_argument(_flag(parameter.name), **_argument(parameter))
        _add_outputs(command, algorithm)
    return parser


def _add_outputs(command: argparse.ArgumentParser, algorithm: Algorithm) -> None:
    files = command.add_argument_group("outputs")
    if any(output.kind in _LAYERS for output in algorithm.outputs):
        files.add_argument("--output", required=True, metavar="FILE", help="A GeoPackage for all vector layers.")
    for output in algorithm.outputs:
        if output.kind in _SUFFIXES:
            text = f"{output.help} ({_SUFFIXES[output.kind][0]})"
            files.add_argument(_flag(output.name), required=not output.optional, metavar="FILE", help=text)
    files.add_argument("--quiet", action="store_true", help="Show warnings and errors only.")


def _flag(name: str) -> str:
    return "--" + name.lower().replace("_", "-")


def _argument(parameter: Parameter) -> dict[str, Any]:
    """Return the keywords with which argparse takes a parameter."""
    kind = parameter.kind
    if kind == Kind.SWITCH:
        return {"action": "store_true", "help": _help(parameter)}

    def choice(word: str) -> int:
        positions = {_slug(label): position for position, label in enumerate(parameter.choices)}
        positions |= {_slug(label): position for label, position in parameter.former_choices}
        return positions[_slug(word)] if _slug(word) in positions else int(word)

    return {
        "action": _ACTIONS.get(kind, "store"),
        "type": {Kind.INTEGER: int, Kind.NUMBER: float, Kind.CHOICE: choice}.get(kind, str),
        "required": parameter.required,
        "metavar": _VALUE_NAMES.get(kind, kind.name),
        "help": _help(parameter),
    }


def _help(parameter: Parameter) -> str:
    sentences = [f"{parameter.label}.", parameter.help]
    if parameter.choices:
        choices = (f"{position} or {_slug(choice)}" for position, choice in enumerate(parameter.choices))
        sentences.append(message("One of: {choices}.", choices=", ".join(choices)))
    if parameter.default is not None and parameter.kind != Kind.SWITCH:
        sentences.append(message("Default: {value:g}.", value=float(parameter.default)))
    return " ".join(sentences).replace("%", "%%")


def _slug(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9/]+", "-", plain.lower())


def _study(algorithm: Algorithm, options: dict[str, Any]) -> Study:
    values = {}
    for parameter in algorithm.parameters:
        value = options[parameter.attribute]
        if value is None:
            continue
        if parameter.kind in VECTOR_KINDS:
            condition = options["road_elevated"] if parameter.name == "ROADS" else None
            value = merge_layers([read_vector(source, condition) for source in dict.fromkeys(value)])
        elif parameter.kind == Kind.RASTER:
            value = Raster(value[0], name=" + ".join(Path(each).name for each in value), tiles=tuple(value[1:]))
        values[parameter.attribute] = value
    return Study(**values)


def _destinations(algorithm: Algorithm, options: dict[str, Any]) -> dict[str, Path]:
    """Check the output paths before any work is done. The GeoPackage goes by the name OUTPUT."""
    suffixes: dict[str, tuple[str, ...]] = {"OUTPUT": (".gpkg",)}
    suffixes |= {output.name: _SUFFIXES[output.kind] for output in algorithm.outputs if output.kind in _SUFFIXES}
    files = {name: Path(options[name.lower()]) for name in suffixes if options[name.lower()] is not None}
    given = []
    for parameter in algorithm.parameters:
        value = options[parameter.attribute]
        given += value if isinstance(value, list) else [value]
    destinations = Destinations(each for each in given if isinstance(each, str))
    for name, path in files.items():
        destinations.claim(path, _flag(name), suffixes[name])
    return files


def _wanted(algorithm: Algorithm, options: dict[str, Any], files: dict[str, Path]) -> set[str]:
    wanted = {output.name for output in algorithm.outputs if output.name in files or output.kind in _LAYERS}
    return wanted - {name for name, flag in _ONLY_WITH.items() if not options.get(flag)}


def _write(algorithm: Algorithm, result: Result, files: dict[str, Path], look: Look, progress: Progress) -> None:
    """Write every file beside its place, and only then move them all in."""
    with contextlib.ExitStack() as stack:
        drafts = {name: stack.enter_context(draft_of(path)) for name, path in files.items()}
        for name, draft in drafts.items():
            if name in result.rasters:
                write_raster(result.rasters[name], draft)
            elif name == "REPORT":
                draft.write_text(result.report or "", encoding="utf-8")
            else:
                _write_package(algorithm, result, draft, look)
        for name, path in files.items():
            put_in_place(drafts[name], path, progress.warn)


def _write_package(algorithm: Algorithm, result: Result, path: Path, look: Look) -> None:
    for output in algorithm.outputs:
        if output.name in result.layers:
            layer = result.layers[output.name]
            write_layer(layer, path, output.name.lower(), geometry_type(output.kind, layer))
    write_layer(style_table(result.layers, look), path, STYLE_TABLE, None)
