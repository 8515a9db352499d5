"""What the verdicts ask of the searches for proofs and for points. Every answer is checked here."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from symq import clock
from symq.clock import OutOfTime
from symq.errors import InputError
from symq.proof import schedule
from symq.proof.claims.claim import Claim
from symq.proof.claims.judgement import Judgement, Point
from symq.proof.trusted.instances.instances import Instance, as_condition
from symq.proof.trusted.pointwise import Oracle, decide_at
from symq.proof.trusted.reading.setting import Setting
from symq.proof.trusted.terms.atoms import Unproved, to_tree
from symq.proof.trusted.theorems import Theorem
from symq.proof.trusted.verdicts.evidence import account
from symq.syntax.tree import Node, call, free_names, name
from symq.syntax.vocabulary import checked_expression

ProofSearch = Callable[[Claim, float], Theorem]  # it may raise Unproved or OutOfTime


class Contradiction(Unproved):
    """The rules found that no point meets the assumptions of `claim`, so they prove anything."""

    def __init__(self, claim: Claim) -> None:
        super().__init__("the assumptions contradict each other")
        self.claim = claim


def theorem(claim: Claim, search: ProofSearch, deadline: float) -> Theorem:
    """A theorem that says just this, and not vacuously; else Unproved or OutOfTime."""
    found = search(claim, deadline)
    if found.claim != claim:
        raise Unproved("the proof found is of another claim")
    if found.vacuous:
        raise Contradiction(claim)
    return found


def proved(
    claim: Claim, lemmas: Mapping[str, Node], deadline: float, search: ProofSearch
) -> Judgement:
    found = theorem(claim.assuming(*lemmas.values()), search, deadline)
    used = tuple(lemmas)
    return Judgement("proved", account(found), used=used, is_evaluation=found.is_evaluation)


def meets_assumptions(
    claim: Claim, point: Point, deadline: float, oracle: Oracle | None = None
) -> bool:
    integers = map(name, claim.integers & point.keys())
    whole = [Node("=", (call("floor", each), each)) for each in integers]
    real = [Node("<=", (name(key), name("oo"))) for key, x in point.items() if x.head != "number"]
    conditions = [as_condition(each) for each in (*real, *whole, *claim.assumptions)]
    return claim.variables() <= point.keys() and all(
        each is not None
        and decide_at(each, point, deadline=deadline, oracle=oracle, digits=30).status == "holds"
        for each in conditions
    )


@dataclass(frozen=True)
class Searches:
    proof: ProofSearch
    proof_without_induction: ProofSearch
    setting: Callable[[Claim, float], Setting]
    points: Callable[[Claim, float], Iterable[Point]]
    instances: Callable[[Claim, float], Iterable[tuple[Instance, Point]]]

    def is_proved(self, claim: Claim, deadline: float, induct: bool = False) -> bool:
        with suppress(Unproved, OutOfTime):
            theorem(claim, self.proof if induct else self.proof_without_induction, deadline)
            return True
        return False

    def closed_form(self, node: Node) -> Node | None:
        """The value of a sum, integral or limit without variables, by the rules."""
        with suppress(Unproved, OutOfTime, InputError):
            setting = self.setting(Claim(), clock.now() + schedule.CLOSED_FORM)
            tree = to_tree(setting.reader.extended(node, {}, setting.context))
            if not free_names(tree) and not any(x.is_call("Sum", "Integral") for x in tree.walk()):
                return checked_expression(tree)
        return None

    def point_of(self, claim: Claim, deadline: float) -> Point | None:
        """A point that is shown to meet the assumptions."""
        point = next(iter(self.points(claim, deadline)), None)
        recheck = max(deadline, clock.now() + schedule.RECHECK)
        return point if point is not None and meets_assumptions(claim, point, recheck) else None

    def has_instance(self, claim: Claim) -> bool:
        """Whether functions, laws, matrices and a point are found that meet the assumptions."""
        bare = claim.stating(Claim().statement)
        for instance, point in self.instances(bare, clock.now() + schedule.INSTANCE):
            recheck = clock.now() + schedule.RECHECK
            return instance.original == bare and meets_assumptions(instance.claim, point, recheck)
        return False
