"""Terms, their normal form, and the contexts in which they are defined."""
