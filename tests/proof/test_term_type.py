"""`Term` is a real type, so that mypy rejects a tree or a string in place of a term."""

import ast
from pathlib import Path

import sympy

from symq.proof.trusted.terms import atoms, expressions

STUB = ast.parse(Path(expressions.__file__).with_suffix(".pyi").read_text(encoding="utf-8"))


def test_a_term_is_a_sympy_expression():
    assert atoms.Term is sympy.Expr
    assert issubclass(atoms.Binder, atoms.Term)


def test_the_stub_declares_only_members_that_terms_have():
    (term,) = (each for each in STUB.body if getattr(each, "name", "") == "Term")
    members = [each.target.id if hasattr(each, "target") else each.name for each in term.body]
    x = atoms.BoundVariable.at_depth(1, "x")
    examples = (x, x**2, x + 1, sympy.exp(x), sympy.S.One)
    assert [key for key in members if not any(hasattr(each, key) for each in examples)] == []
    assert not term.bases
    assert "Any" not in ast.unparse(STUB)
