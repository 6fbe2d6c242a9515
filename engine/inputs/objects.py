"""Knows the objects of other libraries, without importing those."""

import sys
from typing import Any


def is_pandas(value: Any) -> bool:
    pandas = sys.modules.get("pandas")  # whoever has such an object has imported it
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def is_networkx(value: Any) -> bool:
    return hasattr(value, "nodes") and callable(getattr(value, "edges", None))
