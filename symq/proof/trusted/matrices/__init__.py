"""The trusted rules for real matrices of any size.

A matrix is a polynomial in letters that do not commute (`words`), built by constructors that show
it to be defined (`functions`, `spectrum`, `derivatives`, `limits`, `totals`). An equation holds if
the difference of its sides is a combination of polynomials that are known to vanish (`zeros`). The
search finds the combination, and the rules for numbers decide everything about the coefficients.
"""
