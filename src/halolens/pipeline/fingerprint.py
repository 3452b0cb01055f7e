"""Hashes of source code, so that an edit re-runs the rules that use it and no others.

What is hashed is the syntax tree, so comments, docstrings and layout do not count.
"""

import ast
import hashlib
from functools import cache
from pathlib import Path
from typing import NamedTuple

_PACKAGE = Path(__file__).parents[1]


class _Source(NamedTuple):
    digest: str
    imports: frozenset[Path]  # the halolens modules that it imports, inside functions too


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
    digests = sorted(_parsed(path).digest for path in reached)
    return hashlib.sha256("".join(digests).encode()).hexdigest()[:16]


def imported_files(path: Path) -> frozenset[Path]:
    return _parsed(path).imports


def module_path(name: str) -> Path | None:
    """The file of a halolens module; None for packages, which hold no logic, and for the rest."""
    top, *parts = name.split(".")
    path = _PACKAGE.joinpath(*parts).with_suffix(".py")
    return path if top == "halolens" and parts and path.is_file() else None


@cache
def _parsed(path: Path) -> _Source:
    tree = ast.parse(path.read_bytes())
    names = []
    statements: list[ast.AST] = [tree]
    while statements:
        node = statements.pop()
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        for block in ("body", "orelse", "finalbody", "handlers", "cases"):
            inner = getattr(node, block, [])
            inner[:] = [statement for statement in inner if not _is_docstring(statement)]
            statements += inner
    digest = hashlib.sha256(ast.dump(tree, annotate_fields=False).encode()).hexdigest()
    return _Source(digest, frozenset(filter(None, map(module_path, names))))


def _is_docstring(statement: ast.AST) -> bool:
    """A bare text anywhere counts, since the config's fields have docstrings too."""
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
