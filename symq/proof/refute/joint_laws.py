"""Choose the joint laws under which to try a claim about random variables."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice, permutations, product, zip_longest
from random import Random

from symq.proof.claims.claim import Claim, sure_condition
from symq.proof.refute.implied_laws import implied_laws, in_order
from symq.proof.refute.likely_laws import likely_laws
from symq.proof.refute.points.solver import Solver
from symq.proof.trusted.instances.laws import FAMILIES, FiniteLaw, Law, MomentLaw, UnboundedLaw
from symq.proof.trusted.pointwise import critical_parts
from symq.syntax.tree import (
    Node,
    bound_name,
    divergent_side,
    free_names,
    fresh_name,
    name,
    number,
    outer_args,
    substitute,
)

Block = tuple[str, ...]
MAX_FITS, MAX_KINKS = 4, 2
MAX_LADDERS = 6
GRIDS, DRAWS = 3, 30
_TAIL_POWERS = (1, 2, 3)  # laws with no mean, no variance, and no third moment


def joint_laws(claim: Claim) -> Iterator[Sequence[Law]]:
    """Laws for blocks of variables, the likeliest to meet the assumptions first."""
    return _completed(claim, _for_any_law)


def probing_laws(claim: Claim) -> Iterator[Sequence[Law]]:
    """Laws with an atom at a kink of the statement, and continuous ones.

    A law on a few points in general position makes every probability locally constant, and gives
    no boundary any mass. So it misses a wrong derivative, and < in place of <=.
    """
    return _completed(claim, _probing)


def _completed(
    claim: Claim, chooser: Callable[[Claim], Iterator[Sequence[Law]]]
) -> Iterator[Sequence[Law]]:
    """The laws that the assumptions suggest, each with the chooser's for the other variables."""
    if not (claim.laws() or claim.sequences or any(x.is_call("Given") for x in claim.parts())):
        yield from chooser(claim)
        return
    implied = implied_laws(claim)
    rest = replace(claim, randoms=claim.randoms.difference(*(law.names for law in implied[0])))
    others = chain(_Choices(rest).simple(), chooser(rest)) if rest.used_randoms() else [[]]
    for laws in others:
        yield from (in_order([*each, *laws], claim) for each in implied)


def _for_any_law(claim: Claim) -> Iterator[Sequence[Law]]:
    choose = _Choices(claim)
    randoms = claim.used_randoms()
    blocks = choose.blocks(randoms)
    yield from choose.fitted()
    if _needs_a_tail(claim):
        yield from choose.heavy_tails(blocks)
        return
    equations = [
        each
        for each in claim.assumptions
        if sure_condition(each) is None
        and any(
            part.head == "=" and all(map(claim.speaks_of_unknown_objects, part.args))
            for part in each.walk()
        )
    ]
    # Equations between expectations are linear in the probabilities, once the values are fixed.
    if equations:
        yield from choose.spread()
        yield from choose.ladders()
        yield from choose.balanced(blocks, equations) if blocks[1:] else choose.grids(blocks)
    yield choose.free(blocks, 2)
    yield choose.free([(x,) for x in randoms], 1)
    if (others := choose.blocks(randoms[::-1])) != blocks:
        yield choose.free(others, 2)
    yield from _probing(claim)
    if not equations:
        yield from choose.grids(blocks)
        yield from choose.heavy_tails(blocks)
    yield choose.free(blocks, 3)


def _probing(claim: Claim) -> Iterator[Sequence[Law]]:
    choose = _Choices(claim)
    blocks = choose.blocks(choose.randoms)
    if _needs_a_tail(claim):
        return iter(())
    pairs = zip_longest(choose.at_kinks(blocks), choose.continuous(blocks))
    return (laws for pair in pairs for laws in pair if laws)


def _needs_a_tail(claim: Claim) -> bool:
    """Whether an expectation is assumed to be infinite, which no law on a few points allows."""
    sides = filter(None, map(divergent_side, claim.assumptions))
    return any(free_names(side) & claim.randoms for side in sides)


def _kinks(node: Node, places: Mapping[str, Node]) -> Iterator[Node]:
    """What is 0 at a kink of a kernel. A bound variable is given its place, or its first value."""
    if node.is_call("Expectation"):
        yield from (substitute(part, places) for part in critical_parts(node))
        return
    if (variable := bound_name(node)) and (ends := outer_args(node)):
        places = {**places, variable: substitute(ends[0], places)}
    for arg in node.args:
        yield from _kinks(arg, places)


def is_hopeless(laws: Sequence[Law], claim: Claim) -> bool:
    """Whether the values are fixed, and Z3 finds no probabilities that meet the assumptions."""
    if not all(
        isinstance(law, FiniteLaw) and not any(free_names(x) for each in law.points for x in each)
        for law in laws
    ):
        return False
    solver = Solver(sorted(claim.variables()), claim.integers, {})
    for each in claim.assumptions:
        if not any(part == name("oo") or bound_name(part) for part in each.walk()):
            solver.add(each)
    return solver.model() is None


class _Choices:
    def __init__(self, claim: Claim) -> None:
        self.claim, self.randoms = claim, claim.used_randoms()
        nodes = (claim.statement, *claim.assumptions)
        self.taken = {part.text for node in nodes for part in node.walk()} | claim.integers

    def blocks(self, order: Sequence[str]) -> list[Block]:
        """As much dependence as the declarations allow."""
        blocks: list[set[str]] = []
        for x in order:
            apart = set().union(*(group for group in self.claim.independent if x in group))
            if (block := next((each for each in blocks if not each & apart), None)) is None:
                blocks.append(block := set())
            block.add(x)
        return sorted(tuple(sorted(block)) for block in blocks)

    def _names(self, stem: str, count: int, taken: set[str]) -> tuple[Node, ...]:
        found = []
        for _ in range(count):
            taken.add(text := fresh_name(stem, taken))
            found.append(name(text))
        return tuple(found)

    def free(self, blocks: Sequence[Block], size: int) -> list[FiniteLaw]:
        """Each block on a few points, with variables for the values and the probabilities."""
        taken = set(self.taken)
        return [
            FiniteLaw(
                block,
                tuple(zip(*(self._names(x, size, taken) for x in block), strict=True)),
                self._names("p", size - 1, taken),
            )
            for block in blocks
        ]

    def _on(self, blocks: Sequence[Block], values: dict[str, Sequence[int]]) -> list[Law]:
        taken, laws = set(self.taken), list[Law]()
        for block in blocks:
            points = tuple(zip(*(map(number, values[x]) for x in block), strict=True))
            laws.append(FiniteLaw(block, points, self._names("p", len(points) - 1, taken)))
        return laws

    def simple(self) -> Iterator[list[Law]]:
        """Few small values, which keep random sums short and conditional means apart."""
        for values in ((1, 3), (0, 1, 3)):
            signed = tuple(each - 2 for each in values)
            pools = {x: signed if x in self.claim.signed else values for x in self.randoms}
            laws = self._on([(x,) for x in self.randoms], dict(pools))
            if self.claim.sequences - self.claim.whole and 0 not in values:
                yield list(map(self._by_moments, laws))
            yield laws
        # Each variable repeats a value, so that it does not determine the others.
        shuffled = {x: Random(x).sample((0, 1, 1, 2), 4) for x in self.randoms}
        yield self._on(self.blocks(self.randoms), dict(shuffled))

    def _by_moments(self, law: Law) -> Law:
        """For a sequence, two free moments, since equations are easily solved for those."""
        (x,) = law.names
        if x not in self.claim.sequences - self.claim.whole:
            return law
        first, second = self._names(x, 2, set(self.taken))
        return MomentLaw((x,), (first, second), x in self.claim.signed)

    def grids(self, blocks: Sequence[Block]) -> Iterator[list[Law]]:
        """Three small whole values for each variable."""
        random = Random(0)
        for _ in range(GRIDS):
            values: dict[str, Sequence[int]] = {}
            for x in self.randoms:
                low = -3 if x in self.claim.signed else 1
                values[x] = random.sample([0, *random.sample([*range(low, 0), 1, 2, 3, 4], 2)], 3)
            yield self._on(blocks, values)

    def balanced(self, blocks: Sequence[Block], equations: Sequence[Node]) -> Iterator[list[Law]]:
        """Only one block has free probabilities, so that the equations are linear in them."""
        names = [part.text for each in equations for part in each.walk()]
        free = max(blocks, key=lambda block: sum(map(names.count, block)))
        random = Random(0)
        for _ in range(DRAWS):
            values: dict[str, Sequence[int]] = {}
            for x in self.randoms:
                pool = range(-3 if x in self.claim.signed else 0, 4)
                values[x] = random.sample(pool, 2)
            values |= {x: [0, random.randint(1, 2), random.randint(3, 5)] for x in free}
            laws = self._on([free], values)
            for block in (each for each in blocks if each != free):
                points = tuple(zip(*(map(number, values[x]) for x in block), strict=True))
                chance = number(Fraction(random.randint(1, 4), 5))
                laws.append(FiniteLaw(block, points, (chance,)))
            yield laws

    def at_kinks(self, blocks: Sequence[Block]) -> Iterator[list[Law]]:
        """Two points for each block, of which the first lies at a kink."""
        known = self.claim.variables().union(self.randoms)
        kinks = [
            kink
            for kink in dict.fromkeys(_kinks(self.claim.statement, {}))
            if free_names(kink) <= known
            and free_names(kink).intersection(self.randoms)
            and not any(x == name("oo") or x.is_call("Expectation") for x in kink.walk())
        ]
        for kink in kinks[:MAX_KINKS]:
            laws = self.free(blocks, 2)
            for law in laws:
                kink = law.at_each_point(kink)[0]
            yield [replace(laws[0], kinks=(kink,)), *laws[1:]]

    def continuous(self, blocks: Sequence[Block]) -> Iterator[list[Law]]:
        """One block is exponential, with a free rate, and the others lie on two points."""
        for block in (each for each in blocks if self.claim.whole.isdisjoint(each)):
            (rate,) = self._names("rate", 1, set(self.taken))
            others = self.free([each for each in blocks if each != block], 2)
            yield [UnboundedLaw(block, FAMILIES["exponential"], rate), *others]

    def spread(self) -> Iterator[list[Law]]:
        """One variable is 1 or 3, and the others are constants, so that equations can be solved."""
        for x in self.randoms[:2] if self.randoms[1:] else ():
            law = FiniteLaw((x,), ((number(1),), (number(3),)), (number(Fraction(1, 2)),))
            yield [law, *self.free([(other,) for other in self.randoms if other != x], 1)]

    def ladders(self) -> Iterator[list[Law]]:
        """One variable is 0 and each other lies above the last, as where no customer ever waits."""
        for order in islice(permutations(self.randoms[::-1]), MAX_LADDERS):
            values: dict[str, Sequence[int]] = {order[0]: [0]}
            for step, x in enumerate(order[1:]):
                sign = -1 if x in self.claim.signed else 1
                values[x] = [sign * (3 * step + 1), sign * (4 * step + 2)]
            yield self._on([(x,) for x in self.randoms], values)

    def heavy_tails(self, blocks: Sequence[Block]) -> Iterator[list[Law]]:
        """One block or one variable has a heavy tail, and the others are constants."""
        heavy = dict.fromkeys([*blocks, *((x,) for x in self.randoms)])
        for mirrored, power, block in product((False, True), _TAIL_POWERS, heavy):
            if self._has_moment(block, power):
                continue
            others = self.free([(x,) for x in self.randoms if x not in block], 1)
            family, parameter = FAMILIES["Pareto"], number(power)
            if self.claim.whole.intersection(block) and power == 1:
                family = FAMILIES["whole Pareto"]
            elif self.claim.whole.intersection(block):
                family, parameter = FAMILIES["geometric"], number(Fraction(1, 1 + power))
            yield [UnboundedLaw(block, family, parameter, mirrored), *others]

    def _has_moment(self, block: Block, order: int) -> bool:
        """Whether an assumption speaks of a moment of at least this order."""
        finite = (each for each in self.claim.assumptions if not divergent_side(each))
        parts = (part for each in finite for part in each.walk())
        kernels = (part.args[0] for part in parts if part.is_call("Expectation"))
        powers = (each.args if each.head == "^" else (each, number(1)) for each in kernels)
        return any(x.head == "name" and x.text in block and p.value >= order for x, p in powers)

    def fitted(self) -> Iterator[list[Law]]:
        """Laws from the common families, for the variables whose laws the assumptions describe."""
        options = [
            [UnboundedLaw((x,), FAMILIES[family], parameter) for family, parameter in found]
            for x in self.randoms
            if (found := likely_laws(self.claim, x))
        ]
        for laws in islice(product(*options), MAX_FITS) if options else ():
            rest = [x for x in self.randoms if all(x not in law.names for law in laws)]
            yield [*laws, *self.free(self.blocks(rest), 2)]
