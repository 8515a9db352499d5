"""LaTeX, generated code and plots."""
