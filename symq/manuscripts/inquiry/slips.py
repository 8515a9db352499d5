"""When a link that holds in no version is a slip, and no definition, premise or equation.

The evaluator only shows that the sides differ at a point. That the author meant them to be equal
there is a judgement, and these rules make it; each doubt leaves the link unchecked.
"""

from collections.abc import Sequence
from dataclasses import replace

from symq import clock
from symq.manuscripts.inquiry.grounding import OPERATORS, Grounded, grounded
from symq.manuscripts.inquiry.mends import Mend, find_mend
from symq.manuscripts.inquiry.survey import Sampler, Survey, cut_off, value_at
from symq.manuscripts.inquiry.versions import Version, is_special
from symq.manuscripts.inquiry.witnesses import witnessed
from symq.manuscripts.notation.cleaning import GREEK
from symq.manuscripts.notation.definitions import Definition, subject_of
from symq.manuscripts.notation.numerals import is_decimal, last_place
from symq.manuscripts.notation.unknowns import (
    AVERAGES,
    INFINITY,
    ONE,
    PROBABILITY,
    ZERO,
    binary,
    shown,
    symbol_of,
    unknowns,
)
from symq.manuscripts.questions import Answer, Fact, Question, Standing
from symq.proof.refute.points.zeros import Point
from symq.syntax.tree import (
    RELATIONS,
    Node,
    applied_names,
    free_names,
    name,
    names_in,
    number,
    outer_args,
    substitute,
)

MAX_SUSPECTS = 3
LEAST_FAILURES = 3
TELLING_SIZE = 12  # of a link that one edit would hardly make an identity by chance
LEAST_SIZE = 8  # of one whose definitions may be out of date
FAR_SIZE = 20  # of one whose definitions are far away
FIRST_TERMS = 6
MOST_FREE_NAMES = 3  # more are seldom free of each other
GROSS_RATIO = 11  # numbers further apart are more often misread than miscalculated
CLOSE_FRACTIONS = 1e-5  # a calculator writes a decimal as a fraction that is about this near
_OPERATOR_LETTERS = (name("P"), name("E"))  # as a first factor, they may lack their brackets
_TRANSPOSES = (name("T"), name("top"))
_UNIT_RATIOS = (7, 12, 24, 60, 100, 365, 1000, 1024, 3600, 10**6)


def idle_index(relation: Node) -> Answer | None:
    """An infinite sum whose terms lack its index, and so are all the same."""
    for part in relation.walk():
        if part.is_call("Sum") and outer_args(part)[1] == INFINITY:
            term, index = part.args[0], part.args[1].args[0].text
            others = sorted(free_names(term) & set("ijklmn") - free_names(part.args[1]))
            is_hidden = any(x.head == "name" and len(x.text) > 7 for x in term.walk())
            if index not in free_names(term) and others and not is_hidden:
                return Answer(
                    "refuted",
                    f"the terms {shown(term)} of a sum over {index} have no {index}, "
                    "so it diverges unless they are 0",
                    mend=f"sum over {others[0]}, or write {index} in the terms",
                )
    return None


def slip_in(
    question: Question, tried: Sequence[Version], sampler: Sampler
) -> tuple[Version, Answer] | None:
    """`tried` has the versions of the most usual reading, none of which holds."""
    if question.excuse:
        return None
    sure = [
        each
        for each in tried
        if each.standing(question.facts) <= Standing.CUSTOM
        and not each.is_forced
        and len(each.link.one_sided()) <= 3
        and not each.link.functions & each.link.one_sided()
    ]
    sure.sort(key=lambda each: (len(each.link.one_sided()), len(each.used)))
    current = [each for each in sure if each.standing(question.facts) <= Standing.CURRENT]
    older = [each for each in sure if each.standing(question.facts) > Standing.CURRENT]
    for version in (*current[:MAX_SUSPECTS], *older[: MAX_SUSPECTS - 1]):
        if clock.now() >= sampler.deadline:
            break
        if answer := _Suspect(question, version, sampler).slip():
            return version, answer
    return None


class _Suspect:
    def __init__(self, question: Question, version: Version, sampler: Sampler) -> None:
        self.question, self.version = question, version
        # Names that are integers in the link stay integers in its edited versions.
        self.sampler = replace(sampler, declared=sampler.integers(version.link) | _floored(version))
        self.link, self.written = version.link, version.written
        used = [question.facts[place] for place in version.used]
        self.borrowed = [fact for fact in used if fact.standing > Standing.THEOREM]
        self.is_stated = not self.borrowed and any(x.standing == Standing.STATED for x in used)
        self.is_local = all(x.is_close and x.standing == Standing.CURRENT for x in self.borrowed)
        self.is_named = any(map(subject_of, self.written.args))
        self.is_defining = question.is_first and self.is_named
        # A first link that evaluates no sum, integral or limit may be an equation to be solved.
        self.may_be_posed = question.is_first and not _count_operators(self.written)

    def slip(self) -> Answer | None:
        if not names_in(self.link.relation):
            return self._in_numbers()
        if self.question.is_approximate or self._needs_matrices() or not self._may_be_identity():
            return None
        survey = self.sampler.survey(self.link)
        if survey.holding:
            return None
        if not survey.failing:
            return self._divergence(survey)
        if len(survey.failing) < LEAST_FAILURES - self.link.is_costly():
            return None
        point = survey.failing[0]
        loose = {x for x in self.link.one_sided() if self._matters(x, point)}
        if self.borrowed and self._holds_at_special_value(self._probabilities()):
            return None  # events that the text names apart may be equally likely
        if self.borrowed and not any(self.sampler.depends(self.link, x, point) for x in point):
            return None  # numbers that the definitions have brought about fit some mend or other
        is_posed = self.is_named or self.may_be_posed
        mend = self._mend_despite(loose) if loose else self._mend(keep_names=is_posed)
        if mend is None and (loose or not self._needs_no_mend()):
            return None
        if mend and not self._is_evidence(mend):
            return None
        if self.sampler.survey(self.link, 10, is_wide=True).where("holds", "rounds"):
            return None
        return witnessed(self.link, survey.failing, self._with_rival(mend), self.sampler)

    def _matters(self, variable: str, point: Point) -> bool:
        """An indicator does not change near the point, but it depends on its names all the same."""
        steps = (x for x in self.link.relation.walk() if x.is_call("Indicator"))
        is_in_step = any(variable in free_names(step) for step in steps)
        return is_in_step or self.sampler.depends(self.link, variable, point)

    def _probabilities(self) -> set[str]:
        parts = (x for x in self.version.relation.walk() if x.applies(PROBABILITY))
        return {str(shown(x)) for x in parts} & free_names(self.link.relation)

    def _with_rival(self, mend: Mend | None) -> Mend | None:
        """The line blamed is that of the right side, so a mend there comes first."""
        if not mend or mend.side:
            return mend
        rival = find_mend(self.version, self.question.facts, self.sampler, False, (1,))
        return replace(rival, proviso=f"; or {mend}") if rival else mend

    def _needs_matrices(self) -> bool:
        """Whether it may hold for its matrices although it fails for numbers.

        A short one may state a property, as A x = A^2 x does, and |c A| is c^n |A|. A transpose
        of a plain letter has been read as a power.
        """
        parts = list(self.link.relation.walk())
        if any(x.head == "^" and x.args[1] in _TRANSPOSES for x in parts):
            return self.question.has_matrices or any(map(_has_transposed_factor, parts))
        has_determinant = any(x.is_call("Abs") and x.args[0].head != "name" for x in parts)
        return self.question.has_matrices and (has_determinant or self.written.size < FAR_SIZE)

    def _may_be_identity(self) -> bool:
        left, right = self.written.args
        if any(x.head == "*" and x.args[0] in _OPERATOR_LETTERS for x in self.written.walk()):
            return False
        if self.is_defining:
            heads = [fact.definition.head for fact in self.borrowed]
            is_restated = left in heads and not any(map(is_special, self.borrowed))
            is_long = self.written.size >= TELLING_SIZE
            return self.is_stated or (is_restated and self.is_local and is_long)
        is_far = any(not x.is_close and x.standing != Standing.CURRENT for x in self.borrowed)
        special = [fact for fact in self.borrowed if is_special(fact)]
        if special[1:] or any(fact.standing != Standing.CURRENT for fact in special):
            return False  # such values may belong to different cases
        if self.borrowed and self.written.size < (FAR_SIZE if is_far else LEAST_SIZE):
            return False
        if self.link.functions and (self.question.is_first or self._turns_on_signs()):
            return False
        distant = (x.definition for x in self.borrowed if not x.is_close)
        has_function = any(x.parameters and not x.head.applies(*AVERAGES) for x in distant)
        if self.may_be_posed and has_function:
            return False  # each example has its own f(x) or a_n, and may bring it in unsaid
        if self.may_be_posed:
            return self.written.size >= TELLING_SIZE and ZERO not in (left, right)
        return True

    def _turns_on_signs(self) -> bool:
        """Whether it depends on the signs of unspecified terms, which only the prose may give."""
        kinks = (x for x in self.link.relation.walk() if x.is_call("Abs", "Min", "Max", "sign"))
        return self.written.head != "=" or any(map(applied_names, kinks))

    def _is_evidence(self, mend: Mend) -> bool:
        """Whether a mend shows that the link was meant as it is read here."""
        if self.borrowed and self.sampler.may_hold(grounded(mend.version.written)):
            return False  # it says nothing for the definitions, since it holds without them
        before, after = (
            {part for part in tree.walk() if part.head in ("apply", "list")}
            for tree in (self.written, mend.version.written)
        )
        is_swapped = before != after and not mend.old.is_call(*OPERATORS)
        is_shorter = mend.old.size > mend.new.size + 1
        is_rough = is_shorter or (is_swapped and mend.old.head not in RELATIONS)
        is_shaky = self.written.size < FAR_SIZE or any(map(is_special, self.borrowed))
        if self.borrowed and is_rough and is_shaky:
            return False
        if mend.old.head in RELATIONS and mend.side < 2:
            return bool(self.borrowed)  # for a continuous law, P[X < x] is P[X <= x]
        # Unspecified terms may be all alike, be 0 beyond the bounds, or add up to 1.
        kept = _count_operators(mend.version.written) == _count_operators(self.written)
        return not self.link.functions or (before == after and kept)

    def _needs_no_mend(self) -> bool:
        question = self.question
        if self.borrowed or self.link.functions or question.needs_mend or question.has_matrices:
            return False
        if self.is_defining:
            return True  # the author's own comment gives the other value
        operators = {part.text for part in self.written.walk() if part.is_call(*OPERATORS)}
        if not operators or "Derivative" in operators or any(map(subject_of, self.written.args)):
            return False
        present = unknowns(self.written)
        definitions = (fact.definition for fact in question.facts)
        if any(symbol_of(x.subject) in present and unknowns(x.body) & present for x in definitions):
            return False  # the text ties its names together, perhaps in yet another way
        left, right = self.written.args
        is_posed = question.is_first and not (left.is_call(*OPERATORS) and right.size > 1)
        return len(present) <= MOST_FREE_NAMES and not is_posed

    def _mend(self, keep_names: bool) -> Mend | None:
        return find_mend(self.version, self.question.facts, self.sampler, keep_names)

    def _mend_despite(self, loose: set[str]) -> Mend | None:
        """A name on one side only may have a value that the text gives in words."""
        if self.written.head != "=" or self.written.size < TELLING_SIZE:
            return None
        left, right = map(names_in, self.link.relation.args)
        is_letter = all((len(each) == 1 or each in GREEK) and each.islower() for each in loose)
        appears = is_letter and loose <= right and len(loose) == 1 and bool(left)
        if self._holds_at_special_value(loose):
            # Setting x = 1 can remove x from the right side, but cannot introduce it. So a new
            # letter there is suspect.
            is_doubtful = self.may_be_posed or self.borrowed or self.question.needs_mend
            is_stray = appears and not is_doubtful
            return self._mend(keep_names=False) or self._dropping(*loose) if is_stray else None
        if self._would_be_negative(loose):
            variable = name(*loose)
            spellings = (x for x in self.version.relation.walk() if shown(x) == variable)
            without = Definition(next(spellings, variable), ZERO)
            facts = (*self.question.facts, Fact(without, Standing.CUSTOM))
            version = replace(self.version, used=(*self.version.used, len(facts) - 1))
            if mend := find_mend(version, facts, self.sampler, keep_names=True):
                return replace(mend, proviso=f", if {without}")
        mend = self._mend(keep_names=True)
        kept = mend and free_names(mend.version.link.relation) == free_names(self.link.relation)
        # One that holds only here and there may hold as it stands for the value in the text.
        is_whole = mend and kept and not self.sampler.survey(mend.version.link, 8).failing
        return mend if is_whole else None

    def _would_be_negative(self, loose: set[str]) -> bool:
        """Whether a term that the right side leaves out would have to be below 0."""
        left = names_in(self.link.relation.args[0])
        if len(loose) > 1 or not loose <= left or self.question.is_first:
            return False
        point, gap = next(self.sampler.points(self.link)), binary("-", *self.link.instance.args)
        values = (value_at(gap, {**point, min(loose): number(size)}) for size in (0, 1, 2))
        gaps = [value for value in values if value is not None]
        if len(gaps) < 3 or self.borrowed or self.link.functions:
            return False
        is_linear = (gaps[0] + gaps[2]).overlaps(2 * gaps[1])
        return bool(is_linear and (gaps[0] * (gaps[1] - gaps[0])).real > 0)

    def _dropping(self, variable: str) -> Mend | None:
        mended = Version(self.written, substitute(self.link.relation, {variable: ONE}))
        return Mend(mended, 1, name(variable), ONE) if self.sampler.may_hold(mended.link) else None

    def _holds_at_special_value(self, loose: set[str]) -> bool:
        others = [name(each) for each in sorted(free_names(self.link.relation))]
        return any(
            self.sampler.may_hold(Grounded(substitute(self.link.relation, {variable: value})))
            for variable in loose
            for value in (ZERO, ONE, *others)
            if value != name(variable)
        )

    def _in_numbers(self) -> Answer | None:
        left, right = self.link.relation.args
        a, b = value_at(left, {}), value_at(right, {})
        if a is None or b is None:
            return self._divergence(Survey({"undefined": [{}]}))
        if self.sampler.outcome(self.link, {}) != "fails":
            return None
        if not self.is_stated and (self.is_named or all(x.size <= 2 for x in self.written.args)):
            return None
        if self.borrowed and (self.question.is_first or not self.is_local):
            return None
        x, y = float(a.real.mid()), float(b.real.mid())
        if x and y and any(abs(max(x / y, y / x) / unit - 1) < 0.01 for unit in _UNIT_RATIOS):
            return None
        if any(_is_rounded(side, abs(x - y)) for side in (left, right)):
            return None
        if right.head == "/" and abs(x - y) < CLOSE_FRACTIONS * abs(x):
            return None
        if self.question.is_approximate:
            is_far = is_decimal(right) and abs(x - y) > max(0.1 * abs(x), 3.0 * last_place(right))
            if not is_far:
                return None
        is_printed = is_decimal(right) and not self.question.needs_mend
        is_derived = bool(self.borrowed) and not is_printed
        is_gross = not (x * y > 0 and max(x / y, y / x) < GROSS_RATIO)
        mend = None if is_printed and not is_gross else self._mend(keep_names=False)
        if mend is None and (self.question.needs_mend or is_gross or is_derived):
            return None
        answer = witnessed(self.link, [{}], mend, self.sampler)
        if answer and any(map(is_decimal, self.link.relation.walk())):
            printed = right.text if is_decimal(right) else f"{y:.8g}"
            answer = replace(answer, evidence=f"left {x:.8g}, right {printed}")
        if answer and is_printed and not mend:
            digits = f"{x:.{len(right.text.partition('.')[2])}f}"
            return replace(answer, mend=f"write {digits} for {right.text}")
        return answer

    def _divergence(self, survey: Survey) -> Answer | None:
        """One side has no value anywhere, the other has, and one edit makes them equal."""
        if not self.link.is_costly() or self.link.functions or self.written.head != "=":
            return None
        if self.borrowed and (self.link.one_sided() or any(map(is_special, self.borrowed))):
            return None
        points, sides = survey.where("undefined"), self.link.relation.args
        finite = [p for p in points if any(value_at(side, p) is not None for side in sides)]
        if not finite or len(finite) < min(LEAST_FAILURES, len(points)):
            return None
        # A first term such as 1/(-1)! is 0 by custom.
        if any(value_at(cut_off(side, FIRST_TERMS), finite[0]) is None for side in sides):
            return None
        if self.sampler.survey(self.link, 10, is_wide=True).where("holds", "rounds"):
            return None
        mend = self._mend(keep_names=True)
        return witnessed(self.link, finite, mend, self.sampler, "undefined") if mend else None


def _has_transposed_factor(node: Node) -> bool:
    """Whether a factor follows a T, as in X^T y. A horizon T, as in c e^{-r} q^T, comes last."""
    factor = node.args[0] if node.head == "*" else node
    last = factor.args[1] if factor.head == "*" else factor
    return node.head == "*" and last.head == "^" and last.args[1] in _TRANSPOSES


def _floored(version: Version) -> frozenset[str]:
    """A recurrence with floor(n/2) is meant for whole n."""
    floors = (x for x in version.link.relation.walk() if x.is_call("floor", "ceiling"))
    return frozenset(each for part in floors for each in free_names(part))


def _count_operators(tree: Node) -> int:
    return sum(part.is_call(*OPERATORS) for part in tree.walk())


def _is_rounded(side: Node, gap: float) -> bool:
    """Whether a whole number may be the other side to its last digit that is not 0."""
    if side.head == "/" and side.args[1] == number(100):
        return _is_rounded(side.args[0], 100 * gap)
    if side.head != "number" or is_decimal(side):
        return False
    unit = 10 ** (len(side.text) - len(side.text.rstrip("0")))
    return bool(gap < unit and gap < 0.1 * side.value) and (gap % 1 != 0 or side.value >= 1000)
