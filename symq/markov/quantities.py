"""The methods by which a `Chain` gives values and formulas."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

from symq.deferred import sympy
from symq.errors import PrecisionError, read_named
from symq.markov.events import Event
from symq.markov.expressions import State
from symq.markov.questions import AnyQuestion, Questions, read_time
from symq.numeric.precision import DEFAULT_DIGITS, read_digits
from symq.numeric.time_limit import run_limited
from symq.numeric.value import Value

if TYPE_CHECKING:
    from symq.printing.closed_form import ClosedForm
    from symq.proof.claims.derivation import Derivation


class Quantities(ABC):
    """The part of `Chain` that answers questions."""

    @cached_property
    @abstractmethod
    def states(self) -> tuple[State, ...]: ...

    @cached_property
    @abstractmethod
    def _questions(self) -> Questions: ...

    def mean(
        self,
        of: object,
        digits: int = DEFAULT_DIGITS,
        *,
        t: object = None,
        time_limit: object = None,
    ) -> Value:
        """The mean of the expression `of`, exact or certified to `digits` digits.

        It is the mean at the time `t` after the start, or else in the long run from the start.
        Past `time_limit` processor seconds it raises PrecisionError.

        >>> from symq.markov import Chain
        >>> switch = Chain({"n": 0}, [Event("flip", rate="1 + n", then={"n": "1 - n"})])
        >>> switch.mean("n", 5).text, switch.mean("n", 5, t=1).text
        ('0.33333', '0.31674')
        """
        return _values(lambda: self._questions.mean(of), t, digits, time_limit)[0]

    def probability(
        self,
        of: object,
        digits: int = DEFAULT_DIGITS,
        *,
        t: object = None,
        time_limit: object = None,
    ) -> Value:
        """The probability that the condition `of` holds, at the time `t` or in the long run.

        `digits`, `time_limit` and the guarantee are as in `mean`.

        >>> from symq.markov import Chain
        >>> switch = Chain({"n": 0}, [Event("flip", rate="1 + n", then={"n": "1 - n"})])
        >>> switch.probability("n == 0").fraction
        Fraction(2, 3)
        """
        return _values(lambda: self._questions.probability(of), t, digits, time_limit)[0]

    def generating_function(
        self,
        of: object,
        z: object,
        digits: int = DEFAULT_DIGITS,
        *,
        t: object = None,
        time_limit: object = None,
    ) -> Value:
        """The `mean` of the number `z` to the power `of`.

        `t`, `digits`, `time_limit` and the guarantee are as in `mean`.

        >>> from symq.markov import Chain
        >>> switch = Chain({"n": 0}, [Event("flip", rate="1 + n", then={"n": "1 - n"})])
        >>> switch.generating_function("n", "1/2").fraction
        Fraction(5, 6)
        """
        ask = self._questions.generating_function
        return _values(lambda: ask(of, z), t, digits, time_limit)[0]

    def throughput(
        self,
        event: str | Event,
        digits: int = DEFAULT_DIGITS,
        *,
        t: object = None,
        time_limit: object = None,
    ) -> Value:
        """How often `event`, or those of that name, happen per unit of time.

        `t`, `digits`, `time_limit` and the guarantee are as in `mean`.

        >>> from symq.markov import Chain
        >>> switch = Chain({"n": 0}, [Event("flip", rate="1 + n", then={"n": "1 - n"})])
        >>> switch.throughput("flip").fraction
        Fraction(4, 3)
        """
        return _values(lambda: self._questions.throughput(event), t, digits, time_limit)[0]

    def distribution(
        self, digits: int = DEFAULT_DIGITS, *, t: object = None, time_limit: object = None
    ) -> dict[State, Value]:
        """The probability of each of `states`, at the time `t` or in the long run.

        `digits`, `time_limit` and the guarantee are as in `mean`.

        >>> from symq.markov import Chain
        >>> switch = Chain({"n": 0}, [Event("flip", rate="1 + n", then={"n": "1 - n"})])
        >>> [value.text for value in switch.distribution(3, t=1).values()]
        ['0.683', '0.317']
        """
        values = _values(self._each_state, t, digits, time_limit)
        return dict(zip(self.states, values, strict=True))

    def stationary(
        self, digits: int = DEFAULT_DIGITS, *, time_limit: object = None
    ) -> dict[State, Value]:
        """The `distribution` in the long run, exact or certified to `digits` digits.

        A transient state has exactly 0. `time_limit` is as in `mean`.

        >>> from symq.markov import Chain
        >>> switch = Chain({"n": 0}, [Event("flip", rate="1 + n", then={"n": "1 - n"})])
        >>> switch.stationary()[(0,)].fraction
        Fraction(2, 3)
        """
        return self.distribution(digits, time_limit=time_limit)

    def hitting_time(
        self, of: object, digits: int = DEFAULT_DIGITS, *, time_limit: object = None
    ) -> Value:
        """The mean time until the condition `of` first holds; exactly `inf` if it may never hold.

        `digits`, `time_limit` and the guarantee are as in `mean`.

        >>> from symq.markov import read_chain
        >>> tandem = read_chain("examples/tandem.toml")
        >>> tandem.hitting_time("a == 2").fraction, tandem.hitting_time("a < 0").text
        (Fraction(8593, 2510), 'inf')
        """
        return _values(lambda: self._questions.hitting_time(of), None, digits, time_limit)[0]

    def hitting_probability(
        self,
        of: object,
        digits: int = DEFAULT_DIGITS,
        *,
        t: object = None,
        before: object = None,
        time_limit: object = None,
    ) -> Value:
        """The probability that the condition `of` ever holds, or does by the time `t`.

        With `before`, that condition must not have held earlier. `digits`, `time_limit` and the
        guarantee are as in `mean`.

        >>> from symq.markov import read_chain
        >>> tandem = read_chain("examples/tandem.toml")
        >>> tandem.hitting_probability("a == 2", before="b == 1").fraction
        Fraction(2, 5)
        """
        ask = self._questions.hitting_probability
        return _values(lambda: ask(of, before), t, digits, time_limit)[0]

    def accumulated(
        self,
        of: object,
        digits: int = DEFAULT_DIGITS,
        *,
        t: object = None,
        until: object = None,
        time_limit: object = None,
    ) -> Value:
        """The mean integral over time of the expression `of`, which may be `inf`.

        It ends at the time `t` or when the condition `until` first holds, whichever comes first.
        `digits`, `time_limit` and the guarantee are as in `mean`.

        >>> from symq.markov import read_chain
        >>> read_chain("examples/tandem.toml").accumulated("a", until="a + b == 2").fraction
        Fraction(3, 5)
        """
        return _values(lambda: self._questions.accumulated(of, until), t, digits, time_limit)[0]

    def count(
        self,
        event: str | Event,
        digits: int = DEFAULT_DIGITS,
        *,
        t: object = None,
        until: object = None,
        time_limit: object = None,
    ) -> Value:
        """The mean number of times that `event` happens, which may be `inf`.

        `t`, `until`, `digits`, `time_limit` and the guarantee are as in `accumulated`.

        >>> from symq.markov import read_chain
        >>> read_chain("examples/tandem.toml").count("arrival", until="b == 1").fraction
        Fraction(7, 5)
        """
        return _values(lambda: self._questions.count(event, until), t, digits, time_limit)[0]

    def stationary_formulas(self, *, time_limit: object = None) -> dict[State, sympy.Expr]:
        """`stationary`, as rational functions of the rates that hold under `conditions`.

        `time_limit` is as in `mean`.

        >>> from symq.markov import Chain
        >>> flip = Event("flip", rate="lam + n", then={"n": "1 - n"})
        >>> Chain({"n": 0}, [flip], {"lam": 1}).with_symbols().stationary_formulas()
        {(0,): (lam + 1)/(2*lam + 1), (1,): lam/(2*lam + 1)}
        """
        formulas = run_limited(time_limit, lambda: self._each_state().formulas())
        return dict(zip(self.states, formulas, strict=True))

    def mean_formula(self, of: object, *, time_limit: object = None) -> sympy.Expr:
        """`mean` as a formula, within `time_limit`; it holds under `conditions`.

        A SymPy `of` may bring in symbols, as a transform does. Without bounds, the base of a power
        such as z**n must lie between -1 and 1, and the formula has been compared with `mean`.

        >>> from sympy.abc import n, z
        >>> from symq.markov import Chain
        >>> Chain({n: 0}, [Event("flip", rate=1 + n, then={n: 1 - n})]).mean_formula(z**n)
        z/3 + 2/3
        """
        return run_limited(time_limit, lambda: self._closed_form("mean", of).expanded())

    def probability_formula(self, of: object, *, time_limit: object = None) -> sympy.Expr:
        """The `probability` of the condition `of` as a formula; `time_limit` is as in `mean`.

        >>> from sympy.abc import mu, n
        >>> from symq.markov import Chain
        >>> Chain({n: 0}, [Event("flip", rate=mu**n, then={n: 1 - n})]).probability_formula(n > 0)
        1/(mu + 1)
        """
        return run_limited(time_limit, lambda: self._closed_form("probability", of).expanded())

    def generating_function_formula(
        self, of: object, z: object = None, *, time_limit: object = None
    ) -> sympy.Expr:
        """The `generating_function` of `of` as a formula; `time_limit` is as in `mean`.

        `z` is a symbol, a name or a number. Without bounds, it must lie between -1 and 1.

        >>> from symq.markov import read_chain
        >>> queue = read_chain("examples/unbounded/vacations.toml").with_symbols()
        >>> queue.generating_function_formula("n")
        theta*(-lam + mu)/((-lam*z + mu)*(-lam*z + lam + theta))
        """
        form = partial(self._closed_form, "generating_function", of, z)
        return run_limited(time_limit, lambda: form().expanded())

    def throughput_formula(self, event: str | Event, *, time_limit: object = None) -> sympy.Expr:
        """The `throughput` of `event` as a formula; `time_limit` is as in `mean`.

        >>> from sympy.abc import mu, n
        >>> from symq.markov import Chain
        >>> Chain({n: 0}, [Event("flip", rate=mu**n, then={n: 1 - n})]).throughput_formula("flip")
        2*mu/(mu + 1)
        """
        return run_limited(time_limit, lambda: self._closed_form("throughput", event).expanded())

    def stability(self, *, time_limit: object = None) -> sympy.Basic:
        """The condition under which there is a long run, for positive symbols and rates.

        Where rates depend on a counter, nothing is said of the case that both sides are equal.
        `time_limit` is as in `mean`.

        >>> from symq.markov import read_chain
        >>> read_chain("examples/unbounded/vacations.toml").with_symbols().stability()
        lam < mu
        """
        from symq.markov.long_run import stability_form

        return run_limited(time_limit, lambda: stability_form(self).expression)

    def derivation(self, of: object, *, time_limit: object = None) -> Derivation:
        """The derivation of the long-run mean of `of`, or of its probability if it is a condition.

        It goes from the balance equations to the formula, and `symq.check` judges its steps. For a
        generating function, `of` is a power such as z^n. `time_limit` is as in `mean`.

        >>> import symq
        >>> queue = symq.markov.read_chain("examples/unbounded/vacations.toml").with_symbols()
        >>> symq.check(queue.derivation("n"))[-1].statement
        'L = lam*(mu - lam + theta)/(theta*(mu - lam))'
        """
        from symq.markov.long_run import script_of

        return run_limited(time_limit, lambda: script_of(self, of)).derivation()

    def hitting_time_formula(self, of: object, *, time_limit: object = None) -> sympy.Expr:
        """The `hitting_time` of the condition `of` as a formula; `time_limit` is as in `mean`.

        >>> from symq.markov import read_chain
        >>> read_chain("examples/tandem.toml").with_symbols().hitting_time_formula("b == 1")
        (lam + mu1)/(lam*mu1)
        """
        return _formula(lambda: self._questions.hitting_time(of), time_limit)

    def hitting_probability_formula(
        self, of: object, *, before: object = None, time_limit: object = None
    ) -> sympy.Expr:
        """The `hitting_probability` that `of` ever holds, or does `before`, as a formula.

        `time_limit` is as in `mean`.

        >>> from symq.markov import read_chain
        >>> tandem = read_chain("examples/tandem.toml").with_symbols()
        >>> tandem.hitting_probability_formula("a == 2", before="b == 1")
        lam/(lam + mu1)
        """
        return _formula(lambda: self._questions.hitting_probability(of, before), time_limit)

    def accumulated_formula(
        self, of: object, *, until: object = None, time_limit: object = None
    ) -> sympy.Expr:
        """The expression `of`, `accumulated` `until` a condition holds, as a formula.

        `time_limit` is as in `mean`.

        >>> from symq.markov import read_chain
        >>> tandem = read_chain("examples/tandem.toml").with_symbols()
        >>> tandem.accumulated_formula("a", until="a + b == 2 or b == 1")
        1/(lam + mu1)
        """
        return _formula(lambda: self._questions.accumulated(of, until), time_limit)

    def count_formula(
        self, event: str | Event, *, until: object = None, time_limit: object = None
    ) -> sympy.Expr:
        """The `count` of `event` `until` a condition holds, as a formula.

        `time_limit` is as in `mean`.

        >>> from symq.markov import read_chain
        >>> tandem = read_chain("examples/tandem.toml").with_symbols()
        >>> tandem.count_formula("arrival", until="b == 1")
        (2*lam + mu1)/(lam + mu1)
        """
        return _formula(lambda: self._questions.count(event, until), time_limit)

    def _closed_form(self, quantity: str, of: object, z: object = None) -> ClosedForm:
        from symq.markov.long_run import closed_form

        return closed_form(self, quantity, of, z)

    def _each_state(self) -> AnyQuestion:
        return self._questions.distribution(self.states)


def _values(pose: Callable[[], AnyQuestion], t: object, digits: int, limit: object) -> list[Value]:
    time, digits = read_named("t", read_time, t), read_digits(digits)
    (values,) = run_limited(limit, lambda: pose().values([time], digits))
    if isinstance(values, PrecisionError):
        raise values
    return values


def _formula(pose: Callable[[], AnyQuestion], limit: object) -> sympy.Expr:
    return run_limited(limit, lambda: pose().formulas()[0])
