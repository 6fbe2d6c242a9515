"""What the compiled form of a Python function shows of it."""

import dis
import itertools
from collections.abc import Iterator
from types import CodeType


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of the functions, lambdas and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    for each in nested_code(code):
        yield from dis.get_instructions(each)


def line_of(instruction: dis.Instruction) -> int | None:
    return instruction.positions.lineno if instruction.positions else None


def names_mentioned(code: CodeType) -> tuple[str, ...]:
    """Its global names and attributes, each once."""
    names = (name for each in nested_code(code) for name in each.co_names)
    return tuple(dict.fromkeys(names))


def texts_in(code: CodeType) -> set[str]:
    """The strings that it spells out, keys and keywords too, unless it only looks them up."""
    found = set()
    for each in nested_code(code):
        for load, following in itertools.pairwise(dis.get_instructions(each)):
            if load.opname in ("LOAD_CONST", "KW_NAMES") and following.opname != "BINARY_SUBSCR":
                constant = each.co_consts[load.arg or 0]
                members = constant if isinstance(constant, tuple) else (constant,)
                found |= {member for member in members if isinstance(member, str)}
    return found


def reads_argument(code: CodeType, name: str) -> bool:
    """Whether the function ever looks at this argument."""
    if name in code.co_cellvars:  # a function inside it does
        return True
    for each in dis.get_instructions(code):
        # From Python 3.13 on, one instruction may load two names.
        names = each.argval if isinstance(each.argval, tuple) else (each.argval,)
        if "LOAD_FAST" in each.opname and name in names:
            return True
    return False
