"""The only functions that give the two strong verdicts."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from symq import clock
from symq.clock import OutOfTime
from symq.errors import InputError
from symq.proof.claims.claim import Claim, opposite
from symq.proof.claims.judgement import Judgement, Point
from symq.proof.prove.tactics import Effort, find_proof, setting_of
from symq.proof.trusted.instances.instances import Instance, as_condition
from symq.proof.trusted.instances.roots import fails_at_a_root
from symq.proof.trusted.pointwise import Finding, Oracle, decide_at
from symq.proof.trusted.terms.atoms import Unproved, to_tree
from symq.proof.trusted.theorems import Theorem
from symq.proof.trusted.verdicts.evidence import account
from symq.proof.trusted.verdicts.witnesses import place_of, witness_of
from symq.syntax.numbers import write_number
from symq.syntax.sentences import Sentence, sentence, with_values
from symq.syntax.tree import RELATIONS, Node, call, free_names, name
from symq.syntax.vocabulary import checked_expression

ORACLE_SECONDS = 1.0


class Contradiction(Unproved):
    """The rules found that no point meets the assumptions, so they prove anything."""


def theorem(claim: Claim, deadline: float, induct: bool = True, effort: Effort = "both") -> Theorem:
    """A theorem that says just this, and not vacuously; else Unproved or OutOfTime."""
    found = find_proof(claim, deadline, induct, effort)
    if found.claim != claim:
        raise Unproved("the proof found is of another claim")
    if found.vacuous:
        raise Contradiction("the assumptions contradict each other")
    return found


def is_proved(claim: Claim, deadline: float, induct: bool = False) -> bool:
    with suppress(Unproved, OutOfTime):
        theorem(claim, deadline, induct)
        return True
    return False


def proved(claim: Claim, deadline: float, effort: Effort = "both") -> Judgement:
    found = theorem(claim, deadline, effort=effort)
    return Judgement("proved", account(found), is_evaluation=found.is_evaluation)


def closed_form(node: Node) -> Node | None:
    """The value of a sum, integral or limit without variables, by the rules."""
    with suppress(Unproved, OutOfTime, InputError):
        setting = setting_of(Claim(), clock.now() + ORACLE_SECONDS)
        tree = to_tree(setting.reader.extended(node, {}, setting.context))
        if not free_names(tree) and not any(x.is_call("Sum", "Integral") for x in tree.walk()):
            return checked_expression(tree)
    return None


def meets_assumptions(claim: Claim, point: Point, deadline: float, oracle: Oracle | None) -> bool:
    whole = [
        Node("=", (call("floor", name(each)), name(each))) for each in claim.integers & point.keys()
    ]
    real = [Node("<=", (name(key), name("oo"))) for key, x in point.items() if x.head != "number"]
    conditions = [as_condition(each) for each in (*real, *whole, *claim.assumptions)]
    return claim.variables() <= point.keys() and all(
        each is not None
        and decide_at(each, point, deadline=deadline, oracle=oracle, digits=30).status == "holds"
        for each in conditions
    )


def try_point(
    instance: Instance,
    point: Point,
    deadline: float,
    oracle: Oracle | None,
    digits: int,
    grace: float,
) -> Judgement | Finding:
    """`refuted` if the claim as typed fails at the point; else what was found there.

    The assumptions are checked again, in up to `grace` more seconds, whoever chose the point.
    """
    claim = instance.claim
    if (statement := as_condition(claim.statement)) is None:
        return Finding("unknown")
    finding = decide_at(statement, point, deadline=deadline, oracle=oracle, digits=digits)
    if finding.status not in ("fails", "undefined"):
        return finding
    if finding.status == "undefined" and instance.partial:
        return Finding("unknown")
    if not meets_assumptions(claim, point, deadline + grace, oracle):
        return Finding("unknown")
    sides = f"left {finding.left}, right {finding.right}" if finding.left and finding.right else ""
    what = finding.reason
    if finding.status == "fails" and sides:
        what = sentence("{} ({})", sides, finding.reason) if finding.reason else sides
    return _refuted(instance, point, what or "it does not hold", finding.left, finding.right)


def refuted_by_proof(
    instance: Instance, point: Point, deadline: float, grace: float
) -> Judgement | None:
    """`refuted` if the rules prove that the statement fails at the point."""
    claim = instance.claim
    values = tuple(Node("=", (name(key), value)) for key, value in point.items())
    with suppress(Unproved, OutOfTime):
        proof = theorem(Claim(opposite(claim.statement), values, claim.integers), deadline)
        if meets_assumptions(claim, point, deadline + grace, None):
            what = sentence("the opposite is proved: {}", account(proof))
            return _refuted(instance, point, what, *_sides(claim.statement))
    return None


def refuted_at_a_root(
    instance: Instance, equation: Node, variable: str, root: Fraction, point: Point, deadline: float
) -> Judgement | None:
    """`refuted` if the claim fails at a root of the equation that lies close to `root`."""
    claim, middle = instance.claim, Fraction(round(root * 10**7), 10**7)
    ends = middle - Fraction(1, 10**7), middle + Fraction(1, 10**7)
    others = claim.without(equation).stating(name("True"))
    free = replace(
        others, assumptions=tuple(x for x in others.assumptions if variable not in free_names(x))
    )
    if not meets_assumptions(free, point, deadline, None) or not fails_at_a_root(
        claim, equation, variable, ends, point, deadline
    ):
        return None
    words = sentence("the root of {} between {} and {}", equation, *map(write_number, ends))
    special = replace(instance, choices={**instance.choices, name(variable): words})
    return _refuted(special, point, "it does not hold", "", "")


def refuted_everywhere(claim: Claim, point: Point, deadline: float) -> Judgement:
    """`refuted` if the rules prove the opposite of the statement; else Unproved or OutOfTime.

    The caller has shown that the point meets the assumptions on the variables.
    """
    proof = theorem(replace(claim, statement=opposite(claim.statement)), deadline)
    witness = {name(key): point[key] for key in sorted(free_names(claim.statement) & point.keys())}
    evidence = sentence("the opposite is proved: {}", account(proof))
    return Judgement("refuted", evidence, witness, *_sides(claim.statement))


def _sides(statement: Node) -> tuple[str, str]:
    left, right = statement.args if statement.head in RELATIONS else ("", "")
    return str(left), str(right)


def _refuted(instance: Instance, point: Point, what: str, left: str, right: str) -> Judgement:
    place = place_of(instance, point)
    parameters = {key: point[key] for key in instance.law_parameters & point.keys()}
    reason = with_values(Sentence(what), parameters)
    evidence = sentence("at {}: {}", place, reason) if place else reason
    return Judgement("refuted", evidence, witness_of(instance, point), left, right)
