from symq import Derivation

d = Derivation("The running mean and variance of simulated delays")
d.given("x function", "m function", "Q function", "m(1) = x(1)", "Q(1) = 0")
d.cite(
    "(1)", "m(n) = m(n - 1) + (x(n) - m(n - 1))/n for n in 2..oo", "Welford's update of the mean"
)
d.cite(
    "(2)",
    "Q(n) = Q(n - 1) + (x(n) - m(n - 1))*(x(n) - m(n)) for n in 2..oo",
    "and of the sum of squares",
)
d.step("(3)", "m(n) = Sum(x(k), (k, 1, n))/n for n in 1..oo", "Induction.")
d.step("(4)", "Q(n) = Q(n - 1) + (n - 1)/n*(x(n) - m(n - 1))^2 for n in 2..oo")
d.step("(5)", "Q(n) >= 0 for n in 1..oo")
d.step("(6)", "Q(n) = Sum(x(k)^2, (k, 1, n)) - n*m(n)^2 for n in 1..oo", "Induction.")
d.step("(7)", "Q(n) = Sum((x(k) - m(n))^2, (k, 1, n)) for n in 1..oo")
d.step("(8)", "Sum(x(k), (k, 1, n))^2 <= n*Sum(x(k)^2, (k, 1, n)) for n in 1..oo")
