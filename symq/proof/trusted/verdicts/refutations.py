"""Refute a claim at a point of an instance. Each counterexample then has to pass the gate."""

from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from symq.clock import OutOfTime
from symq.proof import schedule
from symq.proof.claims.claim import Claim, conjuncts, opposite
from symq.proof.claims.judgement import Judgement, Point
from symq.proof.claims.tasks import Task
from symq.proof.trusted.instances.instances import Instance, as_condition, claim_to_refute
from symq.proof.trusted.instances.roots import fails_at_a_root
from symq.proof.trusted.pointwise import Finding, Oracle, decide_at
from symq.proof.trusted.terms.atoms import Unproved
from symq.proof.trusted.verdicts import gate
from symq.proof.trusted.verdicts.evidence import account
from symq.proof.trusted.verdicts.searches import Searches, meets_assumptions, theorem
from symq.proof.trusted.verdicts.witnesses import place_of, witness_of
from symq.syntax.numbers import write_number
from symq.syntax.sentences import Sentence, sentence, with_values
from symq.syntax.tree import RELATIONS, Node, free_names, name

_UNKNOWN = Finding("unknown")
_ROOT_WIDTH = Fraction(1, 10**7)


@dataclass(frozen=True)
class Refuter:
    """The assumptions are checked again at each point, whoever chose it."""

    task: Task
    searches: Searches

    def at_point(
        self, instance: Instance, point: Point, deadline: float, oracle: Oracle | None, digits: int
    ) -> Judgement | Finding | None:
        """`refuted` if the statement fails at the point; else what was found there.

        None if it fails, but the gate does not admit the point.
        """
        findings = []
        for position, part in enumerate(_parts(instance)):
            if (condition := as_condition(part)) is None:
                return _UNKNOWN
            found = decide_at(condition, point, deadline=deadline, oracle=oracle, digits=digits)
            if found.status in ("fails", "undefined"):
                is_gap = found.status == "undefined" and instance.partial
                recheck = deadline + schedule.RECHECK
                if is_gap or not meets_assumptions(instance.claim, point, recheck, oracle):
                    return _UNKNOWN
                what = _in_entry(instance, position, _failure(found, instance))
                return self._refuted(instance, point, what, found.left, found.right)
            findings.append(found)
        weakest = min(findings, key=lambda each: ("unknown", "agrees", "holds").index(each.status))
        return weakest if len(findings) == 1 else Finding(weakest.status)

    def by_opposite(self, instance: Instance, point: Point, deadline: float) -> Judgement | None:
        """`refuted` if the rules prove that the statement fails at the point."""
        values = tuple(Node("=", (name(key), value)) for key, value in point.items())
        # The rules know more of a declared law than of the sums and integrals that it stands for.
        own = instance.original
        is_declared = (
            own.laws() and len(own.laws()) == len(own.used_randoms()) and not instance.matrices
        )
        for position, part in enumerate([own.statement] if is_declared else _parts(instance)):
            with suppress(Unproved, OutOfTime):
                denial = Claim(opposite(part), values, instance.claim.integers)
                if is_declared:
                    shared = (x for x in values if x.args[0].text in own.variables())
                    denial = own.assuming(*shared).stating(denial.statement)
                proof = theorem(denial, self.searches.proof, deadline)
                if not meets_assumptions(instance.claim, point, deadline + schedule.RECHECK):
                    return None
                reason = sentence("the opposite is proved: {}", account(proof))
                what = _in_entry(instance, position, reason)
                return self._refuted(instance, point, what, *sides_of(part))
        return None

    def at_a_root(
        self, claim: Claim, equation: Node, unknown: str, root: Fraction, point: Point, end: float
    ) -> Judgement | None:
        """`refuted` if the claim fails at a root of the equation that lies close to `root`."""
        middle = round(root / _ROOT_WIDTH) * _ROOT_WIDTH
        ends = middle - _ROOT_WIDTH, middle + _ROOT_WIDTH
        others = tuple(each for each in claim.assumptions if unknown not in free_names(each))
        if not meets_assumptions(Claim(assumptions=others, integers=claim.integers), point, end):
            return None
        if not fails_at_a_root(claim, equation, unknown, ends, point, end):
            return None
        words = sentence("the root of {} between {} and {}", equation, *map(write_number, ends))
        instance = replace(Instance.of(claim), choices={name(unknown): words})
        return self._refuted(instance, point, "it does not hold", "", "")

    def _refuted(
        self, instance: Instance, point: Point, what: str, left: str, right: str
    ) -> Judgement | None:
        if instance.original != claim_to_refute(self.task).opened():
            return None
        place = place_of(instance, point)
        parameters = {key: point[key] for key in instance.law_parameters & point.keys()}
        reason = with_values(Sentence(what), parameters)
        evidence = sentence("at {}: {}", place, reason) if place else reason
        refutation = Judgement("refuted", evidence, witness_of(instance, point), left, right)
        return gate.admitted(refutation, instance, point, self.task, self.searches.has_instance)


def _parts(instance: Instance) -> list[Node]:
    """The statement; or, if it is about matrices, what it says of each entry."""
    statement = instance.claim.statement
    return list(conjuncts(statement)) if instance.matrices else [statement]


def _failure(found: Finding, instance: Instance) -> str:
    if found.status == "undefined" and instance.matrices and instance.matrices.singular:
        return sentence("{} is not invertible", instance.matrices.singular[0])
    return failure(found)


def failure(found: Finding) -> str:
    if found.status == "fails" and found.left and found.right:
        sides = f"left {found.left}, right {found.right}"
        return sentence("{} ({})", sides, found.reason) if found.reason else sides
    return found.reason or "it does not hold"


def _in_entry(instance: Instance, position: int, what: str) -> str:
    if not instance.matrices or not instance.matrices.columns or instance.matrices.singular:
        return what
    row, column = divmod(position, instance.matrices.columns)
    return sentence("in row {}, column {}: {}", row + 1, column + 1, what)


def sides_of(statement: Node) -> tuple[str, str]:
    left, right = statement.args if statement.head in RELATIONS else ("", "")
    return str(left), str(right)
