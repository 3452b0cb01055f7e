"""Compiling with numba, with a cache wherever one can be kept."""

import zlib
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from numba import njit


def compiled(**options: Any) -> Callable[[Callable], Any]:
    """`numba.njit` with its cache; or without, in a read-only install whose user has no home."""

    def decorate(function: Callable) -> Any:
        try:
            return njit(cache=True, **options)(function)
        except (RuntimeError, OSError):  # numba found no folder that it could write to
            return njit(**options)(function)

    return decorate


def checksum_of(*modules: ModuleType) -> int:
    """A number that changes with these modules' source.

    numba renews a function's cache only when its own file changes, or a default argument. A
    function that borrows compiled code from other files takes this number as one.
    """
    return zlib.crc32(b"".join(Path(str(module.__file__)).read_bytes() for module in modules))
