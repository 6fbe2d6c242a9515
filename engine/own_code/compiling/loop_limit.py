"""Ends an endless `while` loop in a user's code, as nothing can interrupt compiled code.

This adds one pass to numba's compiler, in the way of its guide "Customizing the Compiler".
"""

from typing import Any

from numba.core import ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.untyped_passes import InlineClosureLikes

from engine.kernels.compiler import inner

MOST_TURNS = 10_000_000  # of all the while loops in one call of a function


@inner
def _one_more(turns: int) -> int:
    if turns >= MOST_TURNS:
        raise RuntimeError("a loop does not end")
    return turns + 1


def _is_for_loop(header: Any) -> bool:
    return any(header.find_exprs("iternext"))


@register_pass(mutates_CFG=False, analysis_only=False)
class _CountTurns(FunctionPass):  # type: ignore[misc]
    """Puts `turns = 0` before the function, and `turns = _one_more(turns)` into each loop."""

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
        count = first.scope.redefine("$count", first.loc)
        for header in headers:
            call = ir.Expr.call(count, [turns], (), header.loc)
            header.prepend(ir.Assign(call, turns, header.loc))
        first.prepend(ir.Assign(ir.Const(0, first.loc), turns, first.loc))
        first.prepend(ir.Assign(ir.Global("_one_more", _one_more, first.loc), count, first.loc))
        state.func_ir._definitions = build_definitions(blocks)
        return True


class LoopLimitingCompiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_CountTurns, InlineClosureLikes)
        passes.finalize()
        return [passes]
