"""What the printers for double precision share: forms that neither overflow nor cancel."""

from abc import abstractmethod

import sympy
from sympy.codegen.cfunctions import expm1, log1p

from symq.printing.code.printer import Code, FormulaPrinter

_JUMPS = (sympy.floor, sympy.ceiling, sympy.sign, sympy.Mod, sympy.Contains, sympy.Rel)
_LARGEST_PLAIN_POWER = 16
_LARGEST_PLAIN_BITS = 300
# For one, two and more integrals inside each other: how often the step of 1/8 may be halved, and
# how closely two results must agree. The error of the finer is then about the square of that.
_REFINEMENTS = ((10, 1e-10), (4, 1e-8), (2, 1e-6))


class DoublePrinter(FormulaPrinter):
    """A product of powers, exponentials and gamma functions may be in range when they are not."""

    step: sympy.Symbol | None = None  # of the quadrature, while an integral is being printed

    @abstractmethod
    def iteration(self, kind: str, body: sympy.Expr, *span: sympy.Expr) -> str:
        """A sum, product or sum_of_products (of the running products); `span` has the index."""

    @abstractmethod
    def quadrature(self, body: sympy.Expr, step: sympy.Symbol, *span: sympy.Expr) -> str: ...

    @abstractmethod
    def refined(
        self, rule: sympy.Integral, step: sympy.Symbol, levels: int, tolerance: float
    ) -> str:
        """The integral at ever smaller steps, which the integrals inside it share."""

    def loop(self, kind: str, body: sympy.Expr, index: sympy.Symbol, *limits: sympy.Expr) -> str:
        if kind == "integral" and self.step:
            return self.quadrature(body, self.step, index, *limits)
        if kind == "integral":
            self.step, integral = sympy.Dummy("step"), sympy.Integral(body, (index, *limits))
            text = self.refined(integral, self.step, *_REFINEMENTS[min(_depth(body), 2)])
            self.step = None
            return text
        if any(limit.is_infinite for limit in limits):
            raise self.unsupported("an infinite series or product")
        if kind == "sum" and isinstance(body, sympy.Product) and len(body.limits) == 1:
            inner, *span = body.limits[0]
            if span == [limits[0], index] and not body.function.has(index):
                return self.iteration("sum_of_products", body.function, inner, *limits)
        return self.iteration(kind, body, index, *limits)

    def _print(self, expression: sympy.Basic) -> str:
        if isinstance(expression, _JUMPS):
            sides = tuple(map(self._divided_last, expression.args))
            if sides != expression.args:
                expression = expression.func(*sides, evaluate=False)
        return super()._print(expression)

    def _divided_last(self, value: sympy.Basic) -> sympy.Basic:
        """At a jump n/49 must be a quotient, since 49 times the double next to 1/49 is below 1."""
        if not isinstance(value, sympy.Add | sympy.Mul) or value.is_number:
            return value
        content, rest = value.primitive()
        if not 1 < content.q < 2**53:
            return value
        return Code(f"({self.operand(content.p * rest)}/{float(content.q)!r})")

    def _print_Rational(self, value: sympy.Rational) -> str:
        if _bits(value) > 1020:
            raise self.unsupported("a constant beyond the range of double precision")
        return repr(value.p / value.q)

    def _function(self, call: sympy.Basic) -> str:
        if (
            isinstance(call, sympy.log)
            and call.args[0].as_coeff_Add()[0] == 1
            and not call.args[1:]
        ):
            call = log1p(call.args[0] - 1)
        return super()._function(call)

    def _print_Add(self, total: sympy.Add) -> str:
        if total.is_number and not total.has(
            sympy.Function, sympy.Sum, sympy.Integral, sympy.Product
        ):
            value = total.evalf(20)  # radicals may cancel
            if value.is_Float and 1e-300 < abs(value) < 1e300:
                return self._print(value)
        other = _without_cancellation(total)
        return self._print(other) if other else super()._print_Add(total)

    def _print_Mul(self, product: sympy.Mul) -> str:
        factors = _factors(product)
        steep = [factor for factor in factors if self._log_size(factor)]
        rest = [factor for factor in factors if factor not in steep]
        for host in rest if steep else ():
            others = [factor for n, factor in enumerate(rest) if n != rest.index(host)]
            if moved := self._moved_into(host, steep):
                return self._print(_product(*others, moved))
            inverses = [sympy.Pow(factor, -1, evaluate=False) for factor in steep]
            if host.is_Pow and host.exp == -1 and (moved := self._moved_into(host.base, inverses)):
                plain = f"{self.operand(_product(*steep))}/{self.operand(host.base)}"
                either = self.fill("or_else", sympy.Pow(moved, -1, evaluate=False), Code(plain))
                return self._print(_product(*others, Code(either)))
        if len(steep) < 2:
            return super()._print_Mul(product)
        pairs = [text for f in steep for text in (self._saturated(f), self._log_size(f))]
        balanced = self.templates["balanced"].format(", ".join(pairs), len(pairs))
        return self._print(_product(*rest, Code(balanced)))

    def _moved_into(self, host: sympy.Expr, steep: list[sympy.Expr]) -> sympy.Expr | None:
        """A sum or an integral with the factors inside, if they meet others of their kind there."""
        if host.is_Add and not _without_cancellation(host) and self._holds_steep(host):
            return sympy.Add(*(_product(term, *steep) for term in host.args), evaluate=False)
        if host.is_Piecewise and self._holds_steep(host):
            return sympy.Piecewise(
                *((_product(x, *steep), c) for x, c in host.args), evaluate=False
            )
        is_binder = isinstance(host, sympy.Sum | sympy.Integral)
        if is_binder and self._holds_steep(host) and not _product(*steep).has(*host.variables):
            return host.func(_product(host.function, *steep), *host.limits)
        return None

    def _holds_steep(self, part: sympy.Expr) -> bool:
        if isinstance(part, sympy.Sum | sympy.Integral):
            return self._holds_steep(part.function)
        if part.is_Piecewise:
            return any(self._holds_steep(piece.expr) for piece in part.args)
        is_open = part.is_Add or part.is_Mul
        return any(map(self._holds_steep, part.args)) if is_open else bool(self._log_size(part))

    def _saturated(self, factor: sympy.Expr) -> str:
        """A constant that is out of range only has to give its sign."""
        giants = [x for x in (factor, *factor.args[:1]) if x.is_Rational and _bits(x) > 1020]
        if giants and (factor.is_Rational or (factor.is_Pow and factor.exp.is_Integer)):
            return self._print(sympy.sign(factor.doit()) * sympy.oo)
        return self._print(factor)

    def _log_size(self, factor: sympy.Expr) -> str:
        """The logarithm of the size of a factor that easily overflows; for any other, nothing."""
        name, args = type(factor).__name__, factor.args
        match factor:
            case sympy.Rational() if _bits(factor) > _LARGEST_PLAIN_BITS:
                return self._print(self.constant(sympy.log(abs(factor), evaluate=False)))
            case sympy.exp():
                return self._print(args[0])
            case sympy.gamma() | sympy.factorial():
                return self.fill("log_gamma", args[0] + int(name == "factorial"))
            case sympy.lowergamma() | sympy.uppergamma():
                return self.fill(f"log_{name}", *args)
            case sympy.binomial():
                sizes = (self.fill("log_gamma", x + 1) for x in (*args, args[0] - args[1]))
                return " - ".join(sizes)
            case sympy.Pow():
                inner = self._log_size(args[0])
                if inner or not args[1].is_number or abs(args[1]) > _LARGEST_PLAIN_POWER:
                    size = inner or self.fill("log_size", args[0])
                    return f"{self.operand(args[1])}*{self.operand(Code(size))}"
        return ""


def _factors(product: sympy.Expr) -> list[sympy.Expr]:
    return [f for arg in product.args for f in _factors(arg)] if product.is_Mul else [product]


def _product(*parts: sympy.Expr) -> sympy.Expr:
    """Nothing is worked out but the coefficient, which comes first."""
    factors = [factor for part in parts for factor in _factors(part)]
    coefficient = sympy.Mul(*(factor for factor in factors if factor.is_Rational))
    others = (factor for factor in factors if not factor.is_Rational)
    return sympy.Mul(*[coefficient] * (coefficient != 1), *others, evaluate=False)


def _without_cancellation(total: sympy.Add) -> sympy.Expr | None:
    """An equal form of 1 - exp(x), exp(x) - exp(y) and the like, which keeps its digits."""
    if total.has(sympy.I):
        return None
    terms = [term.as_independent(sympy.exp, as_Add=False) for term in total.args]
    powers = [(weight, f.exp) for weight, f in terms if isinstance(f, sympy.exp)]
    constants = [weight for weight, f in terms if f == 1]
    if powers and constants and len(powers + constants) == len(terms):
        is_zero_at_zero = sympy.Add(*(weight for weight, _ in terms)) == 0
        return sympy.Add(*(w * expm1(x) for w, x in powers)) if is_zero_at_zero else None
    first, second = sorted(total.args, key=lambda term: term.could_extract_minus_sign())[:2]
    if len(total.args) > 2 or type(first) is not type(second := -second):
        return None
    if isinstance(first, sympy.exp):
        gap = first.exp - second.exp
        return sympy.Piecewise((-first * expm1(-gap), gap > 0), (second * expm1(gap), True))
    return None


def _bits(value: sympy.Rational) -> int:
    return abs(int(abs(value.p).bit_length() - value.q.bit_length()))


def _depth(part: sympy.Basic) -> int:
    own = len(part.limits) if isinstance(part, sympy.Integral) else 0
    return own + max(map(_depth, part.args), default=0)
