from symq.proof.pointwise.numbers import Undecided


def limit(node, at):
    raise Undecided("no enclosure of this limit was found")
