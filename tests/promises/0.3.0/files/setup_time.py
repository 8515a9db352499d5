from symq import Derivation
from symq.markov import read_chain

d = Derivation("A server with a setup time")
d.model(read_chain("setup.toml"))
d.let("p(i, j) = P[on = i and n = j]")
d.cite("(1)", "lam*p(0, 0) = mu*p(1, 1)", "balance")
d.step("(2)", "P[on = 1] = lam/mu")
d.step("(3)", "E[n] = lam/(mu - lam) + alpha/lam")
