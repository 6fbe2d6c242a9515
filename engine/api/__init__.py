"""The public face of the engine. docs/reference/python.md is its manual."""

from engine.api.batches import load, run
from engine.api.simulation import Simulation

__all__ = ["Simulation", "load", "run"]
