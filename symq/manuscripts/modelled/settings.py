"""The model and the other comments that are in force at each link."""

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

from symq.errors import InputError
from symq.io.files import line_error
from symq.manuscripts.links import Link
from symq.manuscripts.modelled.examining import Examination, Setting
from symq.manuscripts.modelled.glossary import Meaning, model_meanings, tied
from symq.manuscripts.modelled.text import Text
from symq.manuscripts.notation.numerals import is_decimal
from symq.manuscripts.notation.unknowns import binary
from symq.manuscripts.source.document import Document, Formula, Place
from symq.markov import read_chain
from symq.proof.claims.model import Model, model_of
from symq.proof.run.cache import Cache
from symq.syntax.tree import name


def examinations(
    document: Document, links: Sequence[Link], verdicts: Cache
) -> Iterator[Examination]:
    """One for each link under a model, but for mere conditions and approximations."""
    comments = max((link.comments for link in links), key=len)
    heads = {head.text for _, comment in comments for head, _ in comment.ties}
    models = {place: _model(place, x.model) for place, x in comments if x.model}
    rates = {x.definition.head for model in models.values() for x in model_meanings(model)[0]}
    text = Text([x for x in document.items if isinstance(x, Formula)], heads, rates)

    @cache
    def setting(count: int, section: int) -> Setting | None:
        in_force = [x for x in reversed(comments[:count]) if x[0].section in (0, section)]
        latest = next((at for at, x in reversed(comments[:count]) if x.model), None)
        if not latest or latest.section not in (0, section):
            return None
        model, ties = models[latest], list[Meaning]()
        for at, each in in_force:
            try:
                ties += (tied(head, body, model) for head, body in each.ties)
            except InputError as error:
                raise line_error(at.file, at.line, error) from None
        definitions = [x for _, each in in_force for x in each.definitions]
        conditions = [x for _, each in in_force for x in each.conditions]
        rules = (*definitions, *(x.definition for x in ties))
        trees = (*conditions, *(y for x in rules for y in (x.head, x.body)))
        named = text.names.union(*(x.walk() for x in trees))
        known = (x.definition for kind in model_meanings(model) for x in kind)
        free = {part.text[1:] for x in known if x.head in named for part in x.body.walk()}
        unnamed = [binary("=", name(key), x) for key, x in model.rates.items() if key not in free]
        return Setting(model, ties, definitions, conditions, unnamed)

    for link in links:
        found, statement = setting(len(link.comments), link.place.section), link.statement
        if not (found and statement) or link.is_skipped:
            continue
        if all(side.readings for side in statement.sides[link.position.link :][:2]):
            each = Examination(link, found, text, verdicts)
            relation, sign = each.readings[0], statement.chain.relations[link.position.link].text
            is_definition = text.defines(link.position) and relation.args[0] not in rates
            is_case = text.is_case(statement) and not is_definition
            is_condition = not each.has_law and (relation.head != "=" or is_case)
            if not is_condition and (sign != r"\approx" or any(map(is_decimal, relation.args))):
                yield each


def _model(at: Place, path: str) -> Model:
    try:
        return model_of(read_chain(Path(at.file).parent / path))
    except InputError as error:
        raise line_error(at.file, at.line, error) from None
