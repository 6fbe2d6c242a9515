"""`deffuant-tui template`: prints a model file to start from."""

import sys

from engine.own_code.gallery import template_text


def template(name: str | None = None) -> None:
    """As UTF-8 whatever the terminal takes, since this is a Python file and mostly sent to one."""
    sys.stdout.buffer.write(template_text(name).encode())
    sys.stdout.buffer.flush()
