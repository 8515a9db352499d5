"""Loss systems on one link: calls of several sizes, or finitely many sources."""
