"""The one parser for numbers, laws, claims and event expressions. It never runs its input."""
