from flint import arb, arb_mat

from symq.numeric.krawczyk import approximate_inverse, enclose_root
from symq.numeric.precision import working_precision


def circle_and_diagonal(radius_squared):
    return (
        lambda p: [p[0] * p[0] + p[1] * p[1] - radius_squared, p[0] - p[1]],
        lambda p: arb_mat([[2 * p[0], 2 * p[1]], [1, -1]]),
    )


def enclosure(radius_squared, start):
    residual, jacobian = circle_and_diagonal(radius_squared)
    point = [arb(start), arb(start)]
    return enclose_root(residual, jacobian, point, approximate_inverse(jacobian(point)))


def test_the_enclosure_holds_the_root_and_is_tighter_than_the_start():
    with working_precision(200):
        for ball in enclosure(4, 1.41421356):
            assert ball.contains(arb(2).sqrt())
            assert ball.rad() < 1e-15


def test_a_near_miss_is_not_taken_for_a_root():
    with working_precision(200):
        assert enclosure(arb("-1e-40"), 1e-20) is None


def test_the_enclosure_covers_every_value_of_an_uncertain_coefficient():
    with working_precision(200):
        ball, _ = enclosure(arb(2, 1e-6), 1)
        assert ball.contains(arb(1 + 4.9e-7).sqrt())
        assert ball.contains(arb(1 - 4.9e-7).sqrt())
