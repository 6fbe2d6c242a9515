"""The former home of `compilations`."""

from engine.solvers.compilations import compilations_heard_by

__all__ = ["compilations_heard_by"]
