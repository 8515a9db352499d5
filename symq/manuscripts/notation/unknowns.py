"""What a formula names but does not explain: `p_n`, `f(x)`, `E[S]`, `P[X > x]`.

Each is an `apply` node whose text is a pattern to show it by, with `#` for each argument.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache

from symq.proof.claims.claim import conjuncts
from symq.syntax.tree import CONSTANTS, Node, applied, bound_name, chained, free_names, name, number

MEAN, VARIANCE, COVARIANCE, PROBABILITY = "E[#]", "Var[#]", "Cov[#, #]", "P[#]"
AVERAGES = (MEAN, VARIANCE, COVARIANCE, PROBABILITY)
INDEX_LETTERS = frozenset(("i", "j", "k", "l", "m", "n", "ell"))
IDENTITY = "I_"  # the letter I, since symq's own I is the imaginary unit
ONE, ZERO, INFINITY = number(1), number(0), name("oo")
_ARITHMETIC = ("+", "-", "*", "/", "^", "neg")


def binary(sign: str, left: Node, right: Node) -> Node:
    return Node(sign, (left, right))


def product(factors: Iterable[Node]) -> Node:
    kept = [factor for factor in factors if factor != ONE]
    return chained("*", kept) if kept else ONE


def is_unknown(node: Node) -> bool:
    return node.head == "apply" or (node.head == "name" and node.text not in CONSTANTS)


def occurs(variable: Node, node: Node) -> bool:
    """Whether a variable, such as x or x_1, is free in `node`."""
    return variable in node.walk() if variable.args else variable.text in free_names(node)


def mapped(node: Node, change: Callable[[Node], Node]) -> Node:
    """The tree with `change` applied from the leaves up."""
    if node.args:
        args = tuple(mapped(arg, change) for arg in node.args)
        if any(new is not old for new, old in zip(args, node.args, strict=True)):
            node = node.with_args(*args)
    return change(node)


def replaced(node: Node, parts: Mapping[Node, Node]) -> Node:
    return mapped(node, lambda part: parts.get(part, part))


def shown(node: Node) -> Node:
    """The tree with each unknown as a name, for printing."""

    def named(part: Node) -> Node:
        if part.head != "apply":
            return part
        first, *rest = part.text.split("#")
        text = first + "".join(f"{arg}{piece}" for arg, piece in zip(part.args, rest, strict=True))
        is_short = part.text.partition("_")[2].startswith("{#}") and not part.args[0].args
        return name(text.replace("{", "", 1).replace("}", "", 1) if is_short else text)

    return mapped(node, named)


@lru_cache(100_000)
def unknowns(node: Node) -> frozenset[str]:
    """The free names and the patterns of the unknowns in `node`. An average counts whole."""
    if node.applies(*AVERAGES):
        return frozenset({symbol_of(node)})
    inner = frozenset().union(*map(unknowns, node.args))
    return inner | {node.text} if is_unknown(node) else inner - {bound_name(node)}


@lru_cache(50_000)
def symbol_of(node: Node) -> str:
    """The key under which the definitions of an unknown are filed."""
    if node.applies(*AVERAGES):
        return node.text.replace("#", ",".join(sorted(random_names(node))), 1)
    return node.text


def random_names(node: Node) -> set[str]:
    """By custom the capital letters inside an average are its random variables."""
    parts = (part for arg in node.args for part in _outside_averages(arg))
    return {part.text for part in parts if _is_capital(part)}


def _outside_averages(node: Node) -> Iterator[Node]:
    if not node.applies(*AVERAGES):
        yield node
        for arg in node.args:
            yield from _outside_averages(arg)


def _is_capital(node: Node) -> bool:
    return node.head in ("name", "apply") and node.text[:1].isupper()


def is_random(node: Node) -> bool:
    """Whether an expression inside an average may vary. A conditional average does."""
    if node.applies(*AVERAGES):
        return node.args[0].head == "|"
    return _is_capital(node) or any(map(is_random, node.args))


def linear(node: Node) -> dict[Node, Fraction]:
    """The coefficient of each term; that of `ONE` is the constant."""
    if node.head == "number":
        return {ONE: node.value} if node.value else {}
    if node.head == "neg":
        return {term: -size for term, size in linear(node.args[0]).items()}
    if node.head in ("+", "-"):
        terms = linear(node.args[0])
        for term, size in linear(node.args[1]).items():
            terms[term] = terms.get(term, Fraction(0)) + (size if node.head == "+" else -size)
        return {term: size for term, size in terms.items() if size}
    if node.head == "*" and set(factor := linear(node.args[0])) == {ONE}:
        return {term: factor[ONE] * size for term, size in linear(node.args[1]).items()}
    return {node: Fraction(1)}


@lru_cache(50_000)
def collected(node: Node) -> Node:
    """One spelling for `n + 1 - 1` and `n`, or for `s + t` and `t + s`."""
    if node.head not in ("+", "-", "neg"):
        return node
    result = None
    terms = sorted(
        linear(node).items(), key=lambda pair: (pair[1] < 0, pair[0] == ONE, str(pair[0]))
    )
    for term, size in terms:
        part = product([number(abs(size)), term])
        if result is None:
            result = part if size > 0 else Node("neg", (part,))
        else:
            result = binary("+" if size > 0 else "-", result, part)
    return ZERO if result is None else result


@lru_cache(50_000)
def normalized(node: Node) -> Node:
    """With one spelling for the arguments of unknowns, and with means opened by linearity."""

    def normal(part: Node) -> Node:
        if part.applies(*AVERAGES):
            part = part.with_args(*(mapped(arg, _collected_in_event) for arg in part.args))
            inner = part.args[0]
            # E[E[X]^2] is E[X]^2, but the x of E[x] may be random although it is small.
            is_open = part.applies(MEAN) and (is_random(inner) or _has_only_averages(inner))
            return _mean(inner) if is_open else part
        return part.with_args(*map(collected, part.args)) if part.head == "apply" else part

    return mapped(node, normal)


def _has_only_averages(node: Node) -> bool:
    return all(part.head in (*_ARITHMETIC, "number") for part in _outside_averages(node))


def _collected_in_event(node: Node) -> Node:
    if node.head == "and":
        return chained("and", sorted(set(conjuncts(node)), key=str))
    is_relation = node.head in ("=", "<", "<=", ">", ">=")
    return node.with_args(*map(collected, node.args)) if is_relation else node


def _mean(value: Node) -> Node:
    terms = _expanded(value)
    if value.head == "|" or len(terms) > 16:
        return applied(MEAN, value)
    parts = []
    for factors in terms:
        varying = sorted(filter(is_random, factors), key=str)
        powers = [
            each if varying.count(each) == 1 else binary("^", each, number(varying.count(each)))
            for each in dict.fromkeys(varying)
        ]
        mean = [applied(MEAN, product(powers))] if powers else []
        parts.append(product([*(each for each in factors if not is_random(each)), *mean]))
    return chained("+", parts)


def _expanded(node: Node) -> list[list[Node]]:
    """A polynomial in what is random, as a list of the factors of each term."""
    if not is_random(node) or node.head not in _ARITHMETIC:
        return [[node]]
    first = _expanded(node.args[0])
    if node.head == "neg":
        return [[number(-1), *term] for term in first]
    other = node.args[1]
    if node.head in ("+", "-"):
        return first + _expanded(other if node.head == "+" else Node("neg", (other,)))
    if node.head == "*" and len(first) <= 16:
        return [a + b for a in first for b in _expanded(other)]
    if node.head == "/" and not is_random(other):
        return [[*term, binary("/", ONE, other)] for term in first]
    if node.head == "^" and other.head == "number" and other.value in (2, 3, 4):
        return _expanded(product([node.args[0]] * int(other.value)))
    return [[node]]
