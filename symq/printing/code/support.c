/* What generated C code calls. It gets a copy of the paragraphs that it uses. */

static double symq_or_else(double value, double other)
{
    return isnan(value) ? other : value;
}

/* A product from each factor and the logarithm of its size, which is used near overflow. */
static double symq_balanced(int count, const double *pairs)
{
    double plain = 1.0, sign = 1.0, total = 0.0, size = 0.0;
    for (int i = 0; i < count; i += 2) {
        const double part = symq_or_else(pairs[i + 1], log(fabs(pairs[i])));
        plain *= pairs[i];
        sign *= isnan(pairs[i]) ? NAN : copysign(1.0, pairs[i]);
        total += part;
        size += fabs(part);
    }
    return size < 700 ? plain : sign * exp(total);
}

static double symq_binomial(double n, double k)
{
    double product = 1.0;
    if (k != floor(k))
        return tgamma(n + 1) / tgamma(k + 1) / tgamma(n - k + 1);
    if (n == floor(n) && n >= 0)
        k = fmin(k, n - k);
    for (double j = 1; j <= k; j++)
        product = product * (n + 1 - j) / j;
    return k < 0 ? 0.0 : product;
}

/* The logarithm of the lower or the upper incomplete gamma function. One comes from a series or
 * from Legendre's continued fraction, and the other is what it leaves of the gamma function. */
static double symq_log_gamma_part(int upper, double a, double x)
{
    const int by_series = x < a + 1 && !(upper && a < 0.5);
    double total = 0.0, term = 1 / a, part;
    if (!(x >= 0) || !isfinite(a) || (a <= 0 && !upper))
        return NAN;
    if (x == 0 || x == INFINITY)
        return upper != (x == 0) ? -INFINITY : a > 0 ? lgamma(a) : INFINITY;
    if (by_series) {
        for (double n = 1; term > 1e-17 * total; term *= x / (a + n++))
            total += term;
    } else {
        const double start = fmax(x, 1);
        for (double n = 150 + floor(3 * sqrt(fabs(a))); n > 0; n--)
            total = n * (a - n) / (start + 2 * n + 1 - a + total);
        total = exp(a * log(start / x) - start + x) / (start + 1 - a + total);
        for (double n = 0, weight = exp(x); x < 1 && n < 22; weight /= -++n) /* from x up to 1 */
            total -= weight * pow(x, fmin(n, -a))
                * (a + n == 0 ? log(x) : expm1(fabs(a + n) * log(x)) / fabs(a + n));
    }
    part = a * log(x) - x + log(total);
    return upper != by_series ? part : lgamma(a) + log1p(-exp(part - lgamma(a)));
}

/* Clip the breaks to the limits, which come first, and sort all. Returns the orientation. */
static double symq_order(double *points, int count)
{
    const double left = fmin(points[0], points[1]), right = fmax(points[0], points[1]);
    const double sign = points[0] <= points[1] ? 1.0 : points[0] > points[1] ? -1.0 : NAN;
    for (int i = 0; i < count; i++) {
        const double point = fmin(fmax(points[i], left), right);
        int j = i;
        for (; j > 0 && points[j - 1] > point; j--)
            points[j] = points[j - 1];
        points[j] = point;
    }
    return sign;
}

/* A node of the double exponential rule of Takahasi and Mori. Sets x and returns its weight,
 * which is 0 where rounding lands on an end point. */
static double symq_node(double a, double b, double t, double *x)
{
    const double u = acos(0.0) * sinh(t);
    const int finite = isfinite(b - a);
    const double offset = finite ? (b - a) / (1 + exp(fabs(u))) : exp(u);
    *x = (finite ? t < 0 : isinf(b)) ? a + offset : b - offset;
    return a < *x && *x < b ? acos(0.0) * cosh(t) * offset / (finite ? 1 + exp(-fabs(u)) : 1) : 0;
}

/* Far out, a vanishing integrand can come as inf * 0. */
static double symq_term(double t, double term)
{
    return !isfinite(term) && fabs(t) > 2.5 ? 0.0 : term;
}

/* The one root in the unit disc, by bisection. The highest coefficient comes first. */
static double symq_root_in_disc(int count, const double *coefficients)
{
    double near = 0.0, far = -1.0;
    for (double x = 1.0; x != near && x != far; x = (near + far) / 2) {
        double value = 0.0;
        for (int i = 0; i < count; i++)
            value = value * x + coefficients[i];
        if ((value > 0) != (coefficients[count - 1] > 0))
            far = x;
        else if (x != 1.0)
            near = x;
    }
    return near;
}
