"""All that a verdict rests on. Nothing here imports a search; what one suggests is checked.

One invariant runs through the rules: a term that is handed to a `Context` is defined at every point
of that context. Terms are built by constructors that prove their side conditions, and whatever the
search suggests is built again by them before it is used.
"""
