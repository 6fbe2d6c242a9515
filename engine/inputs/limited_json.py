from engine.inputs.limits import parse_json

__all__ = ["parse_json"]
