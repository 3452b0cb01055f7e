"""Telling whether a result is still what the settings, the code and the inputs would make.

A job's *recipe* is a hash of its settings, its code and the outside files that it reads. Its
*stamp* is a hash of that and of its inputs' stamps. A NetCDF result holds its own stamp. Every
job also leaves one under `results/.stamps/`, for other kinds of file and for deleted ones.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import netCDF4

_STAMPS = Path("results", ".stamps")
_MOST_HASHED = 32_000_000  # bytes of outside files that one job may hash on every run
_PROBE = 1 << 16  # bytes read at each of a few places in a larger one


def digest(*parts: Any) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def expected_stamp(recipe: str, inputs: Iterable[str | Path]) -> str:
    """The stamp that a job would leave if it ran now."""
    return digest(recipe, {str(path): stamp_of(Path(path)) for path in inputs})


def stamp_of(path: Path) -> str | None:
    """None for a file that was not its job's first output, or that an earlier release wrote."""
    if path.suffix == ".nc" and path.exists():
        return attributes_of(path).get("stamp")
    record = record_of(path)
    return record.read_text() if record.is_file() else None


def record_of(path: Path) -> Path:
    """Where the stamp of the job with this first output is kept."""
    return _STAMPS.joinpath(*path.parts[1:-1], f"{path.name}.stamp")


def attributes_of(path: Path) -> dict[str, Any]:
    """A NetCDF file's attributes; none if it cannot be opened."""
    return _attributes(path, path.stat().st_mtime_ns)


@cache
def _attributes(path: Path, modified: int) -> dict[str, Any]:
    try:
        with netCDF4.Dataset(path) as dataset:
            return {name: dataset.getncattr(name) for name in dataset.ncattrs()}
    except OSError:
        return {}


def signatures(files: Sequence[Path]) -> list[str]:
    """A mark of each outside file that changes when it does, for better or worse, old or new.

    The part before the colon is its size and a few probes. After it comes the hash of the whole,
    or, where the files are too large for that, the date.
    """
    is_small = sum(path.stat().st_size for path in files) <= _MOST_HASHED
    marks = []
    for path in files:
        status, probes = path.stat(), hashlib.sha256()
        try:
            with path.open("rb") as stream:
                for quarter in range(5):
                    start = max(status.st_size - _PROBE, 0) * quarter // 4
                    probes.update(os.pread(stream.fileno(), _PROBE, start))
                whole = is_small and hashlib.file_digest(stream, "sha256").hexdigest()[:16]
        except OSError:  # the job that reads it says why it cannot
            whole = "unreadable"
        marks.append(f"{status.st_size}-{probes.hexdigest()[:16]}:{whole or status.st_mtime_ns}")
    return marks
