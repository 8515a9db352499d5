"""A claim that was pasted as LaTeX. It has one reading, and the strict meaning of any claim."""

import re

from symq.errors import InputError
from symq.manuscripts.notation.operators import ARROWS
from symq.manuscripts.notation.unknowns import AVERAGES, MEAN, PROBABILITY, VARIANCE, mapped
from symq.manuscripts.source.document import formulas_in
from symq.manuscripts.statements import Statement, statements_of
from symq.syntax.tree import Node, call, chained, name

_MEANS = {MEAN: "Expectation", VARIANCE: "Var", PROBABILITY: "Probability"}


def read_pasted(text: str) -> list[Node]:
    """The links of the formula as one statement, and then the conditions that stand beside them."""
    formulas = formulas_in(text)
    statements = [each for found in statements_of(formulas) for each in found]
    if any(each.claims for each in statements):  # then x → 0 has become a part of them
        statements = [x for x in statements if x.chain.relations[0].text not in ARROWS]
    links = [x for each in statements if not each.is_aside for x in _relations(each)]
    if not links:
        fault = next((f"; {each.fault}" for each in formulas if each.fault), "")
        raise InputError(f"the LaTeX has no relation such as = or \\le{fault}")
    conditions = [x for each in statements if each.is_aside for x in _relations(each)]
    return [chained("and", links), *conditions]


def _relations(statement: Statement) -> list[Node]:
    if len(statement.claims) == len(statement.chain.relations):
        return [mapped(claims[0], _as_in_claim) for claims in statement.claims.values()]
    doubts = (reading.doubt for side in statement.sides for reading in side.readings[:1])
    if fault := next(filter(None, (*(side.fault for side in statement.sides), *doubts)), ""):
        raise InputError(f"cannot read {fault} in the LaTeX; write it in symq's own syntax")
    relations = list(statement.relations())
    if len(relations) < len(statement.chain.relations) or statement.chain.is_list:
        raise InputError("a claim in LaTeX compares with =, \\ne, <, \\le, > or \\ge only")
    return [mapped(each, _as_in_claim) for each in relations]


def _as_in_claim(node: Node) -> Node:
    if node.head == "name":
        return name(_identifier(node.text))
    if node.applies(*AVERAGES):
        return call(_MEANS.get(node.text, "Cov"), *node.args)
    if node.head != "apply":
        return node
    stem = _identifier(node.text.partition("(")[0].replace("_{#}", "").replace("_{#,#}", ""))
    if node.text.endswith("}") and all(arg.head == "number" for arg in node.args):
        return name(f"{stem}_{''.join(arg.text for arg in node.args)}")
    return Node("call", node.args, stem, named=True)


def _identifier(text: str) -> str:
    return re.sub(r"\W", "", text.replace("'", "prime").replace("*", "star"))
