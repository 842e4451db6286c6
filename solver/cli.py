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
_SUFFIXES = {Kind.RASTER: (".tif", ".tiff"), Kind.PAGE: (".html", ".htm")}


def main(arguments: Sequence[str] | None = None) -> int:
    options = vars(_parser().parse_args(arguments))
    algorithm = ALGORITHMS[options["algorithm"]]
    progress = _Terminal(options["quiet"])
    try:
        files = _destinations(algorithm, options)
        wanted = {output.name for output in algorithm.outputs if output.name in files or output.kind in _LAYERS}
        wanted -= {name for name, needs in _ONLY_WITH.items() if not options.get(needs)}
        result = run(algorithm, _study(algorithm, options), wanted, progress)
        _write(algorithm, result, files, Look(options.get("target")), progress)
    except (IsocoverError, OSError) as error:
        progress.say(f"isocover: error: {error}")
        return 1
    except MemoryError:  # while a layer was read
        progress.say(f"isocover: error: {OUT_OF_MEMORY}")
        return 1
    except KeyboardInterrupt:
        progress.say("isocover: cancelled; nothing was written")
        return 130
    progress.say("")
    for name, value in result.numbers.items():
        print(f"{name}={'' if value is None else format(value, '.10g')}")
    return 0


class _Terminal(Progress):
    """Writes to standard error, which leaves standard output to the numbers."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._bar = sys.stderr.isatty() and not quiet

    def say(self, text: str) -> None:
        line = " ".join("".join(each if each.isprintable() else " " for each in text).split())
        print("\r\033[K" * self._bar + line, end="\n" * bool(line), file=sys.stderr, flush=True)

    def info(self, text: str) -> None:
        if not self._quiet:
            self.say(text)

    def warn(self, text: str) -> None:
        self.say(f"warning: {text}")

    def warn_routine(self, text: str) -> None:
        self.say(f"note: {text}")

    def advance(self, fraction: float) -> None:
        if self._bar:
            print(f"\r[{'#' * int(30 * fraction):30}] {fraction:4.0%}", end="", file=sys.stderr, flush=True)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"isocover: error: {message} (see {self.prog} --help)\n")


class _Once(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        if getattr(namespace, self.dest) not in (None, values):
            parser.error(f"{option_string} takes one file. Put all the rows in that")
        setattr(namespace, self.dest, values)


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
            (advanced if parameter.advanced else command).add_argument(_flag(parameter.name), **_argument(parameter))
        files = command.add_argument_group("outputs")
        if any(output.kind in _LAYERS for output in algorithm.outputs):
            files.add_argument("--output", required=True, metavar="FILE", help="A GeoPackage for all vector layers.")
        for output in algorithm.outputs:
            if output.kind in _SUFFIXES:
                text = f"{output.help} ({_SUFFIXES[output.kind][0]})"
                files.add_argument(_flag(output.name), required=not output.optional, metavar="FILE", help=text)
        files.add_argument("--quiet", action="store_true", help="Show warnings and errors only.")
    return parser


def _flag(name: str) -> str:
    return "--" + name.lower().replace("_", "-")


def _argument(parameter: Parameter) -> dict[str, Any]:
    text = f"{parameter.label}. {parameter.help}".replace("%", "%%")
    if parameter.kind == Kind.SWITCH:
        return {"action": "store_true", "help": text}
    if parameter.choices:
        text += " One of: " + ", ".join(f"{i} or {_slug(choice)}" for i, choice in enumerate(parameter.choices)) + "."
    if parameter.default is not None:
        text += f" Default: {float(parameter.default):g}."

    def choice(word: str) -> int:
        slugs = [_slug(each) for each in parameter.choices]
        return slugs.index(_slug(word)) if _slug(word) in slugs else int(word)

    convert = {Kind.INTEGER: int, Kind.NUMBER: float, Kind.CHOICE: choice}.get(parameter.kind, str)
    name = (
        "LAYER"
        if parameter.kind in VECTOR_KINDS
        else "SQL"
        if parameter.kind == Kind.EXPRESSION
        else parameter.kind.name
    )
    several = parameter.kind in (*VECTOR_KINDS, Kind.RASTER)
    action = "append" if several else _Once if parameter.kind == Kind.TABLE else "store"
    return {"action": action, "type": convert, "required": parameter.required, "metavar": name, "help": text}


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
    suffixes = {"OUTPUT": (".gpkg",)} | {
        each.name: _SUFFIXES[each.kind] for each in algorithm.outputs if each.kind in _SUFFIXES
    }
    files = {name: Path(options[name.lower()]) for name in suffixes if options[name.lower()] is not None}
    given = (options[each.attribute] for each in algorithm.parameters)
    sources = (each for value in given for each in (value if isinstance(value, list) else [value]))
    destinations = Destinations(each for each in sources if isinstance(each, str))
    for name, path in files.items():
        destinations.claim(path, _flag(name), suffixes[name])
    return files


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
                for output in algorithm.outputs:
                    if output.name in result.layers:
                        layer = result.layers[output.name]
                        write_layer(layer, draft, output.name.lower(), geometry_type(output.kind, layer))
                write_layer(style_table(result.layers, look), draft, STYLE_TABLE, None)
        for name, path in files.items():
            put_in_place(drafts[name], path, progress.warn)
