"""Simulation of the models from their own rules: a witness that is independent of the formulas."""

from symq.simulation.estimate import Estimate
from symq.simulation.estimation import simulate, simulate_grid
from symq.simulation.history import Checkpoint

__all__ = ["Checkpoint", "Estimate", "simulate", "simulate_grid"]
