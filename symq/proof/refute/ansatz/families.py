"""Shapes for an unspecified function, with parameters that are still to be found."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

from symq.proof.claims.claim import CONTINUOUS, Claim, Function, conjuncts, within
from symq.proof.trusted.instances.examples import real_positions
from symq.proof.trusted.instances.instances import calls_of, replaced
from symq.proof.trusted.pointwise import degree
from symq.proof.trusted.pointwise.differentiation import derivative_tree
from symq.syntax.parser import parse
from symq.syntax.scoping import Definition
from symq.syntax.statements import unquantified
from symq.syntax.tidying import tidied
from symq.syntax.tree import (
    CONSTANTS,
    LIMITS,
    Node,
    applied_names,
    bound_name,
    call,
    chained,
    free_names,
    fresh_name,
    name,
    number,
    substitute,
)

_TRUE, _ZERO = name("True"), number(0)
# The factors are a to e, and are solved for first. The rates are r and s.
_FACTORS, _RATES = "abcde", "rs"
_SEQUENCES = (
    "a*r^x",
    "Piecewise((b, x = 0), (a*r^x, x >= 1), (0, True))",
    "Piecewise((a*r^x/x!, x >= 0), (0, True))",
    "Piecewise((a, x = 0), (b, x = 1), (c, x = 2), (0, True))",
    "Piecewise((b, x = 0), (c, x = 1), (d, x = 2), (a*r^x, x >= 3), (0, True))",
    "Piecewise((a*r^x + b*s^x, x >= 0), (0, True))",
    "Piecewise(((a + b*x)*r^x, x >= 0), (0, True))",
    "Piecewise((b, x = 0), (c, x = 1), (d, x = 2), (a, True))",
    "a + b*x + c*x^2",
    "Piecewise((c, x = 0), (a + b*r^x, x >= 1), (0, True))",
    "Piecewise((c, x = 0), (a*r^x + b*s^x, x >= 1), (0, True))",
    "Piecewise((a, x = 0), (b, x = 1), (0, True))",
)
_CURVES = (
    "a*exp(-r*x)",
    "a + b*x + c*x^2 + d*x^3",
    "a + b*exp(-r*x)",
    "a + b*x",
    "a/(1 + r*x)",
    "a + b*x + c*exp(-r*x)",
    "a + b*exp(-r*x) + c*exp(-s*x)",
    "(a + b*x)*exp(-r*x)",
    "a*exp(r*x + s*x^2)",
    "a/(1 + r*x)^2",
    "a*cos(r*x) + b*sin(r*x)",
)
# For a function that is bounded on the whole line, or has a derivative that is.
_TAME_CURVES = ("a + b*sin(x)", "a + b*x + c*x^2", "a + b/(1 + x^2)", "a + b*x + c*x^2 + d*x^3")
_TAYLOR_POLYNOMIALS = (
    "a + b*x + c*x^2 + d*x^3",
    "a + b*x + c*x^2",
    "a + b*x + c*x^2 + d*x^3 + e*x^4",
    "a*exp(-r*x)",
    "a + b*exp(-r*x)",
)
_SURFACES = (
    "a*r^x*s^y",
    "Piecewise((a*r^x*s^y, x >= 0 and y >= 0), (0, True))",
    "Piecewise((a*r^x*s^y/(x!*y!), x >= 0 and y >= 0), (0, True))",
    "a + b*x + c*y + d*x*y",
)
_PROCESSES = (
    "Piecewise((a*exp(-r*y)*(s*y)^x/x!, x >= 0), (0, True))",
    "Piecewise((a*r^x*exp(-s*y), x >= 0), (0, True))",
    "a + b*x + c*y + d*x*y",
)
_FIELDS = ("a + b*x + c*y + d*x*y + e*x^2", "a*exp(r*x + s*y)")
# By the number of whole arguments and the number of real ones.
_SHAPES: dict[tuple[int, int], tuple[str, ...]] = {
    (1, 0): _SEQUENCES,
    (0, 1): _CURVES,
    (2, 0): _SURFACES,
    (1, 1): _PROCESSES,
    (0, 2): _FIELDS,
}


@dataclass(frozen=True)
class Family:
    """A formula with unknown factors and rates. Without one, the function is a table."""

    definition: Definition | None
    factors: tuple[str, ...] = ()
    rates: tuple[str, ...] = ()
    cost: float = 0  # the cheapest combinations are tried first


def families(function: Function, claim: Claim, lines: Sequence[Node]) -> list[Family]:
    """The closed forms that the lines give or propose, and then the general shapes."""
    f, calls = function.name, calls_of(claim, function.name)
    arity = len(calls[0].args)
    if any(len(each.args) != arity for each in calls):
        return []
    real = real_positions(claim, f)
    parameters = _parameters(f, arity, real, claim, lines)
    about = (each for each in claim.assumptions if f in applied_names(each))
    identities = [x for x in about if x.is_call("ForAll") and unquantified(x)[0].head == "="]
    pieces = [
        piece
        for line in lines
        for each in conjuncts(line)
        if not (identities and _without_limit(unquantified(each)[0], _ZERO))
        for piece in _pieces(f, parameters, each)
    ]
    known = set(parameters).union(*map(free_names, lines))

    def made(bodies: Iterable[Node]) -> list[Family]:
        definitions = (Definition(f, parameters, x) for x in dict.fromkeys(bodies))
        return [Family(x, tuple(sorted(free_names(x.body) - known))) for x in definitions]

    explicit = [piece for piece in dict.fromkeys(pieces) if not applied_names(piece)]
    may_jump = len(real) < arity or function.regularity == "function"
    formulas = list(dict.fromkeys(_formulas(explicit, f, parameters, may_jump)))
    if not real and _is_finite(f, claim):
        return [Family(None), *made(formulas)]
    # An identity such as f(x) = x g(x) may serve as the definition of f in terms of g.
    defining = (x for each in identities for x in _pieces(f, parameters, each) if x not in explicit)
    implicit = made(next(_formulas([x], f, parameters, may_jump)) for x in defining)
    loose = made(
        _loosened(x, f, parameters, numbers) for numbers in (False, True) for x in formulas[:2]
    )
    # Each kind has a first cost and a step, so that they take turns: any may be the only fit.
    kinds = [
        (made(formulas), 0, 1.5),
        (list(_general(function, parameters, real, claim)), 2 if formulas else 0, 1),
        (implicit, 0.5 if len(identities) == 1 else 1.5, 1),
        (loose, 3, 2),
    ]
    ranked = [
        replace(x, cost=first + step * i) for kind, first, step in kinds for i, x in enumerate(kind)
    ]
    return sorted(ranked, key=lambda family: family.cost)


def _parameters(
    function: str, arity: int, real: Collection[int], claim: Claim, lines: Sequence[Node]
) -> tuple[str, ...]:
    """The names that the premises give to the arguments, or else usual ones."""
    taken = {part.text for node in (*claim.assumptions, *lines) for part in node.walk()}
    premises = claim.stating(_TRUE)
    calls, variables = calls_of(premises, function), premises.variables()
    found: list[str] = []
    for position in range(arity):
        args = (each.args[position] for each in calls)
        letters = [x.text for x in args if x.head == "name" and x.text not in variables]
        letters += "xt" if position in real else "nk"
        free = (x for x in letters if x not in (*found, *CONSTANTS, *claim.randoms))
        found.append(next(free, None) or fresh_name("x", taken.union(found)))
    return tuple(found)


def _general(
    function: Function, parameters: tuple[str, ...], real: Collection[int], claim: Claim
) -> Iterator[Family]:
    """The shapes for a function with so many whole and so many real arguments."""
    shapes = _SHAPES.get((len(parameters) - len(real), len(real)), ())
    if shapes is _CURVES and (_has_composition(claim) or _is_local(function, claim)):
        shapes = _TAYLOR_POLYNOMIALS
    elif shapes is _CURVES and _is_bounded_on_line(function, claim):
        shapes = tuple(dict.fromkeys((*_TAME_CURVES, *_CURVES)))
    whole_first = [x for _, x in sorted(enumerate(parameters), key=lambda each: each[0] in real)]
    for shape in map(parse, shapes):
        factors, rates = (
            {x: f"{function.name}#{x}" for x in letters if x in free_names(shape)}
            for letters in (_FACTORS, _RATES)
        )
        names = factors | rates | dict(zip("xy", whole_first, strict=False))
        body = substitute(shape, {key: name(value) for key, value in names.items()})
        definition = Definition(function.name, parameters, body)
        yield Family(definition, tuple(factors.values()), tuple(rates.values()))


def _has_composition(claim: Claim) -> bool:
    uses = (use for each in claim.assumptions for use in each.applications())
    return any(applied_names(arg) for use in uses for arg in use.args)


def _is_finite(function: str, claim: Claim) -> bool:
    about = (each for each in claim.assumptions if function in applied_names(each))
    return not any(name("oo") in each.walk() for each in about)


def _is_bounded_on_line(function: Function, claim: Claim) -> bool:
    about = (unquantified(x) for x in claim.assumptions if function.name in applied_names(x))
    bounds = (body for body, spans, conditions in about if spans and not conditions)
    return any(each.head != "=" and _ZERO not in each.args for each in bounds)


def _is_local(function: Function, claim: Claim) -> bool:
    """Whether the premises give only values and derivatives at single points."""
    about = (each for each in claim.assumptions if function.name in applied_names(each))
    is_global = any(each.has_call("ForAll", "Integral", "Limit") for each in about)
    return function.regularity in CONTINUOUS and not is_global


def _formulas(
    pieces: Sequence[Node], function: str, parameters: Sequence[str], may_jump: bool
) -> Iterator[Node]:
    """The formulas pieced together, and then each on its own range and everywhere."""
    start = Node("list", (name(f"{function}#0"), Node("=", (name(parameters[0]), _ZERO))))
    otherwise = Node("list", (_ZERO, _TRUE))
    ranges = {piece.args[1]: piece for piece in pieces if piece.args[1] != _TRUE}
    if may_jump and len(ranges) > 1:
        yield call("Piecewise", *ranges.values(), otherwise)
    for piece in pieces[::-1]:  # the last is the likeliest to be solved in full
        if may_jump and piece.args[1] != _TRUE:
            starts = (Node(relation, (name(parameters[0]), _ZERO)) for relation in (">=", ">"))
            from_zero = any(each in piece.args[1].walk() for each in starts)
            if from_zero or len(parameters) > 1:
                yield call("Piecewise", piece, otherwise)
            else:
                yield call("Piecewise", piece, start, otherwise)
        yield piece.args[0]


def _loosened(body: Node, function: str, parameters: Sequence[str], numbers: bool) -> Node:
    """A formula with a parameter for each of its constants, one of which may be a slip."""
    fresh = (name(f"{function}##{i}") for i in count())

    def is_symbolic(exponent: Node) -> bool:
        return bool(free_names(exponent)) and free_names(exponent).isdisjoint(parameters)

    def loose(node: Node) -> Node:
        if free_names(node).isdisjoint(parameters) and node.head != "list":
            return next(fresh) if free_names(node) or (numbers and node != _ZERO) else node
        if node.head == "list" or (node.head == "^" and not is_symbolic(node.args[1])):
            return node.with_args(loose(node.args[0]), *node.args[1:])
        if node.is_call("factorial", "binomial") or bound_name(node):
            return node
        return node.with_args(*map(loose, node.args))

    return Node("*", (next(fresh), loose(body))) if not body.is_call("Piecewise") else loose(body)


def _without_limit(line: Node, factor: Node) -> tuple[Node, Node, list[Node]] | None:
    """An equation that implies a limit or an order of growth, its variable, and where it holds.

    For Limit(f(x), x, oo) = c, that is f(x) = c + factor/x where x > 0.
    """
    limit = line.args[0] if line.head == "=" else line
    if not limit.is_call(*LIMITS) or name("oo") in (line.args[1], *line.args[1].args):
        return None
    body, x, place = limit.args[:3]
    is_far = name("oo") in place.walk()
    small = Node("/", (factor, x)) if is_far else Node("*", (factor, Node("-", (x, place))))
    if limit.text == "Limit":
        sides = body, Node("+", (line.args[1], small))
    else:
        sides = body.args[0], Node("*", (factor if limit.text == "BigO" else small, body.args[1]))
    return Node("=", sides), x, [Node(">", (x, _ZERO))] if place == name("oo") else []


def _pieces(function: str, parameters: Sequence[str], line: Node) -> Iterator[Node]:
    """(value, range), if the line is an equation that can be solved for the function."""
    body, spans, conditions = unquantified(line)
    if (exact := _without_limit(body, name(f"{function}#"))) is not None:
        body, x, conditions = exact
        spans.append(Node("list", (x,)))
    if body.head != "=":
        return
    calls = list(dict.fromkeys(part for part in body.walk() if part.applies(function)))
    bound = {span.args[0].text: span.args[1:] for span in spans}
    inner = set(filter(None, map(bound_name, body.walk())))
    moving = [x for x in calls if free_names(x) & (inner | (bound.keys() or free_names(x)))]
    if len(moving) != 1 or free_names(moving[0]) & inner or len(moving[0].args) != len(parameters):
        return
    # A value at a fixed place, such as p(0), becomes a parameter.
    fixed = {each: name(f"{function}#{i}") for i, each in enumerate(calls, 1) if each != moving[0]}
    if (value := solved_for(replaced(body, fixed), moving[0])) is None:
        return
    values, inside = {}, list(conditions)
    for parameter, arg in zip(map(name, parameters), moving[0].args, strict=True):
        shifted = arg.head in ("+", "-") and not free_names(arg.args[1])
        variable = arg.args[0] if shifted else arg
        if variable.head != "name" or variable.text in values:
            inside.append(Node("=", (parameter, arg)))
            continue
        back = Node("-" if arg.head == "+" else "+", (parameter, *arg.args[1:]))
        values[variable.text] = back if shifted else parameter
        inside += within(variable, bound.get(variable.text, ()))
    where = chained("and", inside or [_TRUE])
    piece = Node("list", (value, where))
    if values and not (free_names(piece) - values.keys()) & {*bound, *parameters}:
        yield substitute(piece, values)


def solved_for(equation: Node, part: Node) -> Node | None:
    """The value of a part in which the equation, or that between its reciprocals, is linear."""
    for left, right in (equation.args, equation.args[::-1]):
        if part not in right.walk():
            if left == part:
                return right
            if left.head == "/" and left.args[1] == part and part not in left.args[0].walk():
                return Node("/", (left.args[0], right))
    gap = replaced(Node("-", equation.args), {part: name("#")})
    if degree(gap, {"#"}) != 1:
        return None
    slope = derivative_tree(call("Derivative", gap, name("#")))
    return tidied(substitute(Node("/", (Node("neg", (gap,)), slope)), {"#": _ZERO}))
