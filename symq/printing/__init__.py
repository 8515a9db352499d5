"""Mathematics as LaTeX and as code."""
