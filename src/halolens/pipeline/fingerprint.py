"""Hashes of source code, so that an edit re-runs the rules that use it and no others."""

import ast
import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"(?m)^ *((?:from halolens[\w.]* import (?:\([^)]*\)|.*))|import halolens.*)")


def fingerprint(script: Path, *modules: str) -> str:
    """A hash of a script, of the named modules, and of every halolens module that they reach."""
    reached: set[Path] = set()
    waiting = [script, *filter(None, map(module_path, modules))]
    while waiting:
        path = waiting.pop()
        if path not in reached:
            reached.add(path)
            waiting.extend(imported_files(path))
    digests = "".join(sorted(map(fingerprint_of_file, reached)))
    return hashlib.sha256(digests.encode()).hexdigest()[:16]


@cache
def fingerprint_of_file(path: Path) -> str:
    """By content, since reinstalling changes a packaged file's path and date."""
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


def module_path(name: str) -> Path | None:
    """The file of a halolens module; None for packages, which hold no logic, and for the rest."""
    top, *parts = name.split(".")
    path = _PACKAGE.joinpath(*parts).with_suffix(".py")
    return path if top == "halolens" and parts and path.is_file() else None


@cache
def imported_files(path: Path) -> frozenset[Path]:
    """The halolens modules that a file imports, inside functions too."""
    names = []
    # Parsing just the import statements is ten times as quick as parsing the file.
    statements = _IMPORT.findall(path.read_text(encoding="utf-8"))
    for node in ast.parse("\n".join(statements)).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return frozenset(filter(None, map(module_path, names)))
