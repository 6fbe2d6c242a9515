"""Writes engine/__init__.pyi, from which editors learn the public signatures.

Editors read source and do not run it, so they cannot see the arguments that `takes_settings` adds.
After a change to a setting, run `python -m engine.api.stub`. A test fails until then.
"""

import inspect
import re
import textwrap
from collections import defaultdict
from pathlib import Path
from typing import Any

import engine

STUB = Path(engine.__file__).with_suffix(".pyi")
_FULL_NAME = re.compile(r"([\w.]+)\.(\w+)")
_HEAD = (
    "# Written by `python -m engine.api.stub` from the declarations of the settings. Do not edit."
)


def _definition(function: Any, imports: dict[str, set[str]]) -> str:
    def written(annotation: Any) -> str:
        text = inspect.formatannotation(annotation).replace("typing.", "")
        for module, name in _FULL_NAME.findall(text):
            imports[module].add(name)
        return _FULL_NAME.sub(r"\2", text)

    signature, lines = inspect.signature(function), []
    for each in signature.parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in lines:
            lines.append("*")
        line = f"**{each.name}" if each.kind is each.VAR_KEYWORD else each.name
        if each.annotation is not each.empty:
            line += f": {written(each.annotation)}"
        if each.default is not each.empty:
            line += f" = {each.default!r}"
        lines.append(line)
    arguments = "".join(f"    {line},\n" for line in lines)
    doc = textwrap.indent(f'"""{inspect.getdoc(function)}\n"""\n', "    ")
    returned = written(signature.return_annotation)
    return f"def {function.__name__}(\n{arguments}) -> {returned}:\n{doc}"


def stub_text() -> str:
    imports: dict[str, set[str]] = defaultdict(set, typing={"Any"})
    parts = []
    for name in engine.__all__:
        public = getattr(engine, name)
        if not inspect.isclass(public):
            parts.append(_definition(public, imports))
        elif inspect.isfunction(public.__init__):
            imports[public.__module__].add(f"{name} as _{name}")
            body = f'"""{inspect.getdoc(public)}\n"""\n\n{_definition(public.__init__, imports)}'
            parts.append(f"class {name}(_{name}):\n{textwrap.indent(body, '    ')}")
        else:
            imports[public.__module__].add(f"{name} as {name}")
    lines = [f"from {m} import {name}" for m in sorted(imports) for name in sorted(imports[m])]
    names = "".join(f'    "{name}",\n' for name in engine.__all__)
    head = [
        _HEAD,
        "# ruff: noqa: I001",
        "# fmt: off",
        *lines,
        "",
        f"__all__ = [\n{names}]",
        "__version__: str\n",
    ]
    return "\n".join([*head, *parts])


if __name__ == "__main__":
    STUB.write_text(stub_text(), encoding="utf-8")
