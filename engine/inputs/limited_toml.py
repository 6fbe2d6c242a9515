from engine.inputs.limits import MAX_TOML_BYTES as MAX_BYTES
from engine.inputs.limits import parse_toml

__all__ = ["MAX_BYTES", "parse_toml"]
