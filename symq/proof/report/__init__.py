"""What the user reads of a verdict."""
