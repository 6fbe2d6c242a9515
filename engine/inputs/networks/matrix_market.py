"""Reads Matrix Market's files, through SciPy."""

import io
import re

from engine.base.errors import InputError, shortened
from engine.inputs.networks.assembly import WEIGHT, check_weight_name, numbered_names
from engine.inputs.networks.matrices import incidence_ties, matrix_ties
from engine.inputs.text import Text
from engine.model.networks import Graph


def read_matrix_market(text: Text, wanted: str | None, two_mode: bool) -> Graph:
    from scipy.io import mminfo, mmread

    label = str(text.path)
    data = re.sub(r"\A\s*%+matrixmarket", "%%MatrixMarket", text.content, flags=re.I).encode()
    data += b"\n"
    try:
        rows, columns, entries, form, kind, _ = mminfo(io.BytesIO(data))
        if max(entries, rows * columns * (form == "array")) > 2 * len(data) or kind == "complex":
            raise ValueError("its entries are complex, or fewer than it declares")
        if not rows or not columns:
            raise ValueError("it is empty")
        names = numbered_names(label, rows, 1), numbered_names(label, columns * two_mode, 1)
        if rows != columns and not two_mode:
            raise InputError(
                f"{label}: {rows:,} rows and {columns:,} columns are no adjacency matrix. If they "
                "are two kinds of node, give --network-format two-mode."
            )
        matrix = mmread(io.BytesIO(data), spmatrix=False)
    except InputError:
        raise
    except (ValueError, OverflowError, RuntimeError) as error:
        raise InputError(f"{label}: not valid Matrix Market ({shortened(error, 120)}).") from None
    check_weight_name(label, wanted, [WEIGHT] * (kind != "pattern"))
    if two_mode:
        return incidence_ties(label, matrix, *names).graph(wanted)
    return matrix_ties(label, matrix, names[0]).graph(wanted)
