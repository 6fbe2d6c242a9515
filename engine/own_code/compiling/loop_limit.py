"""Ends an endless `while` loop in a user's code, as nothing can interrupt compiled code.

This adds one pass to numba's compiler, in the way of its guide "Customizing the Compiler".
"""

from typing import Any

from numba.core import ir, types
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions

from engine.kernels.compiler import inner

# Of all the while loops in one call of a function. A `step` is a whole MCS, so the limit grows with
# the longest array that the function is given.
MOST_TURNS = 10_000_000
TURNS_PER_ROW = 10_000
ENDLESS = "this loop does not end"


@inner
def _allowing_for(turns: int, array: Any) -> int:
    return max(turns, TURNS_PER_ROW * len(array))


@inner
def _one_fewer(turns: int) -> int:
    if turns <= 0:
        raise RuntimeError(ENDLESS)
    return turns - 1


def _is_for_loop(header: Any) -> bool:
    return any(header.find_exprs("iternext"))


def _receives_array(statement: Any, kinds: tuple[Any, ...]) -> bool:
    if not (isinstance(statement, ir.Assign) and isinstance(statement.value, ir.Arg)):
        return False
    kind = kinds[statement.value.index]
    return isinstance(kind, types.Array) and kind.ndim > 0


@register_pass(mutates_CFG=False, analysis_only=False)
class CountTurns(FunctionPass):  # type: ignore[misc]
    """Allows the function its turns, and puts `turns = _one_fewer(turns)` into each loop."""

    _name = "deffuant_count_turns"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        loops = [blocks[label] for label in compute_cfg_from_blocks(blocks).loops()]
        headers = [each for each in loops if not _is_for_loop(each)]
        if not headers:
            return False
        first = blocks[min(blocks)]
        turns = first.scope.redefine("loop$turns", first.loc)

        def renewal(function: Any, *arguments: Any, at: Any) -> list[Any]:
            """The statements of `turns = function(turns, *arguments)`."""
            callee = first.scope.redefine("$callee", at)
            call = ir.Expr.call(callee, [turns, *arguments], (), at)
            named = ir.Global(function.__name__, function, at)
            return [ir.Assign(named, callee, at), ir.Assign(call, turns, at)]

        for header in headers:
            header.body[:0] = renewal(_one_fewer, at=header.loc)
        for place, statement in reversed(list(enumerate(first.body))):
            if _receives_array(statement, state.args):
                allowance = renewal(_allowing_for, statement.target, at=first.loc)
                first.body[place + 1 : place + 1] = allowance
        first.prepend(ir.Assign(ir.Const(MOST_TURNS, first.loc), turns, first.loc))
        state.func_ir._definitions = build_definitions(blocks)
        return True
