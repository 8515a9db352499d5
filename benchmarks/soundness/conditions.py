"""Find the side conditions in the source of the rules, watch them, and remove one.

A side condition is a call that asks whether something is known, such as a sign, or that demands
it. To remove it is to make it succeed. A call whose success only makes a rule give up is none.
"""

import ast
import importlib.abc
import importlib.machinery
import importlib.util
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

PACKAGE = "symq.proof.trusted"
QUESTIONS = {
    *("holds", "ask", "ask_all", "is_integer", "is_zero", "is_continuous", "is_entire"),
    *("are_independent", "is_integrable", "is_dominated", "is_assumed_defined", "is_invertible"),
    *("_tends_to", "_is_uniform", "_is_within", "_is_mass", "_is_always"),
}
DEMANDS = {"require", "check_pieces", "_require_dominated", "_require_convergence"}
# These answer the questions, so a call there is a step in deciding, not a condition of a rule.
DECIDERS = ("context.py",)
NOT_RULES = {"pointwise", "instances", "verdicts"}

removed = ""
failed: set[str] = set()  # the conditions that have not held since this was last cleared


def _watched(label: str, is_demand: bool, check: Callable[[], object]) -> object:
    if label == removed:
        return True
    if not is_demand:
        if not (answer := check()):
            failed.add(label)
        return answer
    try:
        return check()
    except Exception:
        failed.add(label)
        raise


def _gives_up(statements: list[ast.stmt]) -> bool:
    last = statements[-1]
    if isinstance(last, ast.Return):
        return last.value is None or ast.unparse(last.value) in ("None", "False", "[]", "ANY")
    return isinstance(last, ast.Raise | ast.Continue)


def _conditions(node: ast.AST, helps: bool = True) -> Iterator[ast.Call]:
    """`helps` says whether a true value of the node helps the rule along."""
    if isinstance(node, ast.Call):
        called = ast.unparse(node.func).rpartition(".")[2]
        if called in DEMANDS or (called in QUESTIONS and helps):
            yield node
    for field, value in ast.iter_fields(node):
        inner = helps
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            inner = not helps
        elif isinstance(node, ast.If) and field == "test":
            inner = not _gives_up(node.body)
        elif isinstance(node, ast.stmt):
            inner = True
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST):
                yield from _conditions(child, inner)


def _labelled(module: ast.Module, path: Path) -> dict[ast.Call, str]:
    if path.name in DECIDERS or path.parent.name in NOT_RULES:
        return {}
    # A question that stands alone only notes a doubt. One that assigns cannot be put off.
    alone = {x.value for x in ast.walk(module) if isinstance(x, ast.Expr)}
    calls = [
        each
        for each in _conditions(module)
        if (each not in alone or ast.unparse(each.func).rpartition(".")[2] in DEMANDS)
        and not any(isinstance(part, ast.NamedExpr) for part in ast.walk(each))
    ]
    file = path.relative_to(_folder()).as_posix()
    return {x: f"{file}:{x.lineno}:{x.col_offset} {ast.unparse(x)}" for x in calls}


def _folder() -> Path:
    root = importlib.util.find_spec("symq").submodule_search_locations[0]
    return Path(root, *PACKAGE.split(".")[1:])


def labels() -> list[str]:
    files = sorted(_folder().rglob("*.py"))
    modules = ((ast.parse(path.read_text(encoding="utf-8")), path) for path in files)
    return [label for module, path in modules for label in _labelled(module, path).values()]


class _Wrapper(ast.NodeTransformer):
    def __init__(self, found: dict[ast.Call, str]) -> None:
        self.found = found

    def visit_Call(self, node: ast.Call) -> ast.AST:
        label = self.found.get(node)
        self.generic_visit(node)
        if label is None:
            return node
        is_demand = ast.unparse(node.func).rpartition(".")[2] in DEMANDS
        wrapped = ast.parse(f"_watched({label!r}, {is_demand}, lambda: 0)", mode="eval").body
        wrapped.args[2].body = node
        return wrapped


class _Loader(importlib.machinery.SourceFileLoader):
    def exec_module(self, module) -> None:
        module._watched = _watched
        super().exec_module(module)

    def get_code(self, fullname: str):
        tree = ast.parse(self.get_source(fullname))
        tree = _Wrapper(_labelled(tree, Path(self.path))).visit(tree)
        return compile(ast.fix_missing_locations(tree), self.path, "exec")


class _Finder(importlib.abc.MetaPathFinder):
    def find_spec(self, fullname, path, target=None):
        if not fullname.startswith(PACKAGE + "."):
            return None
        spec = importlib.machinery.PathFinder.find_spec(fullname, path)
        spec.loader = _Loader(fullname, spec.origin)
        return spec


def watch() -> None:
    """Call this before the rules are imported. Their files are left as they are."""
    sys.meta_path.insert(0, _Finder())
