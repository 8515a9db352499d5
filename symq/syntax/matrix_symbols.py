"""Trees with matrices as SymPy's matrix expressions, which keep the order of their factors."""

from collections.abc import Callable
from typing import Any

import sympy
from sympy.core.symbol import Str
from sympy.matrices.expressions.matexpr import MatrixElement

from symq.errors import InputError
from symq.syntax.shapes import NUMBER, Matrices, declared, has_matrices, is_zero, shape_of
from symq.syntax.symbolic import MatrixCall, apply_node, inert_function
from symq.syntax.tree import RELATIONS, Node, rows_of


def with_matrices(node: Node, matrices: Matrices, scalar: Callable[[Node], Any]) -> Any:
    """`scalar` builds the parts that have no matrix. A 1 by 1 product becomes its one entry."""
    if not has_matrices(node, matrices):
        return scalar(node)
    if node.is_call("Matrix"):
        rows = [[with_matrices(x, matrices, scalar) for x in row] for row in rows_of(node)]
        return sympy.ImmutableMatrix(rows) if shape_of(node, matrices) != NUMBER else rows[0][0]
    args = [with_matrices(arg, matrices, scalar) for arg in node.args]
    if node.head == "list" or node.head in ("and", "or", "not"):
        return apply_node(node, args)
    shape = shape_of(node, matrices)
    size = [scalar(each) for each in shape]
    if shape != NUMBER and node.head in ("+", "-", *RELATIONS):
        pairs = zip(node.args, args, strict=True)
        args = [sympy.ZeroMatrix(*size) if is_zero(x) else built for x, built in pairs]
    if node.head in RELATIONS:
        return sympy.Rel(*args, "==" if node.head == "=" else node.head, evaluate=False)
    if node.head == "name" and declared(node, matrices):
        own = scalar(node)
        value = own if isinstance(own, sympy.MatrixSymbol) else sympy.MatrixSymbol(node.text, *size)
    else:
        value = _operation(node, args, size, shape == NUMBER)
    return MatrixElement(value, 0, 0) if shape == NUMBER and value.is_Matrix else value


def _operation(node: Node, args: list[Any], size: list[Any], is_number: bool) -> Any:
    is_matrix = any(getattr(arg, "is_Matrix", False) for arg in args)
    if node.is_call("Entry"):
        whole, *place = args
        if not is_matrix:
            return whole
        place = place if place[1:] else [1, *place] if whole.rows == 1 else [*place, 1]
        return MatrixElement(whole, *(index - 1 for index in place))
    if node.is_call("eye", "ones"):
        return sympy.Identity(*args) if node.text == "eye" else sympy.OneMatrix(*args, 1)
    if node.is_call("transpose", "det", "trace"):
        kinds = {"transpose": sympy.Transpose, "det": sympy.Determinant, "trace": sympy.Trace}
        return kinds[node.text](*args) if is_matrix else args[0]
    if node.head == "^" and is_matrix:
        return sympy.Inverse(args[0]) if args[1] == -1 else sympy.MatPow(*args)
    if node.head in ("call", "apply") and not is_number:
        return MatrixCall(Str(node.head), Str(node.text), *size, *args)
    if node.is_call("spectral_radius", "spectral_abscissa"):
        return inert_function(node.text)(*args)
    try:
        return apply_node(node, args)
    except (ArithmeticError, NotImplementedError, TypeError, ValueError):
        raise InputError(f"SymPy has no form for {node}") from None
