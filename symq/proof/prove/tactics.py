"""Choose the rule to try next: directly, by cases, by induction, or in balls."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count, islice
from typing import Literal

from symq import clock
from symq.clock import OutOfTime
from symq.proof import schedule
from symq.proof.claims.claim import Claim
from symq.proof.prove import (
    cases,
    identities,
    roots,
    sequences,
    small_parameters,
    solutions,
)
from symq.proof.prove.hints import SearchHints
from symq.proof.prove.inductions import (
    for_all_others,
    generalised,
    looks_far_back,
    recurrent_functions,
    starts_of_induction,
)
from symq.proof.trusted import theorems
from symq.proof.trusted.instances.instances import plain_part
from symq.proof.trusted.reading import hypotheses, orders
from symq.proof.trusted.reading.rules import RULES
from symq.proof.trusted.reading.setting import Setting
from symq.proof.trusted.relations.relations import MAX_RELATIONS
from symq.proof.trusted.terms.atoms import (
    Term,
    Unproved,
)
from symq.proof.trusted.terms.context import ProofState
from symq.proof.trusted.theorems import Prover, Theorem
from symq.syntax.statements import unquantified
from symq.syntax.tree import (
    RELATIONS,
    Node,
    applied_names,
    bound_name,
    chained,
    free_names,
)

MAX_SPLITS = 6
# The most goals in a light and in a thorough search, so that each ends by itself.
MAX_GOALS = {False: 60, True: 16}
RELATIONS_A_GOAL = 4
MAX_KEPT = 120
LARGE_PART, ROUTINE = 12, 9  # nodes
Effort = Literal["direct", "light", "thorough", "both"]
_ATTEMPTS: dict[tuple[Claim, bool, bool], Theorem | tuple[Setting, Unproved]] = {}


def setting_of(
    claim: Claim, deadline: float, thorough: bool = True, unfolds: bool = True
) -> Setting:
    return Setting(claim, ProofState(RULES, SearchHints(), deadline, unfolds, thorough))


def find_proof(
    claim: Claim, deadline: float, induct: bool = True, effort: Effort = "both"
) -> Theorem:
    """A theorem for the claim; raises Unproved, or OutOfTime."""
    if _is_compound(claim):
        prove = partial(find_proof, deadline=deadline, induct=induct, effort=effort)
        try:
            return theorems.by_parts(claim, prove)
        except Unproved:
            if induct and effort != "direct" and _needs_one_induction(claim):
                with suppress(Unproved):
                    return theorems.by_opening(claim, _Search(deadline, False, True).together)
            raise
    if effort == "direct":
        found = _directly(claim, deadline, False, _styles(claim)[0])
        if isinstance(found, Theorem):
            return found
        raise found[1]
    if effort == "light":
        return _lightly(claim, deadline, induct)
    if effort == "both":
        with suppress(Unproved, OutOfTime):
            turn = schedule.LIGHT_RULES["equation" if claim.statement.head == "=" else "inequality"]
            return _lightly(claim, turn.until(deadline), induct)
    return _Search(deadline, True, induct, _styles(claim)[0]).prove(claim)


def _needs_one_induction(claim: Claim) -> bool:
    """Each side of 0 < p(n) < 1 may need the other at the index before."""
    statement = claim.opened().statement
    is_recurrent = not applied_names(statement).isdisjoint(recurrent_functions(claim))
    return statement.head == "and" and is_recurrent


def _directly(
    claim: Claim, deadline: float, thorough: bool, unfolds: bool
) -> Theorem | tuple[Setting, Unproved]:
    """A theorem, or where the attempt failed. The searches for one claim meet the same goals."""
    if (key := (claim, thorough, unfolds)) not in _ATTEMPTS:
        setting = setting_of(claim, deadline, thorough, unfolds)
        try:
            _ATTEMPTS[key] = theorems.directly(setting)
        except Unproved as failure:
            if setting.context.state.search.was_hurried:
                return setting, failure
            _ATTEMPTS[key] = setting, failure.with_traceback(None)
        if len(_ATTEMPTS) > MAX_KEPT:
            del _ATTEMPTS[next(iter(_ATTEMPTS))]
    if not isinstance(found := _ATTEMPTS[key], Theorem):
        found[0].context.state.deadline = deadline
    return found


def _lightly(claim: Claim, deadline: float, induct: bool) -> Theorem:
    if any(small_parameters.is_estimate(each, claim) for each in claim.assumptions):
        with suppress(Unproved):
            return _with_coefficients(claim, deadline, induct)
    if roots.is_worthwhile(claim):
        with suppress(Unproved):
            return _without_roots(claim, deadline, induct)
    return _in_each_style(claim, deadline, induct)


def _in_exchange(
    claim: Claim,
    spent: Node | None,
    lemma: Node,
    basis: Iterable[Node],
    show: Prover,
    prove: Prover,
) -> Theorem:
    """Show a lemma from the `basis`, and go on with it in place of an assumption that is spent."""

    def go_on(informed: Claim) -> Theorem:
        kept = (each for each in informed.assumptions if each != spent)
        return theorems.by_weakening(informed, kept, prove)

    from_basis = partial(theorems.by_weakening, kept=basis, prove=show)
    return theorems.by_lemma(claim, lemma, from_basis, go_on)


def _with_coefficients(claim: Claim, deadline: float, induct: bool) -> Theorem:
    """With the Taylor coefficients of the latest estimate of a smooth function, in its place."""
    line = [each for each in claim.assumptions if small_parameters.is_estimate(each, claim)][-1]
    general = sequences.at_general_values(line, claim).assuming(line)
    if not (lemma := small_parameters.coefficients(line, setting_of(general, deadline, False))):
        raise Unproved("the estimate gives no coefficients")
    basis = [line, *(each for each in claim.assumptions if not applied_names(each))]
    show = _Search(deadline, False, False).prove
    go_on = partial(_lightly, deadline=deadline, induct=induct)
    return _in_exchange(claim, line, lemma, basis, show, go_on)


def _without_roots(claim: Claim, deadline: float, induct: bool) -> Theorem:
    plain = replace(claim, assumptions=plain_part(claim).assumptions)
    radical, show = roots.radical_in(claim), _Search(deadline, False, False).prove

    def prove(each: Claim) -> Theorem:
        if _is_compound(each):
            return theorems.by_parts(each, prove)
        return _in_each_style(each, deadline, induct)

    if radical and (root := roots.named(radical, claim, setting_of(plain, deadline))):
        rest = partial(theorems.by_abstraction, parts=root.parts, prove=prove, everywhere=True)
        return _in_exchange(claim, None, chained("and", root.facts), plain.assumptions, show, rest)
    has_equation = any(map(roots.is_equation, plain.assumptions))
    if has_equation and (rate := roots.rate_by_root(claim, setting_of(plain, deadline))):
        return _in_exchange(claim, None, rate, plain.assumptions, show, prove)
    raise Unproved("there is no root")


def _in_each_style(claim: Claim, deadline: float, induct: bool) -> Theorem:
    if parts := _shared_parts(claim):
        with suppress(Unproved, OutOfTime):
            search = _Search(schedule.ABSTRACTION.until(deadline), True, False)
            return theorems.by_abstraction(claim, parts, search.prove)
    first, *others = _styles(claim)
    soon = schedule.FIRST_STYLE.until(deadline) if others else deadline
    try:
        return _Search(soon, False, induct, first).prove(claim)
    except (Unproved, OutOfTime):
        for unfolds in others:
            with suppress(Unproved):
                return _Search(deadline, False, induct, unfolds).prove(claim)
        raise


def _styles(claim: Claim) -> list[bool]:
    """Whether to rewrite with recurrences. A series is better summed from one than unfolded."""
    equations = (x for x, spans, _ in map(unquantified, claim.assumptions) if _recurs(x, spans))
    recurrent = {f for x in equations for f in applied_names(x.args[0])}
    series = (x for x in claim.statement.walk() if x.is_call("Sum", "Integral"))
    is_series = any(applied_names(x) & recurrent for x in series)
    return [not is_series, is_series] if recurrent else [True]


def _recurs(body: Node, spans: list[Node]) -> bool:
    """The solution f(x) = f(0) g(x) of a differential equation is no recurrence."""
    if body.head != "=" or not hypotheses.is_recurrence(body):
        return False
    calls = (x for x in body.args[1].walk() if x.applies(body.args[0].text))
    is_real = bool(spans) and body.args[0].head == "apply" and not any(x.args[1:] for x in spans)
    return not is_real or any(all(map(free_names, each.args)) for each in calls)


def _is_compound(claim: Claim) -> bool:
    return claim.statement.is_call("ForAll", "Implies") or claim.statement.head == "and"


@dataclass(frozen=True)
class _Search:
    deadline: float
    thorough: bool
    induct: bool
    unfolds: bool = True
    generalises: bool = True
    solves: bool = True  # whether it looks for the solutions of recurrences
    splits: tuple[frozenset[Term], ...] = ()  # the variables of the case splits so far
    goals: Iterator[int] = field(default_factory=count)

    def prove(self, claim: Claim) -> Theorem:
        if _is_compound(claim):
            return theorems.by_parts(claim, self.prove)
        if next(self.goals) > MAX_GOALS[self.thorough]:
            raise Unproved("there are too many cases")
        if (routine := self._as_routine(claim)) is not None:
            return routine
        closed = not free_names(claim.statement) and not self.thorough
        if closed and claim.statement.head != "=":
            with suppress(Unproved):
                return self._evaluate(claim)
        found = None
        may_induct = self.induct and free_names(claim.statement) & claim.integers
        if may_induct and applied_names(claim.statement).intersection(recurrent_functions(claim)):
            # A fruitless attempt must leave time for induction.
            with suppress(OutOfTime):
                soon = schedule.BEFORE_INDUCTION.until(self.deadline)
                found = _directly(claim, soon, self.thorough, self.unfolds)
            if found is None:
                for tactic in self._inductive(setting_of(claim, self.deadline, self.thorough)):
                    with suppress(Unproved):
                        return tactic()
        found = _directly(claim, self.deadline, self.thorough, self.unfolds)
        if isinstance(found, Theorem):
            return found
        setting, failure = found
        if self.thorough:  # a goal on which the costly rules failed many times counts for several
            for _ in range(min(setting.context.state.relations, MAX_RELATIONS) // RELATIONS_A_GOAL):
                next(self.goals)
        if closed and claim.statement.head == "=":
            with suppress(Unproved):
                return self._evaluate(claim)
        if self.solves and self.induct and not self.splits and not self.thorough:
            for tactic in self._by_solutions(setting):
                with suppress(Unproved):
                    return tactic()
        if not self.splits and not (self.thorough and claim.statement.head == "="):
            with suppress(Unproved):
                return self._by_identities(setting)
        has_tactics = claim.statement.head in RELATIONS or orders.is_order(claim.statement)
        for tactic in self._tactics(setting, failure) if has_tactics else ():
            with suppress(Unproved):
                return tactic()
        raise identities.with_advice(failure, claim)

    def together(self, claim: Claim) -> Theorem:
        """One induction for all the parts of the statement."""
        for induction in starts_of_induction(setting_of(claim, self.deadline, False)):
            return self._induct(induction, claim)
        raise Unproved("there is no variable for an induction")

    def _as_routine(self, claim: Claim) -> Theorem | None:
        """A claim such as n + 1 >= 0 is not worth reading the assumptions on functions for."""
        statement, is_general = claim.statement, claim.speaks_of_unknown_objects
        plain = [each for each in claim.assumptions if not is_general(each)]
        is_small = statement.size <= ROUTINE and not any(map(bound_name, statement.walk()))
        if is_small and len(plain) < len(claim.assumptions) and not is_general(statement):
            with suppress(Unproved):
                directly = partial(find_proof, deadline=self.deadline, effort="direct")
                return theorems.by_weakening(claim, plain, directly)
        return None

    def _by_identities(self, setting: Setting) -> Theorem:
        if not identities.may_help(setting):
            raise Unproved("no identity is assumed")
        claim, plain = setting.claim, replace(self, induct=False)
        if self.induct and (general := solutions.for_all_times(claim)):
            for induction in starts_of_induction(setting):
                induct = partial(self._induct, induction)
                with suppress(Unproved):
                    return theorems.by_lemma(claim, general, induct, plain.prove)
        for solution in solutions.general_solutions(setting) if self.induct else ():
            with suppress(Unproved):
                return theorems.by_lemma(claim, solution, plain.prove, plain.prove)
        fresh = setting_of(claim, self.deadline, self.thorough, self.unfolds)
        return theorems.by_identities(fresh, identities.rounds(fresh))

    def _by_solutions(self, setting: Setting) -> Iterator[Callable[[], Theorem]]:
        """Solve one of the assumed equations for a function, and go on with that formula."""
        claim, plain = setting.claim, replace(self, induct=False, unfolds=False)
        read = partial(setting_of, deadline=self.deadline, thorough=False, unfolds=False)
        found = sequences.identities_in(claim, read) if applied_names(claim.statement) else []
        inductions = list(islice(starts_of_induction(setting), 1)) if found else []
        for induction in inductions:
            if step := sequences.geometric_step(setting, *induction):
                basis = [x for x in claim.assumptions if induction[0] not in free_names(x)]
                go_on = partial(self._induct, induction)
                yield partial(_in_exchange, claim, None, step, basis, plain.prove, go_on)
        bare = [x for x in claim.assumptions if x.is_call("ForAll") or not applied_names(x)]
        for each in found:
            lemma = sequences.first_order_solution(each) or sequences.rewriting_rule(each, claim)
            if lemma:
                show = replace(self, unfolds=False, solves=False).prove
                yield partial(_in_exchange, claim, each.line, lemma, bare, show, self.prove)
                return
        for induction in inductions:
            for both in filter(None, (sequences.with_partner(each, claim) for each in found)):
                show = partial(plain._induct, induction)
                yield partial(theorems.by_lemma, claim, both, show, plain.prove)

    def _evaluate(self, claim: Claim) -> Theorem:
        return theorems.by_evaluation(claim, min(self.deadline, clock.now() + schedule.EVALUATION))

    def _inductive(self, setting: Setting) -> list[Callable[[], Theorem]]:
        claim, plain = setting.claim, replace(self, induct=False)
        found = starts_of_induction(setting) if self.induct else ()
        inductions = [partial(theorems.by_induction, claim, *each, plain.prove) for each in found]
        if inductions and looks_far_back(claim):
            inductions.insert(1, partial(inductions[0], strong=True))
        is_fixed = not self.induct or inductions or identities.may_help(setting)
        if not is_fixed and self.generalises and (general := generalised(claim)):
            deeper = replace(self, generalises=False)
            inductions.append(partial(theorems.by_generalisation, claim, *general, deeper.prove))
        if inductions and self.generalises:
            for induction in islice(starts_of_induction(setting), 2):
                if (lemma := for_all_others(setting, induction[0])) is not None:
                    induct = partial(self._induct, induction)
                    inductions.append(partial(theorems.by_lemma, claim, lemma, induct, plain.prove))
        return list(inductions)

    def _induct(self, induction: tuple[str, Node], lemma: Claim) -> Theorem:
        return theorems.by_induction(lemma, *induction, replace(self, induct=False).prove)

    def _tactics(self, setting: Setting, failure: Unproved) -> Iterator[Callable[[], Theorem]]:
        claim, plain = setting.claim, replace(self, induct=False)
        inductions, spent = self._inductive(setting), 0
        if failure.wanted is None and claim.speaks_of_unknown_objects(claim.statement):
            yield from inductions
            # Where induction has failed, splitting off one value after another will too.
            spent = MAX_SPLITS - 1 if inductions else 0
            inductions = []
        if (
            len(self.splits) < MAX_SPLITS
            and (pivot := next(cases.pivots(setting, failure, self.splits), None)) is not None
        ):
            # If a side condition was in the way, induction may still be needed beyond it.
            deeper = replace(
                self if failure.wanted else plain,
                splits=(*self.splits, *[frozenset(pivot.free_symbols)] * (1 + spent)),
            )
            yield lambda: theorems.by_cases(claim, cases.by_sign(pivot, setting), deeper.prove)
        yield from inductions
        if self.thorough and claim.statement.head != "=" and (box := cases.box(setting)):
            yield lambda: theorems.by_balls(claim, box, plain.prove, self.deadline)


def _shared_parts(claim: Claim) -> list[Node]:
    """Large sides of relations that occur in more than one place, largest first."""
    statements = [
        unquantified(each)[0]
        for each in (claim.statement, *claim.assumptions)
        if not each.is_call("ForAll")
    ]
    sides = {side for each in statements if each.head in RELATIONS for side in each.args}
    shared = [
        side
        for side in sides
        if side.size >= LARGE_PART and sum(side in each.walk() for each in statements) > 1
    ]
    goal = claim.statement.args
    return (
        sorted(shared, key=lambda side: (-side.size, str(side)))
        if any(side in shared for side in goal)
        else []
    )
