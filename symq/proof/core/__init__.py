"""The trusted rules. A claim is proved only if the code in this package says so.

One invariant runs through it: a term that is handed to a `Context` is defined at every point of
that context. Terms are built by the constructors in `functions`, which prove their side
conditions, and whatever the search suggests is built again by them before it is used.
"""
