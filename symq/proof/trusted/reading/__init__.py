"""From the trees of a claim to terms, and from its assumptions to facts."""
