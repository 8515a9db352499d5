"""Find the slips in a LaTeX or Markdown manuscript. Nothing in `symq.proof` trusts this package."""
