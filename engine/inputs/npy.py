from engine.inputs.limits import read_array

__all__ = ["read_array"]
