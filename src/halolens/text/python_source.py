"""What a Python file says, short of its comments, docstrings and layout."""

import ast
import hashlib
import json
from contextlib import suppress
from importlib.util import cache_from_source
from pathlib import Path
from typing import NamedTuple

_PARSER_TEXT = Path(__file__).read_bytes()


class Source(NamedTuple):
    digest: str  # of the syntax tree
    imports: list[str]  # all that it imports, inside functions too


def read_source(path: Path) -> Source:
    """Parsing all of halolens takes a second, so each answer is kept beside the file's bytecode.

    It is kept under a hash of the file and of this parser, and so cannot go stale.
    """
    text = path.read_bytes()
    key = hashlib.sha256(text + _PARSER_TEXT).hexdigest()
    kept = Path(cache_from_source(path)).with_suffix(".json")
    with suppress(OSError, ValueError, KeyError):  # absent, half written, or of another text
        return Source(*json.loads(kept.read_bytes())[key])
    source = _parse(text)
    with suppress(OSError):  # a read-only install
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps({key: source}))
    return source


def _parse(text: bytes) -> Source:
    tree = ast.parse(text)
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
    return Source(digest, names)


def _is_docstring(statement: ast.AST) -> bool:
    """A bare text anywhere counts, since the config's fields have docstrings too."""
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
