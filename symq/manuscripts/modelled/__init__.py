"""Test each equation of a manuscript alone, against the certified values of its model."""
