"""Lets compiled code say at which line it failed, at no cost while it does not fail.

A `step` cannot be taken again in Python to find that line, as it has changed the agents by then.
numba's functions return a status, in which any positive number stands for an exception. So each way
out of a user's function returns a number that names its line.
"""

from typing import Any

import numpy as np
from llvmlite import ir as llvm
from numba import types
from numba.core import callconv, cgutils, ir, lowering
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering

from engine.base.arrays import Counts
from engine.kernels.compiler import kernel
from engine.kernels.intrinsics import intrinsic
from engine.own_code.faults import Place, start_of
from engine.own_code.functions import Function, with_helpers

_LINES_PER_FUNCTION = 100_000
_FIRST_MARK = callconv.FIRST_USEREXC + 1
_STATUS, _EXCEPTION = range(2)


class _MarkingLower(lowering.Lower):  # type: ignore[misc]
    def _mark(self, statement: Any) -> int:
        """Lines count from the function's first, so that cached code holds wherever it stands."""
        function = self.func_ir.func_id.func
        line = max(0, statement.loc.line - function.__code__.co_firstlineno)
        return int(_FIRST_MARK + function.number * _LINES_PER_FUNCTION + line)

    def lower_inst(self, statement: Any) -> None:
        blocks = self.builder.function.blocks
        first = self.builder.block
        known = len(blocks)
        super().lower_inst(statement)
        if isinstance(statement, ir.Return):
            return
        for block in (first, *blocks[known:]):
            way_out = block.terminator
            if isinstance(way_out, llvm.Ret):
                builder = llvm.IRBuilder(block)
                builder.position_before(way_out)
                status = way_out.return_value
                # A helper of the user's may have named its own line already.
                is_unmarked = builder.icmp_signed("==", status, callconv.RETCODE_USEREXC)
                marked = builder.select(is_unmarked, status.type(self._mark(statement)), status)
                way_out.replace_usage(status, marked)


@register_pass(mutates_CFG=True, analysis_only=False)
class MarkingLowering(NativeLowering):  # type: ignore[misc]
    """For a function whose attribute `number` is its place in `with_helpers`."""

    _name = "deffuant_marking_lowering"
    lowering_class = _MarkingLower  # no property, which the cache's fingerprint cannot follow


def no_failure() -> Counts:
    """Where `attempt` notes a failure: its status, and the address of its exception."""
    return np.zeros(2, np.int64)


@intrinsic
def attempt(_: Any, address: Any, arguments: Any, failure: Any) -> Any:
    """`intrinsics.call_at`, but an exception is noted in `failure`, and gives False."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds = tuple(arguments)
        shape = context.call_conv.get_function_type(types.void, kinds)
        function = builder.inttoptr(values[0], shape.as_pointer())
        unpacked = cgutils.unpack_tuple(builder, values[1], len(kinds))
        status, _ = context.call_conv.call_function(builder, function, types.void, kinds, unpacked)
        with cgutils.if_unlikely(builder, status.is_error):
            noted = context.make_array(failure)(context, builder, values[2]).data
            word = noted.type.pointee
            builder.store(builder.sext(status.code, word), builder.gep(noted, [word(_STATUS)]))
            exception = builder.ptrtoint(status.excinfoptr, word)
            builder.store(exception, builder.gep(noted, [word(_EXCEPTION)]))
        return status.is_ok

    return types.boolean(types.int64, arguments, failure), generate


@intrinsic
def _propagate(_: Any, status: Any, exception: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        code = builder.trunc(values[0], callconv.errcode_t)
        pointer = builder.inttoptr(values[1], callconv.excinfo_ptr_t)
        failed = context.call_conv._get_return_status(builder, code, pointer)
        context.call_conv.return_status_propagate(builder, failed)
        return context.get_dummy_value()

    return types.void(types.int64, types.int64), generate


@kernel
def _raise_again(status: int, exception: int) -> None:
    _propagate(status, exception)


def noted_failure(function: Function, failure: Counts) -> tuple[Exception, Place] | None:
    """What an `attempt` of this function has noted, if anything. The note is then wiped."""
    status, exception = failure.tolist()
    failure[:] = 0
    if not status:
        return None
    place = start_of(function)
    if status >= _FIRST_MARK:
        number, line = divmod(status - _FIRST_MARK, _LINES_PER_FUNCTION)
        code = with_helpers(function)[number].__code__
        place = Place(code.co_filename, code.co_firstlineno + line)
    try:
        _raise_again(status, exception)
    except Exception as error:
        return error, place
    return None
