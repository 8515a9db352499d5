"""The value of a key at which a quantity meets a target."""
