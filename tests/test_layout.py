"""The shape of the code, as docs/architecture.md describes it."""

import ast
import re
from graphlib import TopologicalSorter

import pytest

import headless

STAGES = "base", "spec", "geodata", "travel", "model", "siting", "measure", "output"
# A module may import from its own place and from those before it.
ORDER = ["solver.version", *(f"solver.{stage}" for stage in STAGES), "solver", "processing_provider", "ui", ""]


def rank(module):
    return next(index for index, place in enumerate(ORDER) if not place or f"{module}.".startswith(f"{place}."))


@pytest.fixture(scope="module")
def imports():
    """For each module, the full names of all that it imports. Ours begin with a dot."""
    patterns = "*.py", "ui/**/*.py", "processing_provider/*.py", "solver/**/*.py"
    found = {}
    for path in (path.relative_to(headless.ROOT) for pattern in patterns for path in headless.ROOT.glob(pattern)):
        names = found[".".join(path.with_suffix("").parts)] = set()
        for node in ast.walk(ast.parse((headless.ROOT / path).read_text("utf-8"), feature_version=(3, 9))):
            if isinstance(node, ast.Import):
                names |= {each.name for each in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level:
                source = ".".join(["", *path.parts[: -node.level], *filter(None, [node.module])])
                names |= {source} if node.module else {f"{source}.{each.name}" for each in node.names}
            elif isinstance(node, ast.ImportFrom):
                names.add(node.module)
    assert len(found) > 50
    return found


def test_a_stage_imports_only_from_earlier_ones(imports):
    for module, names in imports.items():
        later = [name for name in names if name.startswith(".") and rank(name[1:]) > rank(module)]
        assert not later, module


def test_imports_form_no_cycle(imports):
    ours = {module: {name[1:] for name in names if name.startswith(".")} for module, names in imports.items()}
    assert len(list(TopologicalSorter(ours).static_order())) >= len(ours)


def test_the_solver_knows_no_qgis(imports):
    for module, names in imports.items():
        if module.startswith("solver"):
            assert not [name for name in names if name.startswith(("qgis", "PyQt", "processing"))], module


def test_optimisers_see_no_map(imports):
    for module, names in imports.items():
        if module.startswith(("solver.siting.p_centre", "solver.siting.weighted")):
            assert not [name for name in names if name.startswith((".solver.geodata", ".solver.model"))], module


def test_the_architecture_page_names_only_files_that_exist():
    page = (headless.ROOT / "docs" / "architecture.md").read_text("utf-8")
    named = set(re.findall(r"`([\w/]+(?:\.py|/))`", page))
    paths = [
        path for pattern in ("*.py", "solver/**/*", "ui/**/*", "tests/**/*") for path in headless.ROOT.glob(pattern)
    ]
    paths += headless.ROOT.iterdir()
    assert len(named) > 50
    assert not [name for name in named if not any(path.match(name) for path in paths)]


def test_the_solver_is_its_stages_and_a_few_loose_modules():
    solver = headless.ROOT / "solver"
    assert {path.parent.name for path in solver.glob("*/__init__.py")} == set(STAGES)
    assert len(list(solver.glob("*.py"))) <= 10
