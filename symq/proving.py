"""`symq.prove`: read what lies above `symq.proof`, LaTeX and chains, and decide the claim."""

import os
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from symq.proof.claims.model import Model, model_of
from symq.proof.claims.tasks import read_timeout
from symq.proof.run.proving import Decision, decide
from symq.syntax.tree import Node

DEFAULT_TIMEOUT = 10
# None of it is symq's own syntax.
_LATEX = re.compile(r"\\[A-Za-z[(|{]|\$.*\$|[_^]\{|\{\}_", re.DOTALL)


def prove(
    claim: object, assume: object = (), *, timeout: float = DEFAULT_TIMEOUT, model: object = None
) -> Decision:
    """Decide a claim: at every point that meets the assumptions, it is defined and holds.

    Args:
        claim: a relation, as text, in LaTeX or in SymPy. The assumptions on SymPy symbols are
            kept.
        assume: relations and declarations, in any of these forms, or a list of them.
        timeout: the most processor seconds to spend. There is always a verdict.
        model: a `Chain`, or the path of its file. Its variables are then random, with its long-run
            law, and its rates are positive and stable.

    `proved` and `refuted` are backed by checked rules and by exact or ball arithmetic. Raises
    InputError for a syntax error or for assumptions that are found to contradict each other.

    >>> prove("Sum(rho^k, (k, 0, oo)) = 1/(1 - rho)", ["0 < rho < 1"]).verdict
    'proved'
    >>> import sympy
    >>> x = sympy.Symbol("x", positive=True)
    >>> prove(x + 1/x >= 2).verdict
    'proved'
    >>> prove("lam*P[a < 2] = mu1*P[b > 0]", model="examples/tandem.toml").verdict
    'refuted'
    """
    seconds, law = read_timeout(timeout), read_model(model)
    words = {*law.variables, *law.parameters()} if law else ()
    conditions = _without_latex(assume, words)
    if not _is_latex(claim):
        return decide(claim, conditions, seconds, law)
    statement, *beside = _read_latex(str(claim), words)
    decision = decide(statement, [conditions, *beside], seconds, law)
    reading = f"{statement}" + f" if {' and '.join(map(str, beside))}" * bool(beside)
    return replace(decision, evidence=f"{decision.evidence}; read as {reading}")


def read_model(source: object) -> Model | None:
    if isinstance(source, str | os.PathLike):
        from symq.markov import read_chain  # a claim without a model starts without it

        source = read_chain(source)
    return source if source is None or isinstance(source, Model) else model_of(source)


def _is_latex(text: object) -> bool:
    return isinstance(text, str) and bool(_LATEX.search(text))


def _without_latex(raw: object, words: Collection[str]) -> object:
    if isinstance(raw, Iterable) and not isinstance(raw, str | bytes | Mapping):
        return [_without_latex(each, words) for each in raw]
    return _read_latex(str(raw), words) if _is_latex(raw) else raw


def _read_latex(text: str, words: Collection[str]) -> list[Node]:
    """A name of the model, such as `on`, is one of the `words` and not a product of letters."""
    from symq.manuscripts.pasted import read_pasted  # a claim in plain text starts without it

    def upright(found: re.Match[str]) -> str:
        return rf"\mathrm{{{found[0]}}}" if found[0] in words else found[0]

    return read_pasted(re.sub(r"\\(?:math|text|operator)[a-z]*\{\w*|\\?[A-Za-z]\w+", upright, text))
