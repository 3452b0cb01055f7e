"""Hashes of source code, so that an edit re-runs the rules that use it and no others.

What is hashed is the syntax tree, so comments, docstrings and layout do not count.
"""

import hashlib
from functools import cache
from pathlib import Path

from halolens.text.python_source import read_source

_PACKAGE = Path(__file__).parents[1]
_source_of = cache(read_source)


@cache
def fingerprint(script: Path, *modules: str) -> str:
    """A hash of a script, of the named modules, and of every halolens module that they reach."""
    reached: set[Path] = set()
    waiting = [script, *filter(None, map(module_path, modules))]
    while waiting:
        path = waiting.pop()
        if path not in reached:
            reached.add(path)
            waiting.extend(imported_files(path))
    # Sorted by digest, since a file's path changes when the package is installed elsewhere.
    digests = sorted(_source_of(path).digest for path in reached)
    return hashlib.sha256("".join(digests).encode()).hexdigest()[:16]


@cache
def imported_files(path: Path) -> frozenset[Path]:
    """The halolens modules that a file imports."""
    return frozenset(filter(None, map(module_path, _source_of(path).imports)))


def module_path(name: str) -> Path | None:
    """The file of a halolens module; None for packages, which hold no logic, and for the rest."""
    top, *parts = name.split(".")
    path = _PACKAGE.joinpath(*parts).with_suffix(".py")
    return path if top == "halolens" and parts and path.is_file() else None
