"""The models that come with the package, as files like a user's own in `engine/gallery`."""

import ast
import re
import shlex
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from engine.base.errors import InputError, shortened, suggestion

_FOLDER = Path(__file__).parents[1] / "gallery"
_TEMPLATE = "template"
_SHORT_OPTIONS = {"e": "epsilon", "m": "noise", "N": "agents"}


@dataclass(frozen=True)
class Entry:
    path: Path

    @property
    def name(self) -> str:
        return self.path.stem

    @cached_property
    def text(self) -> str:
        return self.path.read_text("utf-8")

    @property
    def title(self) -> str:
        """The first line of its docstring."""
        return (ast.get_docstring(ast.parse(self.text)) or "").partition("\n")[0]

    @property
    def settings(self) -> dict[str, str]:
        """The options of the first command that it suggests, without the rule."""
        command = re.search(rf"deffuant-tui --rule {self.name}(.*)", self.text)
        words = shlex.split(command[1]) if command else []
        names = (word.lstrip("-").replace("-", "_") for word in words[::2])
        pairs = zip(names, words[1::2], strict=True)
        return {_SHORT_OPTIONS.get(name, name): value for name, value in pairs}


GALLERY = {
    path.stem: Entry(path) for path in sorted(_FOLDER.glob("*.py")) if path.stem != _TEMPLATE
}

# For `template --help`: each kind of step, when to take it, and a model to start from.
CHOICE_OF_STEP = (
    ("meet(own, other)", "Two opinions decide all. Only this has a master equation. See fading."),
    ("interact(a, b)", "A pair meets, with traits, chance or unequal roles. See two-issues."),
    ("listen(agent, others)", "One agent hears all whom it can meet. See smooth-listening."),
    ("discuss(group)", "A few agents meet at once. See groups-of-three."),
    (
        "step(agents)",
        "The file decides who meets whom, as rounds, directed networks and fixed groups need. "
        "With COMPILE = False it is ordinary Python. See edge-trust.",
    ),
)


def template_text(name: str | None = None) -> str:
    """A model of the gallery, or a plain one whose comments explain what a file may have."""
    if name is None:
        return Entry(_FOLDER / f"{_TEMPLATE}.py").text
    if (word := name.strip().lower().removesuffix(".py")) not in GALLERY:
        raise InputError(f"{shortened(name)}: not in the gallery. {suggestion(word, GALLERY)}")
    return GALLERY[word].text
