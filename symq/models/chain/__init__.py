"""Any Markov chain, from a file of events, a PRISM model or a matrix."""

from functools import partial

from symq.markov import Chain
from symq.markov.chain import is_count
from symq.models.chain.keys import (
    BEFORE,
    CONDITION,
    EVENT,
    EXPRESSION,
    FILE,
    POINT,
    STATE,
    TIMES,
    UNTIL,
    chain_of,
    parameter_names,
    taken_keys,
)
from symq.models.chain.values import rows, values_of
from symq.models.declaration import Key, Keys, Model, Quantity, Rows, lazy_formula, read_keys


def _build(file: str | Chain, **parameters: object) -> Chain:
    chain = chain_of(file)
    return chain.with_parameters(**parameters) if parameters else chain


def _is_count(keys: Keys, name: str) -> bool:
    chain = chain_of(read_keys([FILE], keys)[FILE.name])
    if name in (key.name for key in TIMES) and not taken_keys("mean", {**keys, name: 1}).keys() & {
        name
    }:
        return chain.events[0]._is_step
    return is_count(chain, name)


_formula = partial(lazy_formula, "symq.models.chain.formulas:closed_form")


def _question(name: str, meaning: str, label: str, symbol: str, *arguments: Key) -> Quantity:
    return Quantity(name, meaning, symbol, values_of(name), _formula(name), arguments, label)


MODEL = Model(
    name="chain",
    summary="a Markov chain, from a TOML, PRISM or Matrix Market file",
    parameters=(FILE,),
    build=_build,
    quantities=(
        _question(
            "mean",
            "mean of an expression, in the long run or at time t",
            "mean",
            r"\mathrm{E}\,X",
            EXPRESSION,
            *TIMES,
        ),
        _question(
            "probability",
            "probability of a condition, in the long run or at time t",
            "probability",
            r"\mathrm{P}(A)",
            CONDITION,
            *TIMES,
        ),
        Quantity(
            "generating_function",
            "mean of z to the power of an expression, in the long run or at time t",
            "G",
            values_of("generating_function"),
            _formula("generating_function"),
            arguments=(EXPRESSION, POINT, *TIMES),
            label="generating function",
        ),
        _question(
            "throughput",
            "how often an event happens per unit of time",
            "",
            r"\Theta",
            EVENT,
            *TIMES,
        ),
        Quantity(
            "distribution",
            "probability of each state, in the long run or at time t",
            "P",
            values_of("distribution"),
            _formula("distribution"),
            arguments=(STATE, *TIMES),
            label="probability",
            rows=Rows(STATE.name, rows),
        ),
        _question(
            "hitting_time",
            "mean time until a condition first holds; may be inf",
            "mean hitting time",
            r"\mathrm{E}\,T_A",
            CONDITION,
        ),
        _question(
            "hitting_probability",
            "probability that a condition ever holds, or does by time t",
            "hitting probability",
            "h_A",
            CONDITION,
            BEFORE,
            *TIMES,
        ),
        _question(
            "accumulated",
            "mean integral of an expression, up to time t or until a condition holds",
            "mean integral",
            r"\mathrm{E}\,Y",
            EXPRESSION,
            UNTIL,
            *TIMES,
        ),
        _question(
            "count",
            "mean number of times that an event happens, by time t or until a condition holds",
            "mean number of events",
            r"\mathrm{E}\,N",
            EVENT,
            UNTIL,
            *TIMES,
        ),
        Quantity(
            "stability",
            "the condition on the rates under which there is a long run",
            "",
            formula=_formula("stability"),
        ),
        Quantity(
            "generator",
            "the matrix of rates, with the states in increasing order",
            "Q",
            formula=_formula("generator"),
        ),
        Quantity(
            "balance_equations",
            "flow out = flow in, for each state",
            "P",
            formula=_formula("balance_equations"),
        ),
    ),
    conventions=(
        "Any other key sets the file's parameter of that name.",
        "So does t, time, until or before, if the file has a parameter of that name.",
        "A PRISM dtmc, or a matrix whose rows add up to 1, counts its time in steps.",
        "Every expression of an event reads the state before the event.",
        "With several closed classes, the long run is that from the start state.",
        "In a formula, a parameter that is left out and only enters rates stays a symbol.",
    ),
    example='symq eval chain mean file=examples/tandem.toml K1=12 K2=12 of="a + b"',
    open_keys=True,
    user_names=parameter_names,
    taken_keys=taken_keys,
    is_count=_is_count,
    simulator="symq.simulation.chains",
    proofs="symq.models.chain.proofs",
)
