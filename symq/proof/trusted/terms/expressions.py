"""SymPy's expression classes under the names that the rules use. `expressions.pyi` types them."""

from sympy import Expr as Term
from sympy import Function, Symbol

__all__ = ["Function", "Symbol", "Term"]
