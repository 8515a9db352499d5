"""Special cases of a claim that leave nothing unspecified. Refutations rest on this package."""
