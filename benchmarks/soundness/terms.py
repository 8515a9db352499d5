"""Random terms for each family of rules, with random assumptions on their names.

A term is written from a grammar in which `<rule>` stands for one of that rule's choices. The
choices ignore side conditions, so many terms are undefined somewhere, and the rules must notice.
"""

import re
from random import Random

# In a choice, `@` is the variable that the enclosing operator moves.
GRAMMAR = {
    "c": "0 | 1 | 1 | 2 | 3 | 1/2 | (-1) | (-1/2) | 3/2 | (-2)",
    "whole": "0 | 0 | 1 | 1 | 2 | (-1) | n | n | (n + 1) | (n - 1) | m",
    "p": "a | a | a | b | <c> | (a + <c>) | (1 - a) | (a - b) | (a*b) | (-a) | n",
    "rel": "< | <= | > | >= | = | !=",
    "unary": "exp | log | log | sqrt | sqrt | sin | cos | tan | asin | acos | atan | sinh | cosh"
    " | tanh | Abs | sign | floor | ceiling | gamma | factorial | erf | erfc | harmonic | zeta"
    " | re | im | conjugate",
    "binary": "Max | Min | Mod | binomial | binomial | beta | uppergamma | lowergamma"
    " | KroneckerDelta",
    "power": "2 | 3 | (-1) | (-2) | (1/2) | (-1/2) | (1/3) | (3/2) | n | (n + 1) | (n - 1) | (2*n)"
    " | b | (b + 1) | (-b) | (n/2)",
    "simple": "<p> | <p> | <p>^2 | (<p>*<p>) | (<p>/<p>) | (<p> + <p>) | exp(<p>) | (I*<p>)"
    " | (<p> + I) | (pi*<p>) | <p>^<power>",
    "piece": "<unary>(<simple>) | <unary>(<simple>) | <binary>(<p>, <p>) | (<simple>)^<power>"
    " | <unary>(<unary>(<p>)) | Indicator(<simple> <rel> <p>) | (<p>^<power>)^<power>"
    " | Piecewise((<simple>, <p> <rel> <p>), (<simple>, <p> <rel> <p>))"
    " | <unary>(<p> + <whole>) | <binary>(<p> + <whole>, <whole>) | <binary>(n, m)"
    " | Piecewise((<simple>, <p> <rel> <p>), (<simple>, True))",
    "elementary": "<piece> | <piece> | <piece>*<piece> | <piece>/<piece> | <piece> - <piece>"
    " | <piece> - <p> | <unary>(<piece>)",
    "term": "<p>^@ | <p>^@ | a^@ | 1/@! | @ | @^2 | 1/(@ + <p>) | 1/((@ + <c>)*(@ + <c>)) | (-1)^@"
    " | binomial(n, @) | binomial(<p>, @) | binomial(@, <whole>) | Min(@, <whole>) | Abs(@ - <p>)"
    " | Indicator(@ <rel> <p>) | (@ + 1)^(-<p>) | exp(-<p>*@) | KroneckerDelta(@, <p>)"
    " | gamma(@ + <p>)/@! | log(@ + <p>) | 1/(2*@)! | 1/(2*@ + 1) | 1/(n - @)! | sin(@)"
    " | floor(@/2) | 1/(@^2 + <p>) | (@ + 2)^(-1/2) | <p>",
    "terms": "<term> | <term>*<term> | <term>*<term> | <term>*<term>*<term> | (<term> - <term>)",
    "span": "0, oo | 0, oo | 1, oo | <whole>, oo | 0, n | 1, n | <whole>, <whole> | 0, a | m, n",
    "sum": "Sum(<terms:k>, (k, <span>)) | Sum(<terms:k>, (k, <span>))"
    " | Sum(<terms:k>, (k, <span>)) - Sum(<terms:k>, (k, <span>))"
    " | Product(<term:k>, (k, <span>)) | <series> | <series>"
    " | Sum(<term:k>*Sum(<terms:j>, (j, <inner_span>)), (k, <span>))",
    "inner_span": "0, k | k, oo | k + 1, oo | 0, oo | 1, n | k, n | n, k | 0, k - 1",
    "series": "Sum(<p>^k/(2*k + <whole>)!, (k, 0, oo)) | Sum(<p>^k/(k + <whole>), (k, <span>))"
    " | Sum(<p>^k/(2*k + 1), (k, 0, oo)) | Sum(binomial(2*k, k)*(<p>/4)^k, (k, <span>))"
    " | Sum(binomial(2*k, k)/(k + 1)*(<p>/4)^k, (k, 0, oo))"
    " | Sum(binomial(<p>, k)*binomial(<p>, n - k), (k, <span>))"
    " | Sum((-1)^k*binomial(n, k)/(k + <p>), (k, <span>)) | Sum(binomial(n, k)*<p>^k, (k, <span>))"
    " | Sum(binomial(k + <p>, k)*<p>^k, (k, <span>)) | Sum(<p>^k/k!, (k, <span>))",
    "factor": "exp(-<p>*@) | exp(-<p>*@) | @ | @^<p> | (1 - @)^<p> | (1 + @)^(-<p>) | 1/(@ + <p>)"
    " | 1/(@ - <p>)^2 | 1/(@^2 + <p>) | log(@) | log(@ + <p>) | sin(<p>*@) | cos(@) | exp(-<p>*@^2)"
    " | Abs(@ - <p>) | Max(@, <p>) | Min(@, <p>) | Indicator(@ <rel> <p>) | sqrt(@ + <p>) | 1/@"
    " | floor(@) | atan(<p>*@) | erf(@) | <p>^@ | (exp(-a*@) - exp(-b*@))/@ | sign(@ - <p>)"
    " | sqrt((@ - <p>)^2) | <p>",
    "factors": "<factor> | <factor> | <factor>*<factor> | <factor>*<factor> | (<factor> - <factor>)",
    "range": "0, oo | 0, oo | 0, 1 | 1, oo | <p>, oo | 0, <p> | <p>, <p> | -1, 1 | -oo, oo | -oo, <p>",
    "integral": "Integral(<factors:t>, (t, <range>)) | Integral(<factors:t>, (t, <range>))"
    " | Integral(<factors:t>, (t, <range>)) | Sum(Integral(<factor:t>*t^k/k!, (t, <range>)), (k, <span>))"
    " | Integral(<factor:t>*Integral(<factor:s>, (s, <inner_range>)), (t, <range>))",
    "inner_range": "0, t | t, oo | t, 1 | 0, 1 | a, t",
    "curve": "<factors> | <factor>/<factor> | <unary>(<factor>) | <unary>(@ + <c>) | <factor>^<factor>"
    " | (<unary>(@) - <p>)/@ | <binary>(@, <p>) | <binary>(<p>, @) | (1 + <p>/@)^@ | @^<p>*<factor>"
    " | Integral(<factor:t>, (t, <moving_range>)) | Integral(exp(-@*t)*<factor:t>, (t, <range>))"
    " | Sum(@^k*<term:k>, (k, <span>)) | Integral(<kinked:t>, (t, <range>)) | Sum(<kinked:k>, (k, <span>))",
    "moving_range": "0, x | x, oo | x, 2*x | x, 1 | -x, x | 1, x",
    "kinked": "Max(@ - x, 0)*exp(-@) | Indicator(@ <rel> x)*exp(-@) | sqrt((@ - x)^2)*exp(-@)"
    " | 1/(@^2 + x^2) | sin(x*@)/(1 + @^2) | exp(-x*@^2) | x*exp(-x*@) | (@ + 1)^(-x)",
    "derivative": "Subs(Derivative(<curve:x>, x), x, <p>) | Subs(Derivative(<curve:x>, x), x, <p>)"
    " | Subs(Derivative(<curve:x>, x, 2), x, <p>)",
    "place": "oo | oo | 0 | 0 | 0, '-' | 1 | 1, '-' | <p> | -oo",
    "limit": "Limit(<curve:x>, x, <place>) | Limit(<curve:x>, x, <place>)"
    " | Limit(<curve:x>*<factor:x>, x, <place>) | Limit(<terms:m>, m, oo) | Limit(<term:m>/<term:m>, m, oo)"
    " | Limit(<term:m>*Sum(<terms:k>, (k, <moving_span>)), m, oo)"
    " | Limit(<factor:x>*Sum(x^k*<term:k>, (k, <whole>, n)), x, <place>)",
    "moving_span": "0, m | 1, m | m, oo | m, 2*m",
    "event": "X <rel> <p> | X <rel> <p> | X <rel> Y | <p>*X <rel> <p> | Max(X, Y) <rel> <p>"
    " | Min(X, <p>) <rel> <p> | exp(<p>*X) <rel> <p> | X + Y <rel> <p> | X^2 <rel> <p>",
    "kernel": "X | X | Y | X^2 | X^<p> | X^3 | exp(-<p>*X) | exp(<p>*Y) | <p>^X | Indicator(<event>)"
    " | Indicator(<event>) | Max(X - <p>, 0) | Min(X, <p>) | Min(X, Y) | Abs(X - <p>) | 1/X"
    " | 1/(<p> + X) | log(<p> + X) | sqrt(X) | (X - Y) | (X - E[X]) | sin(X) | floor(X)"
    " | 1/(<p> + X + Y) | (X + Y)^<p> | log(X + Y + <c>) | exp(I*a*X)",
    "kernels": "<kernel> | <kernel> | <kernel>*<kernel> | (<kernel> - <kernel>)",
    "moving_kernel": "exp(-x*X) | x^X | X^x | Indicator(X <rel> x) | Max(X - x, 0) | Min(X, x)"
    " | Abs(X - x) | sqrt((X - x)^2) | (X - x)^2 | sin(x*X) | 1/(x + X) | exp(x*X) | floor(X + x)",
    "moving_mean": "E[<moving_kernel>] | E[<moving_kernel>] | E[<moving_kernel>*<kernel>]",
    "expectation": "E[<kernels>] | E[<kernels>] | E[<kernels>] - E[<kernels>] | P[<event>]"
    " | P[<event> and <event>] | P[<event> or <event>] - P[<event>] | Var(<kernel>)"
    " | Cov(<kernel>, <kernel>) | E[<kernel> | <event>] | E[<kernel>] - <p>"
    " | Subs(Derivative(<moving_mean>, x), x, <p>) | Subs(Derivative(<moving_mean>, x, 2), x, <p>)"
    " | Limit(<moving_mean>, x, <place>) | Limit((<moving_mean> - <c>)/x, x, 0)"
    " | Integral(<factor:x>*<moving_mean>, (x, <range>)) | Sum(<term:k>*P[X <rel> k], (k, <span>))"
    " | Sum(<term:k>*E[X^k], (k, <span>))",
    "value": "f(@) | f(@) | f(@ + <c>) | f(2*@) | f(-@) | f(@)^2 | Abs(f(@)) | f(@)*g(@)"
    " | (f(@ + 1) - f(@)) | 1/f(@) | f(1/@) | Derivative(f(@), @) | (f(@) - g(@))",
    "function": "Sum(<value:k>*<term:k>, (k, <span>)) | Sum(<value:k>, (k, <span>))"
    " | Sum(<value:k>, (k, <span>)) - Sum(<value:k>, (k, <span>)) | f(<p>) - <p>"
    " | Integral(<value:t>*<factor:t>, (t, <range>)) | Integral(<value:t>, (t, <range>))"
    " | Limit(<value:x>*<factor:x>, x, <place>) | Limit((f(x) - f(0))/x^<c>, x, 0)"
    " | Limit(<value:m>*<term:m>, m, oo) | Subs(Derivative(<value:x>, x), x, <p>)"
    " | Subs(Derivative(Integral(<value:t>, (t, <moving_range>)), x), x, <p>)"
    " | Subs(Derivative(Sum(f(k)*x^k, (k, 0, oo)), x), x, <p>) | Limit(Sum(f(k)*x^k, (k, 0, oo)), x, <place>)"
    " | Limit(Integral(f(t)*exp(-x*t), (t, 0, oo)), x, <place>) | Limit(Sum(f(k), (k, <moving_span>)), m, oo)"
    " | Limit(Integral(<value:t>, (t, <moving_range>)), x, <place>)"
    " | Sum(<term:k>*Sum(f(j), (j, <inner_span>)), (k, <span>))",
    "on_a": " | a > 0 | a > 0 | a >= 0 | a < 0 | a != 0 | 0 < a < 1 | 0 < a < 1 | -1 < a < 1"
    " | 0 <= a <= 1 | a > 1 | a >= 1 | -1 <= a <= 1 | a <= 0 | a > -1",
    "on_b": " | b > 0 | b > 0 | b >= 0 | b > a | b >= a | b != a | b < 0 | b > 1",
    "on_n": "n integer | n integer, n >= 0 | n integer, n >= 0 | n integer, n >= 1"
    " | n integer, n >= 1 | n integer, n >= -1 | n >= 0 | n integer, n < 0",
    "on_m": "m integer | m integer, m >= 0 | m integer, m >= 1",
    "kind": "random | random | random | real random | integer random",
    "moment": " | E[X] < oo | E[X^2] < oo | E[X^2] < oo | E[X^3] < oo | E[exp(X/2)] < oo"
    " | E[sqrt(Abs(X))] < oo | X <= 2 | X > 0 | X >= 1 | E[X] = 1 | P[X = 0] < 1 | <law>",
    "law": "P[X > y] = exp(-y) for y real if y >= 0 | P[X > y] = 1/(1 + y)^2 for y real if y >= 0"
    " | P[X > y] = exp(-y)/2 for y real if y >= 0 | P[X = i] = 1/2^(i + 1) for i in 0..oo"
    " | P[X = i] = 1/2^(i + 1) for i in 1..oo | P[X > y] = exp(-y) for y real if y >= 1"
    " | E[exp(-y*X)] = 1/(1 + y) for y real if y >= 0",
    "on_X": "X <kind>; <moment> | X <kind>; <moment>; <moment>",
    "on_Y": "Y <kind> | Y <kind>; E[Y] < oo | Y <kind>; E[Y^2] < oo | Y <kind>; X, Y independent"
    " | Y <kind>; X, Y independent; E[Y^2] < oo | Y <kind>; Y <= X",
    "regularity": "function | function | continuous | continuous | differentiable | smooth",
    "property": " | f(i) >= 0 for i in 0..oo | f(i) >= 0 for i in 1..oo | f(y) >= 0 for y real"
    " | Abs(f(y)) <= 1 for y real | Sum(f(i), (i, 0, oo)) < oo | Sum(f(i), (i, 0, oo)) = 1"
    " | Integral(f(y), (y, 0, oo)) < oo | Limit(f(y), y, oo) = 0 | f(y) = O(1/y) as y -> oo"
    " | f(y) ~ 1/y as y -> oo | f(0) = 1 | f(i + 1) = f(i)/2 for i in 0..oo | f(y) <= 1 for y real"
    " | Abs(f(i)) <= 1 for i in 0..oo | Limit(f(y), y, 0) = 1 | f(y) > 0 for y real if y > 0",
    "on_f": "f <regularity>; <property>; <property>",
    "on_g": "g <regularity> | g <regularity>; 0 <= g(y) <= 1 for y real",
    "total": "E[X] | E[X^2] | E[X]*E[X] | E[X]*E[X]*E[X] | Sum(f(k), (k, 1, n)) | Integral(f(t), (t, 0, 1))",
    "total_in_c": "E[Max(X - c, 0)] | E[Max(X^2 - c, 0)] | E[Max(X^3 - c, 0)] | E[Abs(X - c)] | P[X > c]"
    " | E[exp(-c*X)] | E[(X - c)^2] | Sum(Abs(f(k) - c), (k, 1, n)) | Sum(exp(c*f(k)), (k, 1, n))"
    " | Integral(exp(c*f(t)), (t, 0, 1)) | c^2 - c | c*<total>",
}
FAMILIES = ("elementary", "sum", "integral", "derivative", "limit", "expectation", "function")
_HOLE = re.compile(r"<(\w+)(?::(\w))?>")


def written(text: str, random: Random, variable: str = "") -> str:
    """The text with a random choice in place of each `<rule>`, or `<rule:its variable>`."""

    def choice(hole: re.Match[str]) -> str:
        # A bar between square brackets is that of a conditional expectation.
        choices = re.split(r"(?:^| )\|(?![^\[]*\]) ", GRAMMAR[hole[1]])
        return written(random.choice(choices), random, hole[2] or variable)

    return _HOLE.sub(choice, text.replace("@", variable))


def assumptions_on(text: str, random: Random) -> list[str]:
    """Random declarations and assumptions for the names in a text."""
    used = set(re.findall(r"\b[abnmXYfg]\b", text))
    used |= {"X"} if "Y" in used else set()
    used |= {"a"} if "b" in used else set()
    return [written(f"<on_{key}>", random) for key in "abnmXYfg" if key in used]
