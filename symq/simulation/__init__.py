"""Simulation of the models from their own rules: a witness that is independent of the formulas."""

from symq.simulation.estimate import Checkpoint, Estimate
from symq.simulation.estimation import simulate, simulate_grid

__all__ = ["Checkpoint", "Estimate", "simulate", "simulate_grid"]
