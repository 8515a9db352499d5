"""Regenerative simulation: a witness that shares no mathematics with the formulas."""
