"""Why a link that holds at sample points may still not be confirmed."""

from collections.abc import Iterator, Sequence

from symq.manuscripts.inquiry.proofs import SOMETIMES
from symq.manuscripts.inquiry.survey import Sampler, Survey
from symq.manuscripts.inquiry.versions import Version, is_special
from symq.manuscripts.notation.definitions import Definition, subject_of
from symq.manuscripts.notation.unknowns import INFINITY
from symq.manuscripts.premises import is_plain
from symq.manuscripts.questions import OUT_OF_RANGE, Answer, Fact, Question, Standing, unchecked
from symq.manuscripts.statements import CONDITION_SIZE
from symq.proof.refute.points.region import holds
from symq.proof.refute.points.zeros import Point
from symq.syntax.tree import Node, bound_name, free_names, number, outer_args, substitute

OUT_OF_FORCE = "it holds only with a definition that may not be in force"
LEAST_INDICES = 4  # a range is taken to start below this
FAR = number(10**6)


def doubt_about(
    question: Question, version: Version, survey: Survey, sampler: Sampler
) -> Answer | None:
    written, used = version.written, [question.facts[place] for place in version.used]
    are_plain = all(map(is_plain, written.args))
    is_named = any(map(subject_of, written.args))
    if written.head != "=":
        # It would be proved under a condition that only says it again.
        is_empty = are_plain and is_named and not used
        is_short = question.is_first or written.size <= CONDITION_SIZE
        if is_empty or (survey.failing and is_short):
            return Answer("cited", "a condition")
    elif question.is_first and is_named and survey.failing and not question.is_result:
        return Answer("cited", "a condition")
    if version.standing(question.facts) == Standing.DOUBTFUL or version.is_forced:
        if question.is_first and not question.is_result:
            return Answer("cited", "a premise; it agrees with values from elsewhere")
        return unchecked(OUT_OF_FORCE)
    if question.is_first and used and not question.is_required:
        left, right = version.relation.args
        is_setting = are_plain and is_named and all(map(is_special, used))
        if is_setting or written.size <= 3 or (left == right and len(set(version.used)) == 1):
            return Answer("cited", "it repeats what the text has said")
    if survey.failing and used and (written.head != "=" or question.is_result):
        return unchecked(SOMETIMES)
    if written.has_call("Piecewise") or _leaves_its_range(question, version, survey, sampler):
        return unchecked(OUT_OF_RANGE)
    return None


def _leaves_its_range(
    question: Question, version: Version, survey: Survey, sampler: Sampler
) -> bool:
    """Whether it fails where its range starts, or uses a definition beyond the range of that."""
    link, anchor = version.link, survey.holding[0]
    needs = list(_needs(version, question.facts))

    def meets_needs(point: Point) -> bool:
        return all(holds(each, point) for each in needs if free_names(each) <= point.keys())

    stated = sampler.conditions_on(link)
    for index in sampler.integers(link) & frozenset().union(*map(free_names, question.conditions)):
        lowered = ({**anchor, index: number(value)} for value in range(LEAST_INDICES))
        start = next((x for x in lowered if all(holds(each, x) for each in stated)), anchor)
        own = (x for x in needs if index in free_names(x) and x not in question.conditions)
        far = {**anchor, index: FAR}  # the points may well miss an upper end that the link lacks
        if any(free_names(each) - anchor.keys() or not holds(each, far) for each in own):
            return True
        points = (start, *survey.holding)
        if sampler.outcome(link, start) == "fails" or not all(map(meets_needs, points)):
            return True
    return not any(map(meets_needs, survey.holding))


def _needs(version: Version, facts: Sequence[Fact]) -> Iterator[Node]:
    """The range of each definition, at the indices and the ends of sums where it was put in."""
    relation = version.written
    for fact in (facts[place] for place in version.used):
        definition = fact.definition
        for condition in (x for x in fact.conditions if free_names(x) & definition.parameters):
            as_range = Definition(definition.head, condition, definition.parameters)
            for unknown in _at_ends(relation):
                if (need := as_range.applied_to(unknown)).head == condition.head:
                    yield need
        relation = definition.applied_to(relation)


def _at_ends(node: Node) -> Iterator[Node]:
    """Each unknown with arguments, and in a sum those of the first and the last term."""
    if node.head == "apply":
        yield node
    elif node.is_call("Sum", "Product"):
        for end in outer_args(node):
            term = {str(bound_name(node)): FAR if end == INFINITY else end}
            yield from _at_ends(substitute(node.args[0], term))
    else:
        yield from (each for arg in node.args for each in _at_ends(arg))
