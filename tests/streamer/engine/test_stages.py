"""No stage reaches through another. import-linter holds their order."""

import ast

import pytest

from tests.support import ROOT

ENGINE = ROOT / "streamer" / "engine"
# Of arrays, lists and dictionaries: using a value that a stage offers is no reach into the stage.
PLAIN = {"T", "all", "any", "astype", "copy", "get", "items", "round", "sum", "tolist", "values"}


def reaches(text, stage):
    """Find `a.b.c` where `a` is annotated with a class of another stage, or holds such a value."""
    nodes = list(ast.walk(ast.parse(text)))
    foreign = {
        alias.name
        for node in nodes
        if isinstance(node, ast.ImportFrom)
        and node.module.startswith("streamer.engine.")
        and node.module.split(".")[2] != stage
        for alias in node.names
    }
    # Objects go by the same name wherever they are kept: `signal`, `self._signal`, `results`.
    names = {name.lower() for name in foreign} | {
        node.arg
        for node in nodes
        if isinstance(node, ast.arg)
        and node.annotation
        and foreign & set(ast.unparse(node.annotation).split(" | "))
    }
    if stage != "ranking":
        names.add("results")
    if stage != "targets":
        names.add("target")
    found = []
    for node in nodes:
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Attribute):
            owner = ast.unparse(node.value.value).rpartition(".")[2].lstrip("_")
            if owner in names and node.attr not in PLAIN:
                found.append(ast.unparse(node))
    return found


STAGES = sorted(
    {path.relative_to(ENGINE).parts[0] for path in ENGINE.rglob("*.py")} - {"pipeline.py"}
)


@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_reads_one_attribute_deep_into_another(stage):
    for path in (*ENGINE.glob(f"{stage}/*.py"), *ENGINE.glob(stage)):
        if path.is_file():
            assert reaches(path.read_text(encoding="utf-8"), stage) == [], path.name


def test_a_reach_is_seen():
    text = (
        "from streamer.engine.signal.buffer import Signal\n"
        "def f(self, held: Signal): return held.rows.stop, self._signal.guard.bad, held.bad.all()"
    )
    assert reaches(text, "unmixing") == ["held.rows.stop", "self._signal.guard.bad"]
    assert reaches(text, "signal") == []
