"""Data flows one way, and the observer has no path to the truth."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def imports(module):
    base = ROOT.joinpath(*module.split("."))
    path = base / "__init__.py" if base.is_dir() else base.with_suffix(".py")
    if not path.is_file():
        return
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            modules = [
                n for n in names if ROOT.joinpath(*n.split(".")).with_suffix(".py").is_file()
            ]
            yield from modules if len(modules) == len(names) else [node.module, *modules]


def reached_from(package):
    files = ROOT.joinpath(*package.split(".")).rglob("*.py")
    waiting = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in files]
    assert waiting
    reached = set()
    while waiting:
        fresh = set(imports(waiting.pop())) - reached
        reached |= fresh
        waiting += fresh
    return reached


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [
        ("codes", "simulator simpy matplotlib rich typer"),
        ("simulator.scenario", "world observer experiment results report cli"),
        ("simulator.world", "observer experiment results report cli"),
        ("simulator.observer", "world inputs experiment results report cli simpy"),
        ("simulator.results", "world observer experiment report cli"),
        ("simulator.experiment", "report cli matplotlib rich"),
        ("simulator.report", "world observer experiment cli"),
    ],
)
def test_a_layer_reaches_nothing_above_it(package, forbidden):
    layers = {
        name.removeprefix("simulator." * (package != "codes")).partition(".")[0]
        for name in reached_from(package)
    }
    assert not layers & set(forbidden.split())
