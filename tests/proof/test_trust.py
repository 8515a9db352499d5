"""What the import contracts cannot say: only trusted code makes a theorem or a certain verdict."""

import ast
from pathlib import Path

import symq.proof

PROOF = Path(symq.proof.__file__).parent


def calls_of(*names):
    for path in PROOF.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in names:
                yield path.relative_to(PROOF), node


def is_certain(call):
    verdicts = [*call.args[:1], *(each.value for each in call.keywords if each.arg == "verdict")]
    words = {getattr(node, "value", None) for verdict in verdicts for node in ast.walk(verdict)}
    return bool(words & {"proved", "refuted"})


def test_only_one_folder_answers_proved_or_refuted():
    folders = {path.parent for path, call in calls_of("Judgement", "replace") if is_certain(call)}
    assert folders == {Path("trusted/verdicts")}


def test_only_one_module_makes_a_theorem():
    assert {path for path, _ in calls_of("Theorem")} == {Path("trusted/theorems.py")}
