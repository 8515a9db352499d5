from symq.proof.pointwise.numbers import Undecided


def integral(node, at):
    raise Undecided("no enclosure of this integral was found")
