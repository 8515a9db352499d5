"""Numbers, functions and laws to put for the names of a claim.

They come from fixed pools, and owe nothing to symq's own search for counterexamples. The pools
share a few small values, so that parameters often fall on ends, poles and kinks.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from math import ceil
from random import Random

from soundness.subject import pointwise
from symq import clock
from symq.syntax.parser import parse
from symq.syntax.scoping import Definition, with_functions
from symq.syntax.tree import Node, applied_names, call, free_names, name, number, substitute
from symq.syntax.vocabulary import checked_expression

SECONDS = 0.15  # for one evaluation
REALS = [
    *map(str, (0, 0, 1, 1, -1, 2, -2, 3, 7)),
    "1/2",
    "1/2",
    "-1/2",
    "1/3",
    "3/4",
    "3/2",
    "-3/2",
]
WHOLES = [*map(str, (0, 0, 1, 1, 2, 2, 3, 4, 7, -1, -1, -2, -3))]
# Each function is of its own kind and of all those after it.
FUNCTIONS = {
    "smooth": "u; 1; 0; -1; u^2 - 1; 1 - u; exp(-u); 2^(-u - 1); 2^u; sin(u); 1/(1 + u^2); "
    "u/(1 + u^2); cos(pi*u)/sqrt(1 + u^2); 1 - exp(-u); exp(-u^2); 2*exp(-2*u)",
    "differentiable": "u*Abs(u); (u - 1)*Abs(u - 1)",
    "continuous": "Abs(u); Max(1 - u, 0); sqrt(Abs(u)); 1/(1 + Abs(u)); "
    "1/((1 + Abs(u))*(2 + Abs(u)))",
    "function": "Indicator(u > 0); Indicator(u = 1); Indicator(u = 0); floor(u); "
    "2^u*(1 + Indicator(floor(u) != u)); Piecewise((1/u, u > 0), (0, True))",
}
WHOLE_FUNCTIONS = "floor(u); 1; 0; floor(u^2); -1"
# The mean of g under each law, as a term in the kernel at the value t.
CONTINUOUS_LAWS = {
    "exponential": "Integral(g*exp(-t), (t, 0, oo))",
    "exponential with rate 2": "Integral(g*2*exp(-2*t), (t, 0, oo))",
    "uniform": "Integral(g/2, (t, 0, 2))",
    "Pareto without a mean": "Integral(g/(1 + t)^2, (t, 0, oo))",
    "Pareto without a variance": "Integral(g*2/(1 + t)^3, (t, 0, oo))",
    "Pareto without a third moment": "Integral(g*3/(1 + t)^4, (t, 0, oo))",
    "exponential with an atom at 0": "Subs(g, t, 0)/2 + Integral(g*exp(-t), (t, 0, oo))/2",
}
WHOLE_LAWS = {
    "geometric": "Sum(g/2^(t + 1), (t, 0, oo))",
    "Poisson": "Sum(g*exp(-1)/t!, (t, 0, oo))",
    "whole without a mean": "Sum(g/((t + 1)*(t + 2)), (t, 0, oo))",
}
DEPENDENCES = ("t", "t^2", "2*t + 1", "Max(2 - t, 0)", "Indicator(t = 0)")
SAMPLE_STEPS = (0, 1, 2, 3, 4, 9, 40)
SAMPLE_REALS = ["0", "1", "-1", "1/2", "-1/2", "1/7", "2", "3/2", "-3", "5", "1/100", "40", "-40"]


@lru_cache(None)
def tree(text: str) -> Node:
    return checked_expression(parse(text))


@dataclass(frozen=True)
class Instance:
    numbers: dict[str, Node] = field(default_factory=dict)
    functions: dict[str, Definition] = field(default_factory=dict)
    # Each random variable is a term in independent sources, and each source has a law.
    randoms: dict[str, Node] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        parts = [f"{key} = {value}" for key, value in (self.numbers | self.randoms).items()]
        parts += [f"{each.head()} = {each.body}" for each in self.functions.values()]
        return ", ".join(parts + [f"E over {key} is {law}" for key, law in self.sources.items()])

    def names(self) -> set[str]:
        return {*self.numbers, *self.functions, *self.randoms}

    def put_in(self, node: Node) -> Node:
        node = with_functions(node, self.functions.values(), self.randoms)
        return substitute(self._averaged(node) if self.randoms else node, self.numbers)

    def _averaged(self, node: Node) -> Node:
        node = node.with_args(*map(self._averaged, node.args))
        if not node.is_call("Expectation"):
            return node
        kernel = substitute(node.args[0], self.randoms)
        for source, law in self.sources.items():
            if source in free_names(kernel):
                kernel = _mean(tree(law), source, kernel)
        return kernel

    def status(self, statement: Node) -> str:
        """As the evaluator gives it. An endless quantifier is only sampled."""
        return _status(self.put_in(statement))


def _mean(law: Node, source: str, kernel: Node) -> Node:
    """The law's formula, with the source for its bound t and the kernel for g."""
    if law.head == "name":
        return {"g": kernel, "t": name(source)}.get(law.text, law)
    if law.is_call("Subs"):
        return substitute(kernel, {source: law.args[2]})
    return law.with_args(*(_mean(arg, source, kernel) for arg in law.args))


@lru_cache(50_000)
def _status(statement: Node) -> str:
    if statement.is_call("Implies"):
        condition = _status(statement.args[0])
        if condition == "holds":
            return _status(statement.args[1])
        return "holds" if condition == "fails" else "unknown"
    if statement.is_call("ForAll"):
        body, (variable, *ends) = statement.args[0], statement.args[1].args
        found = set()
        for value in _samples(ends):
            found.add(status := _status(substitute(body, {variable.text: value})))
            if status not in ("holds", "agrees"):
                return status
        return "agrees" if "agrees" in found else "holds"
    return pointwise.decide_at(statement, {}, deadline=clock.now() + SECONDS, digits=12).status


def _samples(ends: list[Node]) -> list[Node]:
    if not ends:
        return [tree(each) for each in SAMPLE_REALS]
    low, high = (pointwise.exact_value(end, {}, clock.now() + SECONDS) for end in ends)
    first = -4 if low is None else ceil(low)
    return [number(first + x) for x in SAMPLE_STEPS if high is None or first + x <= high]


def instances(claim, random: Random, count: int) -> Iterator[Instance]:
    """Up to `count` different instances at which the evaluator confirms the assumptions."""
    seen, failures = set(), 0
    while len(seen) < count and failures < 4:
        found = _drawn(claim, random)
        if found is None or str(found) in seen:
            failures += 1
        else:
            seen.add(str(found))
            yield found


def _drawn(claim, random: Random) -> Instance | None:
    """One name after another gets a value that meets the assumptions that it completes."""
    needs = {x: free_names(x) | applied_names(x) for x in claim.assumptions}
    used = set().union(*needs.values(), free_names(claim.statement), applied_names(claim.statement))
    defined = {x.args[0].text: x.args[1] for x in needs if _is_definition(x, claim)}
    unknowns = sorted(used - defined.keys(), key=lambda each: (each in claim.variables(), each))
    instance = Instance()
    for key in [*unknowns, *defined]:
        for _ in range(1 if key in defined else 14):
            if key not in defined:
                larger = _with_value(instance, key, claim, random)
            elif free_names(defined[key]) | applied_names(defined[key]) <= instance.names():
                value = instance.put_in(defined[key])
                larger = replace(instance, numbers=instance.numbers | {key: value})
                if _status(Node("<=", (value, name("oo")))) != "holds":
                    return None
            else:
                return None
            ready = (x for x, names in needs.items() if key in names and names <= larger.names())
            if all(_is_met(larger, each) for each in ready):
                instance = larger
                break
        else:
            return None
    return instance if all(_is_met(instance, x) for x in needs if not needs[x]) else None


def _is_definition(assumption: Node, claim) -> bool:
    if assumption.head != "=" or assumption.args[0].head != "name":
        return False
    key = assumption.args[0].text
    return key in claim.variables() - claim.integers - free_names(assumption.args[1])


def _is_met(instance: Instance, assumption: Node) -> bool:
    return instance.status(assumption) in ("holds", "agrees")


def _with_value(instance: Instance, key: str, claim, random: Random) -> Instance:
    if key in claim.randoms:
        return _with_law(instance, key, claim, random)
    if key not in claim.function_names():
        value = tree(random.choice(WHOLES if key in claim.integers else REALS))
        return replace(instance, numbers=instance.numbers | {key: value})
    (kind,) = (each.regularity for each in claim.functions if each.name == key)
    kinds = [*FUNCTIONS]
    # The roughest that are allowed are the likeliest to break a rule.
    pool = WHOLE_FUNCTIONS if kind == "integer" else FUNCTIONS[kind]
    if kind != "integer" and random.random() < 0.6:
        pool = FUNCTIONS[random.choice(kinds[: kinds.index(kind) + 1])]
    nodes = (claim.statement, *claim.assumptions)
    arity = max(len(part.args) for node in nodes for part in node.walk() if part.applies(key))
    parameters = "uvw"[:arity]
    body = substitute(tree(random.choice(pool.split("; "))), {"u": tree(" + ".join(parameters))})
    definition = Definition(key, tuple(parameters), body)
    return replace(instance, functions=instance.functions | {key: definition})


def _with_law(instance: Instance, key: str, claim, random: Random) -> Instance:
    is_whole, is_signed = key in claim.whole, key in claim.signed
    apart = set().union(*(group for group in claim.independent if key in group))
    if instance.randoms and not apart and not is_whole and random.random() < 0.6:
        other = call("Abs", random.choice([*instance.randoms.values()]))
        value = substitute(tree(random.choice(DEPENDENCES)), {"t": other})
        value = Node("neg", (value,)) if is_signed and random.random() < 0.5 else value
        return replace(instance, randoms=instance.randoms | {key: value})
    source = f"t_{key}"
    # Two integrals inside each other take the evaluator too long.
    has_endless = any("oo" in law or "Integral" in law for law in instance.sources.values())
    if not has_endless and random.random() < 0.5:
        law = random.choice([*(WHOLE_LAWS if is_whole else CONTINUOUS_LAWS | WHOLE_LAWS).values()])
        value = tree(random.choice(["t", "-t", "t - 1"]) if is_signed else "t")
    else:
        pool = [x for x in (WHOLES if is_whole else REALS) if is_signed or Fraction(x) >= 0]
        weights = random.choice([["1"], ["1/2", "1/2"], ["1/4", "3/4"], ["1/2", "1/3", "1/6"]])
        law = " + ".join(f"{each}*Subs(g, t, {random.choice(pool)})" for each in weights)
        value = tree("t")
    return replace(
        instance,
        randoms=instance.randoms | {key: substitute(value, {"t": name(source)})},
        sources=instance.sources | {source: law},
    )
