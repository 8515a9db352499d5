"""When a link that holds in no version is a slip, and no definition, premise or equation.

The evaluator only shows that the sides differ at a point. That the author meant them to be equal
there is a judgement, and the rules of `rules.py` make it. `_Suspect.slip` applies them in turn.
"""

from collections.abc import Sequence
from dataclasses import replace

from symq import clock
from symq.manuscripts.inquiry.grounding import OPERATORS, Grounded, grounded
from symq.manuscripts.inquiry.mends import Mend, find_mend, mirrored
from symq.manuscripts.inquiry.survey import Sampler, Survey, cut_off, value_at
from symq.manuscripts.inquiry.versions import Version, is_special
from symq.manuscripts.inquiry.witnesses import witnessed
from symq.manuscripts.notation.cleaning import GREEK
from symq.manuscripts.notation.definitions import Definition, subject_of
from symq.manuscripts.notation.laws import Law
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
from symq.manuscripts.rules import Rule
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


class Excused(Exception):
    """Its argument is the rule by which a link is no slip."""


def _excuse(rule: Rule, applies: object = True) -> None:
    if applies:
        raise Excused(rule)


def slip_in(
    question: Question, tried: Sequence[Version], sampler: Sampler
) -> tuple[Version, Answer]:
    """`tried` has the versions of the most usual reading, none of which holds. Raises `Excused`."""
    if question.excuse:
        raise Excused(question.excuse)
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
    excuses = []
    for version in (*current[:MAX_SUSPECTS], *older[: MAX_SUSPECTS - 1]):
        try:
            return version, _Suspect(question, version, sampler).slip()
        except Excused as excuse:
            excuses.append(excuse)
        if clock.now() >= sampler.deadline:
            break
    raise excuses[0] if excuses else Excused(Rule.HIDDEN_VALUE)


class _Suspect:
    def __init__(self, question: Question, version: Version, sampler: Sampler) -> None:
        self.question, self.version = question, version
        # Names that are integers in the link stay integers in its edited versions.
        self.sampler = replace(sampler, declared=sampler.integers(version.link) | _floored(version))
        self.link, self.written = version.link, version.written
        used = [question.facts[place] for place in version.used]
        self.borrowed = [fact for fact in used if fact.standing > Standing.THEOREM]
        self.special = [fact for fact in self.borrowed if is_special(fact)]
        self.is_stated = not self.borrowed and any(x.standing == Standing.STATED for x in used)
        self.is_local = all(x.is_close and x.standing == Standing.CURRENT for x in self.borrowed)
        self.is_named = any(map(subject_of, self.written.args))
        self.is_defining = question.is_first and self.is_named
        # A first link that evaluates no sum, integral or limit may be an equation to be solved.
        self.may_be_posed = question.is_first and not _count_operators(self.written)

    def slip(self) -> Answer:
        if not names_in(self.link.relation):
            return self._in_numbers()
        _excuse(Rule.ROUNDING, self.question.is_approximate)
        _excuse(Rule.MATRICES, self._needs_matrices())
        _excuse(Rule.OPERATOR, any(map(_has_operator_factor, self.written.walk())))
        _excuse(Rule.POSED, self._is_posed())
        _excuse(Rule.OTHER_CASE, self._mixes_cases())
        _excuse(Rule.UNSPECIFIED, self._turns_on_its_terms())
        survey = self.sampler.survey(self.link)
        _excuse(Rule.REGION, survey.holding)
        if not survey.failing:
            return self._divergence(survey)
        _excuse(Rule.REGION, len(survey.failing) < LEAST_FAILURES - self.link.is_costly())
        point = survey.failing[0]
        _excuse(Rule.OTHER_CASE, self.borrowed and self._is_made_special(point))
        if loose := {x for x in self.link.one_sided() if self._matters(x, point)}:
            _excuse(Rule.HIDDEN_VALUE, not (mend := self._mend_despite(loose)))
        else:
            mend = self._mend(keep_names=self.is_named or self.may_be_posed)
            _excuse(Rule.NO_MEND, not mend and not self._needs_no_mend())
        if mend:
            _excuse(Rule.OTHER_CASE, self.borrowed and self._is_weak(mend))
            _excuse(Rule.UNSPECIFIED, self._only_edits_terms(mend))
        return self._witnessed(survey.failing, mend and self._on_the_likelier_side(mend))

    def _witnessed(self, points: list[Point], mend: Mend | None, status: str = "fails") -> Answer:
        wide = self.sampler.survey(self.link, 10, is_wide=True)
        _excuse(Rule.REGION, wide.where("holds", "rounds"))
        if answer := witnessed(self.link, points, mend, self.sampler, status):
            return answer
        raise Excused(Rule.REGION)

    def _needs_matrices(self) -> bool:
        """A short link may state a property, as A x = A^2 x does, and |c A| is c^n |A|.

        A transpose of a plain letter has been read as a power.
        """
        parts = list(self.link.relation.walk())
        if any(x.head == "^" and x.args[1] in _TRANSPOSES for x in parts):
            return self.question.has_matrices or any(map(_has_transposed_factor, parts))
        has_determinant = any(x.is_call("Abs") and x.args[0].head != "name" for x in parts)
        return self.question.has_matrices and (has_determinant or self.written.size < FAR_SIZE)

    def _is_posed(self) -> bool:
        """A first link is an identity only if it is long, or restates a definition close by."""
        is_long = self.written.size >= TELLING_SIZE
        if not self.is_defining:
            return self.may_be_posed and not (is_long and ZERO not in self.written.args)
        left, used = self.written.args[0], [fact.definition for fact in self.borrowed]
        is_restated = any(x.head == left or (isinstance(x, Law) and x.concerns(left)) for x in used)
        is_sure = self.is_local and not self.special
        return not (self.is_stated or (is_restated and is_sure and is_long))

    def _mixes_cases(self) -> bool:
        """The farther a definition is, the longer a link must be to be tested with it."""
        if self.is_defining or not self.borrowed:
            return False
        distant = [fact for fact in self.borrowed if not fact.is_close]
        is_far = any(fact.standing != Standing.CURRENT for fact in distant)
        # Each example has its own f(x) or a_n, and may bring it in unsaid.
        heads = (x.definition.head for x in distant if x.definition.parameters)
        return (
            len(self.special) > 1
            or any(fact.standing != Standing.CURRENT for fact in self.special)
            or self.written.size < (FAR_SIZE if is_far else LEAST_SIZE)
            or (self.may_be_posed and any(not head.applies(*AVERAGES) for head in heads))
        )

    def _turns_on_its_terms(self) -> bool:
        """Whether it may state a property of unspecified terms, or depends on their signs."""
        kinks = self.link.relation.calls("Abs", "Min", "Max", "sign")
        has_signs = self.written.head != "=" or any(map(applied_names, kinks))
        is_open = bool(self.link.functions) and not self.is_defining
        return is_open and (self.question.is_first or has_signs)

    def _is_made_special(self, point: Point) -> bool:
        """Whether the definitions leave only numbers, or two events may be equally likely."""
        parts = (x for x in self.version.relation.walk() if x.applies(PROBABILITY))
        chances = {str(shown(x)) for x in parts} & free_names(self.link.relation)
        varies = any(self.sampler.depends(self.link, x, point) for x in point)
        return not varies or self._holds_at_special_value(chances)

    def _is_weak(self, mend: Mend) -> bool:
        """Whether the mend says nothing for the definitions, or so rough an edit may just fit."""
        is_swapped = _swaps_terms(self.written, mend) and not mend.old.is_call(*OPERATORS)
        is_shorter = mend.old.size > mend.new.size + 1
        is_rough = is_shorter or (is_swapped and mend.old.head not in RELATIONS)
        is_shaky = self.written.size < FAR_SIZE or bool(self.special)
        return (is_rough and is_shaky) or self.sampler.may_hold(grounded(mend.version.written))

    def _only_edits_terms(self, mend: Mend) -> bool:
        """Unspecified terms may be all alike, be 0 beyond the bounds, or add up to 1."""
        if mend.old.head in RELATIONS and mend.side < 2:
            return not self.borrowed  # for a continuous law, P[X < x] is P[X <= x]
        is_kept = _count_operators(mend.version.written) == _count_operators(self.written)
        return bool(self.link.functions) and (_swaps_terms(self.written, mend) or not is_kept)

    def _needs_no_mend(self) -> bool:
        """A sum, integral or limit in a few names is hardly misread."""
        question = self.question
        if self.borrowed or self.link.functions or question.needs_mend or question.has_matrices:
            return False
        if self.is_defining:
            return True  # the author's own comment gives the other value
        operators = {part.text for part in self.written.calls(*OPERATORS)}
        if not operators or "Derivative" in operators or self.is_named:
            return False
        present = unknowns(self.written)
        definitions = (fact.definition for fact in question.facts)
        if any(symbol_of(x.subject) in present and unknowns(x.body) & present for x in definitions):
            return False  # the text ties its names together, perhaps in yet another way
        left, right = self.written.args
        is_posed = question.is_first and not (left.is_call(*OPERATORS) and right.size > 1)
        return len(present) <= MOST_FREE_NAMES and not is_posed

    def _mend(self, keep_names: bool, sides: Sequence[int] = (1, 0)) -> Mend | None:
        return find_mend(self.version, self.question.facts, self.sampler, keep_names, sides)

    def _on_the_likelier_side(self, mend: Mend) -> Mend:
        """That is the right side, whose line is blamed, unless the next link confirms it."""
        onward = self.question.onward
        if onward and self.sampler.may_hold(self.version.of(onward, self.question.facts).link):
            mirror = mirrored(mend, self.version, self.question.facts, self.sampler)
            return mirror or (mend.side == 1 and self._mend(False, (0,))) or mend
        rival = None if mend.side else self._mend(False, (1,))
        return replace(rival, proviso=f"; or {mend}") if rival else mend

    def _matters(self, variable: str, point: Point) -> bool:
        """An indicator does not change near the point, but it depends on its names all the same."""
        is_in_step = any(variable in free_names(x) for x in self.link.relation.calls("Indicator"))
        return is_in_step or self.sampler.depends(self.link, variable, point)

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

    def _in_numbers(self) -> Answer:
        question, (left, right) = self.question, self.link.relation.args
        a, b = value_at(left, {}), value_at(right, {})
        if a is None or b is None:
            return self._divergence(Survey({"undefined": [{}]}))
        x, y = float(a.real.mid()), float(b.real.mid())
        is_bare = self.is_named or all(side.size <= 2 for side in self.written.args)
        _excuse(Rule.POSED, is_bare and not self.is_stated)
        _excuse(Rule.OTHER_CASE, self.borrowed and (question.is_first or not self.is_local))
        _excuse(Rule.UNITS, question.names_a_unit and _is_ratio_of_units(x, y))
        _excuse(Rule.ROUNDING, self.sampler.outcome(self.link, {}) != "fails")
        _excuse(Rule.ROUNDING, _is_rounding(left, right, x, y, question.is_approximate))
        is_printed = is_decimal(right) and not question.needs_mend
        is_gross = not (x * y > 0 and max(x / y, y / x) < GROSS_RATIO)
        mend = None if is_printed and not is_gross else self._mend(keep_names=False)
        is_derived = bool(self.borrowed) and not is_printed
        _excuse(Rule.NO_MEND, not mend and (question.needs_mend or is_gross or is_derived))
        answer = self._witnessed([{}], mend)
        if any(map(is_decimal, self.link.relation.walk())):
            printed = right.text if is_decimal(right) else f"{y:.8g}"
            answer = replace(answer, evidence=f"left {x:.8g}, right {printed}")
        if is_printed and not mend:
            digits = f"{x:.{len(right.text.partition('.')[2])}f}"
            return replace(answer, mend=f"write {digits} for {right.text}")
        return answer

    def _divergence(self, survey: Survey) -> Answer:
        """One side has no value anywhere, the other has, and one edit makes them equal."""
        _excuse(Rule.UNSPECIFIED, self.link.functions)
        _excuse(Rule.OTHER_CASE, self.special or (self.borrowed and self.link.one_sided()))
        _excuse(Rule.REGION, not self.link.is_costly() or self.written.head != "=")
        points, sides = survey.where("undefined"), self.link.relation.args
        finite = [p for p in points if any(value_at(side, p) is not None for side in sides)]
        _excuse(Rule.REGION, not finite or len(finite) < min(LEAST_FAILURES, len(points)))
        # A first term such as 1/(-1)! is 0 by custom.
        starts = (value_at(cut_off(side, FIRST_TERMS), finite[0]) for side in sides)
        _excuse(Rule.UNSPECIFIED, any(each is None for each in starts))
        _excuse(Rule.NO_MEND, not (mend := self._mend(keep_names=True)))
        return self._witnessed(finite, mend, "undefined")


def _has_operator_factor(node: Node) -> bool:
    return node.head == "*" and node.args[0] in _OPERATOR_LETTERS


def _swaps_terms(written: Node, mend: Mend) -> bool:
    """Whether the mend changes an unknown with arguments, or the bounds of a sum."""
    before, after = (
        {part for part in tree.walk() if part.head in ("apply", "list")}
        for tree in (written, mend.version.written)
    )
    return before != after


def _is_ratio_of_units(x: float, y: float) -> bool:
    return bool(x and y) and any(abs(max(x / y, y / x) / each - 1) < 0.01 for each in _UNIT_RATIOS)


def _is_rounding(left: Node, right: Node, x: float, y: float, is_approximate: bool) -> bool:
    gap = abs(x - y)
    is_far = is_decimal(right) and gap > max(0.1 * abs(x), 3.0 * last_place(right))
    if is_approximate and not is_far:
        return True
    is_close_fraction = right.head == "/" and gap < CLOSE_FRACTIONS * abs(x)
    return is_close_fraction or _is_rounded(left, gap) or _is_rounded(right, gap)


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
