from symq.proof.pointwise.numbers import Undecided


def derivative(node, at):
    raise Undecided("no enclosure of this derivative was found")
