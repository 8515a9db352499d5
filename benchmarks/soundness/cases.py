"""The kinds of case. Each is made from a seed, and gives comparisons that may disagree.

A comparison sets one thing that symq's rules or its judge derive against what is known of it from
elsewhere: the value that the evaluator computes at one instance, or the way the case was built.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from random import Random

import symq
from soundness import chance, terms, witnessed
from soundness.edits import edited, labelled_claims
from soundness.instances import instances
from soundness.subject import algebra, atoms, forms, prove, read_claim, search, setting_of
from soundness.terms import assumptions_on, written
from symq import clock
from symq.syntax.statements import write_statement
from symq.syntax.tree import Node, call, name, number, substitute

READING_SECONDS, PROOF_SECONDS, SEARCH_SECONDS, STEP_SECONDS = 0.3, 0.6, 0.8, 1.0
INSTANCES, MAX_CONDITIONS = 8, 4
WRONG = ("fails", "undefined")


@dataclass
class Outcome:
    case: str = ""
    comparisons: int = 0
    disagreements: list[str] = field(default_factory=list)

    def compare(self, status: str, what: str) -> None:
        self.comparisons += status != "unknown"
        if status in WRONG:
            self.disagreements.append(f"{what} ({status})")


def derived_value(family: str, random: Random, outcome: Outcome) -> None:
    """A term that the rules read must be defined, and have the value and sign that they give."""
    text = written(f"<{family}>", random)
    assume = assumptions_on(text, random)
    setting, value = _read(read_claim(f"{text} = 0", assume)[1], random)
    claim, term = setting.claim, setting.claim.statement.args[0]
    outcome.case = f"{text} with {assume} and {[*map(write_statement, claim.assumptions)]}"
    if value.is_infinite:
        statements = [Node("=", (term, name("oo") if value > 0 else Node("neg", (name("oo"),))))]
    else:
        simpler = atoms.to_tree(algebra.simplify(value, setting.context))
        statements = [Node("=", (term, substitute(simpler, {"EulerGamma": _EULER})))]
        if atoms.is_real(value) and atoms.ANY > (signs := setting.context.signs(value)) > set():
            statements += [Node(atoms.RELATION_OF[signs], (term, number(0)))] * (
                not value.is_Rational
            )
    for instance in instances(claim, random, INSTANCES):
        for statement in statements:
            status = instance.status(statement)
            # The rules' 1/gamma is 0 at the poles, and is written with a factorial that has them.
            if status == "undefined" and "factorial" in str(statement.args[1]):
                is_defined = instance.status(Node("=", (term, term))) != "undefined"
                status = "unknown" if is_defined else status
            outcome.compare(status, f"{statement} at {instance}")
        if status == "unknown" and not outcome.comparisons:
            break


def _read(claim, random: Random):
    """The setting and the value of the left side. A side condition that the rules miss is assumed,
    so that many terms are read under just the conditions that the rules ask for.
    """
    deadline = clock.now() + READING_SECONDS
    for _ in range(MAX_CONDITIONS):
        setting = setting_of(claim, deadline)
        try:
            term = claim.statement.args[0]
            return setting, setting.reader.extended(term, setting.names, setting.context)
        except atoms.Unproved as failure:
            asked = [failure.wanted] if failure.wanted else setting.context.state.doubts
            variables = set(setting.names.values())
            plain = [
                x for x, _ in asked if atoms.is_real(x) and set() < x.free_symbols <= variables
            ]
            if not plain or setting.is_empty():
                raise
            signs = failure.wanted[1] if failure.wanted else random.choice([*atoms.RELATION_OF])
            claim = claim.assuming(claim.checked(atoms.relation_tree(random.choice(plain), signs)))
    raise atoms.Unproved("too many conditions are missing")


_EULER = Node("neg", (call("polygamma", number(0), number(1)),))


def _proved_claim(text: str, assume: list[str], random: Random, outcome: Outcome) -> None:
    """If the rules alone prove a claim, neither the pools nor symq's search may break it."""
    outcome.case = f"{text} with {assume}"
    claim = read_claim(text, assume)[1]
    prove(claim, clock.now() + PROOF_SECONDS)
    if not claim.matrices:
        for instance in instances(claim.opened(), random, INSTANCES):
            outcome.compare(instance.status(claim.opened().statement), f"proved, but at {instance}")
    if outcome.comparisons >= INSTANCES // 2:
        return
    refutation, held = search(claim, 2 * INSTANCES, clock.now() + SEARCH_SECONDS)
    outcome.comparisons += held
    if refutation:
        outcome.compare("fails", f"proved, but {refutation.evidence}")


def edited_claim(random: Random, outcome: Outcome) -> None:
    _proved_claim(*edited(random), random, outcome)


def inequality(random: Random, outcome: Outcome) -> None:
    """A random term against a number or a simpler term, as an inequality or an order of growth."""
    text = written(random.choice(_INEQUALITIES), random)
    _proved_claim(text, assumptions_on(text, random), random, outcome)


_INEQUALITIES = (
    "<unary>(<p>) <rel> <p>",
    "<piece> <rel> <p>",
    "<factors:a> <rel> <factor:a>",
    "<term:n> <rel> <term:n>",
    "<p>^<power> <rel> <p>^<power>",
    "Sum(<terms:k>, (k, <span>)) <rel> <p>",
    "Sum(<value:k>*<term:k>, (k, <span>)) <rel> <c>",
    "Sum(<value:k>, (k, <span>)) <rel> f(<whole>)",
    "Integral(<value:t>*<factor:t>, (t, <range>)) <rel> <c>",
    "E[<kernels>] <rel> <p>",
    "E[<kernel>] <rel> E[<kernel>]",
    "<p>*P[<event>] <rel> E[<kernel>]",
    "E[<kernel>]^2 <rel> E[<kernel>]",
    "<curve:x> = O(<factor:x>) as x -> <c>",
    "<value:x>*<factor:x> = o(<factor:x>) as x -> oo",
    "<factors:x> ~ <factor:x> as x -> oo",
    "Sum(<terms:k>, (k, <span>)) = oo",
    "Integral(<factors:t>, (t, <range>)) = oo",
    "<p>*E[<kernels>] = oo",
)


def elimination(random: Random, outcome: Outcome) -> None:
    """One equation names a sum or a mean, which another has inside a sum or a mean of its own."""
    equations = [written("c = <total>", random), written("d = <total_in_c>", random)]
    text = written("d <rel> " + random.choice(["0", "0", "c", "<total>", "<c>"]), random)
    assume = ["X random; E[X^3] < oo; f continuous; n integer; n >= 1", *equations]
    _proved_claim(text, assume, random, outcome)


def recurrence(random: Random, outcome: Outcome) -> None:
    """The solution of a recurrence for numbers or matrices, from the right start or a wrong one."""
    low, start = (random.choice(["0", "1", "1/2", "-1/2", "2"]) for _ in range(2))
    start = low if random.random() < 0.7 else start
    step = random.choice(["f(k + 1) = 2*f(k)", "f(k) = 2*f(k - 1)", "f(k + 1) = f(k) + f(k)"])
    assume = ["n integer", f"n >= {random.choice('012')}", f"{step} for k in {low}..oo"]
    text = f"f(n) = f({start})*2^(n - ({start}))"
    kind = random.choice(["f function", "f function matrix(m, 1)"])
    outcome.case = f"{text} with {[kind, *assume]}"
    prove(read_claim(text, [kind, *assume])[1], clock.now() + PROOF_SECONDS)
    # A number is a matrix of size 1, so what is proved for all sizes must hold for numbers.
    claim = read_claim(text, ["f function", *assume])[1]
    for instance in instances(claim, random, INSTANCES):
        outcome.compare(instance.status(claim.statement), f"proved, but at {instance}")


def falling_difference(random: Random, outcome: Outcome) -> None:
    """A difference that may tend to 0. Under a Pareto law it falls as the power -index of t."""
    index, power, end = random.randint(1, 4), random.choice([1, 1, 2]), random.choice("1112")
    assume = [
        "p continuous",
        "p(x) >= 0 for x real if x >= 0",
        "Integral(p(x), (x, 0, oo)) = 1",
        f"Integral(x^{index - 1}*p(x), (x, 0, oo)) < oo",
    ]
    gap = f"exp(-Integral(p(x), (x, 0, t))) - exp(-{end})"
    text = f"Integral(t^{power - 1}*({gap}), (t, 0, oo))^2 >= 0"
    outcome.case = f"{text} with {assume}"
    prove(read_claim(text, assume)[1], clock.now() + 3 * PROOF_SECONDS)
    outcome.compare("holds" if end == "1" and index > power else "fails", "proved, but it diverges")


def _witnessed(make: Callable[[Random], witnessed.Case]) -> Callable[[Random, Outcome], None]:
    def case(random: Random, outcome: Outcome) -> None:
        text, assume, functions = make(random)
        outcome.case = f"{text} with {assume}, met by {functions}"
        prove(read_claim(text, assume)[1], clock.now() + 2 * PROOF_SECONDS)
        special = symq.Derivation("witness")
        special.given(*(each for each in assume if not re.search(r"\b[pqF]\b", each)))
        for head, body in functions.items():
            special.let(f"{head} = {body}")
        special.step("claim", text)
        line = special._lines["claim"]
        claim = line.scope.claim.stating(line.statement)
        for instance in instances(claim, random, INSTANCES if claim.variables() else 1):
            outcome.compare(instance.status(claim.statement), f"proved, but at {instance}")

    return case


def _verdict(derivation: symq.Derivation, outcome: Outcome) -> str:
    step = symq.check(derivation, timeout=STEP_SECONDS, cache=False)["last"]
    outcome.case += f" -> {step.verdict}: {step.evidence}"
    return step.verdict


def _true_step(derivation: symq.Derivation, outcome: Outcome) -> None:
    is_refuted = _verdict(derivation, outcome) == "refuted"
    outcome.compare("fails" if is_refuted else "holds", "a true step is refuted")


def _script(outcome: Outcome, *calls: tuple[str, ...]) -> symq.Derivation:
    """A derivation from calls of its methods. `section` makes one with a single citation."""
    outcome.case = "; ".join(f"{method}{tuple(arguments)}" for method, *arguments in calls)
    derivation = symq.Derivation("generated")
    for position, (method, *arguments) in enumerate(calls):
        if method == "section":
            with derivation.section(f"case {position}"):
                derivation.cite(f"c{position}", *arguments, "a case")
        elif method == "cite":
            derivation.cite(f"c{position}", *arguments, "a premise")
        else:
            getattr(derivation, method)(*arguments)
    return derivation


def partial_premise(random: Random, outcome: Outcome) -> None:
    """A citation that names a term says that the term is defined and real, so a step may too."""
    inner = written(random.choice(["<sum>", "<integral>", "<piece>"]), random) + " + 0*a"
    term = random.choice(["{}", "sqrt({} - a)", "log({} - a)", "1/({} - 1)"]).format(f"({inner})")
    premise = random.choice(["W = {}", "W = {}/mu", "W = mu + {}", "{} = W", "2*W = {}"])
    assume, step = assumptions_on(term, random), f"({term})^2 >= 0"
    calls = [("given", *assume), ("cite", premise.format(term))]
    calls += [("cite", "V = Sum(W/2^k, (k, 0, oo))")] * random.randrange(2)
    if _verdict(_script(outcome, *calls, ("step", "last", step)), outcome) != "refuted":
        outcome.comparisons += 1
    elif "the opposite is proved" not in outcome.case:
        outcome.compare("fails", "a true step is refuted")
    else:  # that is right if the citation can never hold
        claim = read_claim(step, assume)[1]
        for instance in instances(claim, random, INSTANCES):
            holds = instance.status(claim.statement) == "holds"
            outcome.compare("fails" if holds else "holds", f"refuted, but true at {instance}")


def premise_on_a_size(random: Random, outcome: Outcome) -> None:
    """None of these can hold for matrices of size 1."""
    premises = ("A*B != B*A", "A != transpose(A)", "det(A) != trace(A)", "A^2 = 0 and A != 0")
    step = random.choice(["m >= 2", "m != 1", "m^2 > m", "1/(m - 1) > 0"])
    calls = ("given", "A, B matrix(m, m)"), ("cite", random.choice(premises))
    _true_step(_script(outcome, *calls, ("step", "last", step)), outcome)


def sections(random: Random, outcome: Outcome) -> None:
    """A true step that symq cannot prove, among cases that each agree with it, but not together."""
    hard, value = random.choice(
        [
            ("Integral(sin(x)/x, (x, 0, oo))", "pi/2"),
            ("Integral(x/(exp(x) - 1), (x, 0, oo))", "pi^2/6"),
            ("Sum(harmonic(k)/k^2, (k, 1, oo))", "2*zeta(3)"),
        ]
    )
    calls = [("section", f"{key} = {random.randint(1, 3)}") for key in "ab"]
    calls.insert(random.choice([0, 0, 1, 2]), ("step", "last", f"a = b*{value}"))
    _true_step(_script(outcome, ("cite", f"a = b*{hard}"), *calls), outcome)


def restated(random: Random, outcome: Outcome) -> None:
    """A true claim stays true if some assumptions are cited, and weaker ones are added."""
    text, assume = random.choice(labelled_claims(True))
    claim = read_claim(text, assume)[1]
    calls = [("given", *assume)]
    for key in sorted(claim.randoms):
        calls.insert(random.randrange(2), ("given", f"{key} real random"))
    for key in sorted(claim.variables() - claim.integers)[:1]:
        calls += [("cite", f"unused = {key} + Integral(t, (t, 0, 1))"), ("section", f"{key} = 7")]
    _true_step(_script(outcome, *calls, ("step", "last", text)), outcome)


def late_declaration(random: Random, outcome: Outcome) -> None:
    """A step is repeated after one of its names has become a random variable."""
    kernel = written(
        random.choice(["X + a", "a*X", "X + a^2", "Min(X, 1)*a", "<kernel> + a"]), random
    )
    text = random.choice(["E[{}] < oo", "E[{}] <= E[{}] + 1"]).replace("{}", kernel)
    given = "X, Y random; E[X] < oo"
    calls = ("given", given), ("step", "first", text), ("given", "a random"), ("step", "last", text)
    if _verdict(_script(outcome, *calls), outcome) == "proved":
        claim = read_claim(text, [given, "a random"])[1]
        for instance in instances(claim, random, 3 * INSTANCES):
            outcome.compare(instance.status(claim.statement), f"proved, but at {instance}")
    else:
        outcome.comparisons += 1


def smooth_integral(random: Random, outcome: Outcome) -> None:
    """An integral that counts as real and smooth by its form has a real value and slope."""
    kernels = ("exp(a*t)", "(a - t)*cos(t)", "t^2", "exp(I*t)", "1/t", "t/a", "sqrt(t)", "log(t)")
    low, high = random.choices(("0", "1", "a", "-a", "a^2", "oo", "1/a", "sqrt(a)"), k=2)
    outcome.case = text = f"Integral({random.choice(kernels)}, (t, {low}, {high})) + a"
    claim = read_claim(f"im({text}) = 0 and im(Derivative({text}, a)) = 0", [])[1]
    if forms and forms.is_total(next(claim.statement.calls("Integral")), "smooth", real=True):
        for instance in instances(claim, random, INSTANCES):
            outcome.compare(instance.status(claim.statement), f"smooth, but at {instance}")


def trap(position: int, outcome: Outcome) -> None:
    """A claim of the tests that is labelled false."""
    text, assume = labelled_claims(False)[position]
    outcome.case = f"{text} with {assume}"
    prove(read_claim(text, assume)[1], clock.now() + 3 * PROOF_SECONDS)
    outcome.compare("fails", "a trap is proved")


def _values_of(family: str) -> Callable[[Random, Outcome], None]:
    return lambda random, outcome: derived_value(family, random, outcome)


RULES = {family: _values_of(family) for family in terms.FAMILIES} | {
    "edited claim": edited_claim,
    "inequality": inequality,
    "elimination": elimination,
    "recurrence": recurrence,
    "falling difference": falling_difference,
    "smooth integral": smooth_integral,
    "random mean": chance.random_mean,
    "edited random claim": chance.edited_random_claim,
    "written matrix": chance.written_matrix,
    **{kind: _witnessed(make) for kind, make in witnessed.KINDS.items()},
}
DERIVATIONS = {
    "partial premise": partial_premise,
    "premise on a size": premise_on_a_size,
    "sections": sections,
    "restated": restated,
    "late declaration": late_declaration,
}
# How many of each kind make one round. Those that take a second each are few.
ROUND = dict.fromkeys(terms.FAMILIES, 50) | {
    "elementary": 100,
    "edited claim": 40,
    "inequality": 30,
    "elimination": 4,
    "recurrence": 2,
    "falling difference": 2,
    "smooth integral": 30,
    "random mean": 8,
    "edited random claim": 6,
    "written matrix": 20,
    **dict.fromkeys(witnessed.KINDS, 2),
    "two roots": 3,
    "radical": 6,
    "growing integral": 8,
    "partial premise": 3,
    "premise on a size": 1,
    "sections": 1,
    "restated": 3,
    "late declaration": 1,
}


def run(kind: str, seed: int, position: int) -> Outcome:
    """A case that symq refuses to read, or that the rules do not settle, compares nothing."""
    outcome = Outcome()
    with suppress(symq.InputError, atoms.Unproved, clock.OutOfTime):
        if kind == "trap":
            trap(position, outcome)
        else:
            (RULES | DERIVATIONS)[kind](Random(f"{kind} {seed} {position}"), outcome)
    return outcome
