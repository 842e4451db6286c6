"""The habits that keep the source readable and its sentences translatable, as docs/architecture.md lists them."""

import ast
import re
import string

import pytest

import headless
from isocover.solver.spec.algorithms import ALL_PARAMETERS

PATTERNS = "*.py", "ui/**/*.py", "processing_provider/*.py", "solver/**/*.py"
FILES = sorted(path for pattern in PATTERNS for path in headless.ROOT.glob(pattern))
MOST_POSITIONAL = 7
SAYING = {"warn", "warn_routine", "note", "status", "say", "pushWarning", "joined"}
SAYING |= {"InputError", "InfeasibleError", "MissingPackageError"}
TEMPLATES = {"message": slice(0, 1), "plural": slice(1, 3)}
IDS = "|".join(each.name for each in ALL_PARAMETERS if each.name != "DEM")
NOT_FOR_USERS = re.compile(rf"\b({IDS}|[Ww]orst|[Rr]adius)\b|\(s\)")


def called(node):
    return getattr(node.func, "attr", getattr(node.func, "id", "")) if isinstance(node, ast.Call) else ""


def is_text(node):
    return isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Constant) and isinstance(node.value, str))


def packed_steps(node):
    if isinstance(node, ast.Assign) and all(isinstance(each, ast.Tuple) for each in (node.targets[0], node.value)):
        written = {ast.unparse(each) for each in node.targets[0].elts}
        if written != {ast.unparse(each) for each in node.value.elts}:
            yield "several assignments on one line, and no swap"
    if isinstance(node, ast.IfExp) and any(isinstance(each, ast.IfExp) for each in (node.body, node.orelse)):
        yield "a conditional within a conditional"
    if isinstance(node, ast.For) and isinstance(node.body[0], ast.Raise):
        yield "a loop in place of an if"
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
        repeated = is_text(node.left) or isinstance(node.left, ast.List)
        if repeated and (
            called(node.right) == "bool" or isinstance(node.right, (ast.Compare, ast.BoolOp, ast.UnaryOp))
        ):
            yield "a product in place of an if"
    if isinstance(node, ast.Call) and len(node.args) > MOST_POSITIONAL:
        yield "too many positional arguments"


def pieced_sentences(node):
    name = called(node)
    if name in SAYING:
        for text in node.args if name == "joined" else node.args[:1]:
            if isinstance(text, (ast.JoinedStr, ast.BinOp)):
                yield "a sentence that is put together, and not a template"
            elif is_text(text) and NOT_FOR_USERS.search(text.value):
                yield f"a word that is not for users: {text.value}"
    if name not in TEMPLATES or not node.args:
        return
    given = {each.arg for each in node.keywords} | ({"count"} if name == "plural" else set())
    for template in node.args[TEMPLATES[name]]:
        if isinstance(template, (ast.JoinedStr, ast.BinOp)):
            yield "a template that is put together"
        elif is_text(template):
            parts = list(string.Formatter().parse(template.value))
            if None not in given and not {field for _, field, _, _ in parts if field is not None} <= given:
                yield f"a template with a value missing: {template.value}"
            if any(NOT_FOR_USERS.search(words) for words, *_ in parts):
                yield f"a word that is not for users: {template.value}"


def faults(check, source):
    return [f"{node.lineno}: {fault}" for node in ast.walk(ast.parse(source)) for fault in check(node)]


@pytest.mark.parametrize("check", [packed_steps, pieced_sentences])
def test_the_source_keeps_the_habit(check):
    found = [f"{path}:{fault}" for path in FILES for fault in faults(check, path.read_text("utf-8"))]
    assert len(FILES) > 50
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("check", "source"),
    [
        (packed_steps, "a, b = 1, 2"),
        (packed_steps, "a = 1 if b else 2 if c else 3"),
        (packed_steps, "a = 's' * (n > 1)"),
        (pieced_sentences, "raise InputError(f'{a} is bad')"),
        (pieced_sentences, "message('{a} is {b}', a=1)"),
        (pieced_sentences, "monitor.warn('Raise TIME_LIMIT.')"),
    ],
)
def test_a_break_of_a_habit_is_noticed(check, source):
    assert faults(check, source)
