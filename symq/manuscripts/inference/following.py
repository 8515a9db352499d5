"""Confirm an equation in each of its cases and at the ends of its range, or find a near miss."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import combinations, permutations, product

from symq import clock
from symq.manuscripts.inference.elimination import LARGEST, POINTS, NoValue
from symq.manuscripts.inference.equations import Binding, Equation, equation_of, plain
from symq.manuscripts.inference.opening import Setting, whole
from symq.manuscripts.inference.search import Search
from symq.manuscripts.inquiry.grounding import Grounded
from symq.manuscripts.inquiry.survey import KINKED
from symq.manuscripts.notation.unknowns import INDEX_LETTERS, ZERO, binary, mapped
from symq.proof.refute.points.generic import FIRST
from symq.syntax.tree import RELATIONS, Node, free_names, name, number, order_of, substitute

MAX_CASES, MAX_INDICES = 6, 3
LEAST_POINTS = 2
TURN_SECONDS = 0.3  # for one search
UNSTATED = range(2, 5)  # the values of an index with no range, which may well start at 1 or 2
STATED = range(7)
NEAR = range(-3, 4)  # the distances from an end of a range, each of which is tested
COUNTS = (3, 4, 5), (5, 2, 7)  # of servers and the like. Their steps differ, or K - c would be 1
_OPPOSITE = {"=": "!=", "!=": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}


@dataclass
class Confirmation:
    places: frozenset[int] = frozenset()  # of the equations that it follows from
    points: int = 0
    indices: dict[str, set[int]] = field(default_factory=dict)  # the values that were tested
    identity: Node | None = None  # what the equations make of it, if that covers all cases


@dataclass(frozen=True)
class Miss:
    """The searches that have taken up all equations, and in which the target does not hold."""

    searches: list[Search]
    is_partial: bool  # it has followed in another case, or for other indices

    def admits(self, edited: Equation) -> bool:
        """A quick look at an edited target."""
        return any(
            each.system.holds(each.stated(edited.at(each.setting.counts).relation)[0])
            for each in self.searches
        )

    def contradicted(self) -> frozenset[int]:
        """The places of equations that give both sides in the same names, if there are such."""
        system, target = self.searches[0].system, self.searches[0].target
        left, right = map(system.free, target.args)
        return frozenset() if left != right or system.holds(target) else system.sources(target)


class Inference:
    def __init__(self, equations: Sequence[Equation], deadline: float) -> None:
        self.equations, self.deadline = _with_fixed_letters(equations), deadline

    def outcome(self, target: Equation) -> Confirmation | Miss:
        """Raises `NoValue` if it has a case that cannot be tested."""
        found = Confirmation()
        for case, given in _cases(target):
            equations = [*given, *self.equations]
            is_special = False  # whether what it follows from depends on the choice
            for place, (counts, is_needed) in enumerate(_choices(case, equations)):
                if not (is_needed or is_special):
                    continue
                last = max([2, *(whole(x) or 0 for x in counts.values())]) + 3 + place % 2
                searches, places = self._searches(case, equations, Setting(counts, last))
                if places is None:
                    return Miss(searches, is_partial=found.points > 0 and is_needed)
                search, places = self._fewest(searches[-1], places, found.places)
                used = [case, *(each for each in equations if each.place in places)]
                if (points := _points(search, used)) < LEAST_POINTS:
                    raise NoValue
                is_special = search.setting.ends_sequences or any(
                    free_names(each.relation) & counts.keys() - each.letters for each in used
                )
                for key in free_names(case.relation) & counts.keys():
                    found.indices.setdefault(key, set()).add(whole(counts[key]) or 0)
                is_whole = not (found.points or found.indices or is_special)
                found.identity = search.system.written_out(search.target) if is_whole else None
                found.places |= places - {-1}
                found.points += points
        return found

    def as_solution(self, target: Equation) -> Confirmation | None:
        """Whether it solves an earlier differential equation, and meets its initial values.

        There must be one for each order, unless a new name takes its place as a free constant.
        """
        head, body = target.relation.args
        if head.head != "apply" or len(target.letters) != 1 or free_names(head) & INDEX_LETTERS:
            return None

        def orders(equation: Equation) -> list[int]:
            derivatives = equation.relation.calls("Derivative")
            return [order_of(each) for each in derivatives if each.args[0] == head]

        def is_start(equation: Equation) -> bool:
            values = [x for x in equation.unknowns if x.text == head.text]
            is_own = all(x.args[:-1] == head.args[:-1] for x in values)
            return bool(values) and is_own and not free_names(equation.relation) & target.letters

        starts = list(filter(is_start, self.equations))
        motion = next((x for x in self.equations if orders(x) and x not in starts), None)
        known = (free_names(each.relation) for each in self.equations)
        if not motion or len(starts) + len(free_names(body).difference(*known)) < max(
            orders(motion)
        ):
            return None
        others = (
            x for x in self.equations if not (x in starts or orders(x) or head in x.relation.args)
        )
        backwards, found = Inference([target, *others], self.deadline), Confirmation()
        for each in (motion, *starts):
            if isinstance(step := backwards.outcome(each), Miss):
                return None
            found.places |= step.places | {each.place}
            found.points += step.points
        # The equation may hold by the others alone, and then says nothing of the target.
        alone = Inference(backwards.equations[1:], self.deadline).outcome(motion)
        return found if isinstance(alone, Miss) else None

    def _searches(
        self, target: Equation, equations: Sequence[Equation], setting: Setting
    ) -> tuple[list[Search], frozenset[int] | None]:
        """First term by term, then for sequences that end, and at last without closed forms."""
        searches: list[Search] = []
        while True:
            searches.append(search := Search(target, equations, setting))
            places = search.run(min(self.deadline, clock.now() + TURN_SECONDS))
            is_over = places is not None or clock.now() > self.deadline or not setting.has_forms
            if is_over or not (search.has_open_series or search.has_forms):
                return searches, places
            has_forms = search.has_open_series and search.has_forms and not setting.ends_sequences
            setting = replace(setting, ends_sequences=True, has_forms=has_forms)

    def _fewest(
        self, search: Search, places: frozenset[int], kept: frozenset[int]
    ) -> tuple[Search, frozenset[int]]:
        """Leave out each equation that is not needed, the farthest first."""
        for each in reversed(self.equations):
            if each.place in places - kept and len(places) > 1:
                fewer = search.restricted(places - {each.place})
                if (needed := fewer.run(self.deadline)) is not None:
                    search, places = fewer, needed
        return search, places


def _points(search: Search, used: Sequence[Equation]) -> int:
    """At how many points it holds that meet all conditions, or 0 if it fails at one of them."""
    system, counts, (target, *premises) = search.system, search.setting.counts, used
    conditions = [*target.at(counts).conditions]
    conditions += (x for each in premises for x in each.conditions if not _is_on_index(x, each))
    stated = [search.stated(substitute(x, counts))[0] for x in conditions if x.head in RELATIONS]
    trees = (search.target, *system.solutions(search.target))
    is_kinked = any(tree.has_call(*KINKED) for tree in trees)
    tests = (x for tree in trees for x in tree.walk() if x.head in RELATIONS and x is not tree)
    if any((whole(side) or 0) > LARGEST for each in tests for side in each.args):
        return 0  # no point would come to the other side of x < 9
    held = 0
    for point in range(2 * POINTS):
        with suppress(NoValue):
            if all(system.holds(each, point) for each in stated):
                if not system.holds(search.target, point):
                    return 0
                held += 1
        if held >= FIRST and (not is_kinked or point >= POINTS - 1):
            break
    return held


def _is_on_index(condition: Node, equation: Equation) -> bool:
    return bool(free_names(condition) & equation.letters & INDEX_LETTERS)


def _cases(target: Equation) -> Iterator[tuple[Equation, list[Equation]]]:
    """Each branch with its conditions. One such as rho = 1 holds in the other equations too."""
    cases = next(target.relation.calls("Piecewise"), None)
    if cases is None:
        yield target, []
        return
    if len(cases.args) > MAX_CASES or len(list(target.relation.calls("Piecewise"))) > 1:
        raise NoValue
    others: list[Node] = []
    for value, condition in (piece.args for piece in cases.args):
        relation = mapped(target.relation, _replacing(cases, value))
        own = others if condition == name("True") else [condition]
        case = equation_of(relation, [*target.conditions, *own])
        is_setting = condition.head == "=" and not free_names(condition) & INDEX_LETTERS
        yield case, [Equation(condition)] if is_setting else []
        if condition.head in _OPPOSITE:
            others.append(Node(_OPPOSITE[condition.head], condition.args))
        else:
            others.append(Node("not", (condition,)))


def _replacing(old: Node, new: Node) -> Callable[[Node], Node]:
    return lambda node: new if node == old else node


def _choices(target: Equation, equations: Sequence[Equation]) -> list[tuple[Binding, bool]]:
    """Whole values for what counts: a usual choice first, then those about the ends of all ranges.

    The last choice changes only what the target lacks, and so is not always needed.
    """
    everything = (target, *equations)
    counting = frozenset().union(*(Grounded(each.relation).integers for each in everything))
    conditions = [x for each in everything for x in each.conditions]
    conditions += (
        piece.args[1] for x in everything for c in x.relation.calls("Piecewise") for piece in c.args
    )
    conditions = [each for each in conditions if free_names(each) & INDEX_LETTERS]
    counting = counting.union(*map(free_names, conditions))
    counting -= {x.relation.args[0].text for x in everything} - INDEX_LETTERS
    ranged = frozenset().union(*map(free_names, target.conditions))
    own = free_names(target.relation) | ranged
    indices, counts = sorted(own & INDEX_LETTERS), sorted(own & counting - INDEX_LETTERS)
    if max(len(indices), size := len(counts)) > MAX_INDICES:
        raise NoValue
    ends = {binary("-", *x.args) for each in conditions for x in each.walk() if x.head in RELATIONS}
    ends |= {binary("-", name(a), name(b)) for a, b in combinations(indices, 2)}
    others = {x: number(COUNTS[0][k % 2]) for k, x in enumerate(sorted(counting - {*indices}))}
    choices: list[Binding] = []
    for row in (*permutations(COUNTS[0][: max(size, 2)], size), *permutations(COUNTS[1][:size])):
        fixed = others | dict(zip(counts, map(number, row), strict=True))
        # With its index at 0, the sides of n <= K + c are as far apart as its end is from 0.
        far = (abs(_gap(end, fixed | dict.fromkeys(indices, ZERO)) or 0) for end in ends)
        stated = sorted({*STATED, *(n + step for n in far if n for step in (-1, 0, 1))})
        for values in product(*(stated if x in ranged else UNSTATED for x in indices)):
            choice = fixed | dict(zip(indices, map(number, values), strict=True))
            choices += [choice] if target.at(choice).is_in_range() else []
    if not choices:
        raise NoValue
    choices.sort(key=lambda x: sum(abs(x[i].value - 3 - 2 * k) for k, i in enumerate(indices)))
    chosen = _covering(choices, [*indices, *counts], [x for x in ends if free_names(x) & own])
    twin = {x: n if x in own else number(n.value + 1) for x, n in chosen[0].items()}
    return [*((each, True) for each in chosen), (twin, False)]


def _gap(end: Node, choice: Binding) -> int | None:
    return whole(plain(substitute(end, choice)))


def _covering(choices: list[Binding], letters: list[str], ends: list[Node]) -> list[Binding]:
    """The first, and then always the one with the most values and distances not yet tested."""
    untested = [
        {*((x, each[x]) for x in letters), *((x, n) for x in ends if (n := _gap(x, each)) in NEAR)}
        for each in choices
    ]
    chosen = [0]
    while any(untested := [each - untested[chosen[-1]] for each in untested]):
        chosen.append(untested.index(max(untested, key=len)))
    return [choices[place] for place in chosen]


def _with_fixed_letters(equations: Sequence[Equation]) -> list[Equation]:
    """With A = 1 - z, the equation G(z) = A z says nothing of G(1) or G'(z) as it stands."""
    abbreviations = [x.relation.args for x in equations if x.relation.args[0].head == "name"]

    def hidden(equation: Equation) -> frozenset[str]:
        names, found = free_names(equation.relation), frozenset[str]()
        for _ in range(2):
            bodies = (body for head, body in abbreviations if head.text in names | found)
            found = found.union(*map(free_names, bodies))
        return found

    return [replace(each, fixed=hidden(each)) for each in equations]
