"""Tells one release of the engine from another, also where their version numbers agree."""

import hashlib
from pathlib import Path

from engine.base.version import __version__


def _source_digest(package: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        names = path.relative_to(package).with_suffix("").parts
        if all(name.isidentifier() for name in names):  # and so no editor's spare copy
            source = path.read_bytes().replace(b"\r\n", b"\n")
            digest.update(f"{'.'.join(names)} {len(source)} ".encode() + source)
    return digest.hexdigest()[:12]


# Taken at import, because an upgrade changes the files but not a process that has loaded them.
RELEASE = f"{__version__} (source {_source_digest(Path(__file__).parents[2])})"
