"""Telling whether a result is current where Snakemake cannot.

Snakemake's record of a job lies in `.snakemake/`, and does not travel with the results. So each
result also has a *stamp*: a hash of its job's params, and one of each input's stamp. A NetCDF file
holds its own, and any other has it in a hidden file beside it. A *ledger* in `.snakemake/` lists
the results that Snakemake has a record of. Stamps decide only for the rest.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

_LEDGER = Path(".snakemake", "halolens", "ledger")
_MOST_HASHED = 32_000_000  # bytes of outside files that one job may hash on every run
_PROBE = 1 << 16  # bytes read at each of a few places in a larger one


def digest(*parts: Any) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def make_stamp(params: str, inputs: Iterable[Path]) -> str:
    """`params` is the digest of a job's settings, code and sources."""
    input_digests = {str(path): digest(stamp_of(path)) for path in inputs}
    return json.dumps({"params": params, "inputs": input_digests})


def stamp_of(path: Path) -> str:
    """Empty for a file that has none."""
    if path.suffix == ".nc":
        return attributes_of(path).get("stamp", "")
    return stamp_file(path).read_text() if stamp_file(path).is_file() else ""


def stamp_file(path: Path) -> Path:
    return path.with_name(f".{path.name}.stamp")


def is_current(output: Path, params: str) -> bool:
    """Whether `output` was made with these params, from its inputs as they now are."""
    try:
        stamp = json.loads(stamp_of(output))
        inputs = {Path(name): recorded for name, recorded in stamp["inputs"].items()}
    except (ValueError, TypeError):  # none, or the bare hash that 0.2.0 wrote
        return False
    changed = [p for p in inputs if p.exists() and digest(stamp_of(p)) != inputs[p]]
    return stamp["params"] == params and not changed


def enter_in_ledger(output: Path) -> None:
    """Say that Snakemake is about to record `output`. It renews the file's date as it does."""
    _LEDGER.mkdir(parents=True, exist_ok=True)
    (_LEDGER / digest(str(output))).write_text(stamp_of(output))


def is_in_ledger(output: Path) -> bool:
    entry = _LEDGER / digest(str(output))
    if not entry.is_file() or entry.stat().st_mtime > output.stat().st_mtime:
        return False
    return entry.read_text() == stamp_of(output)


def attributes_of(path: Path) -> dict[str, Any]:
    """A NetCDF file's attributes; none if it cannot be opened."""
    import netCDF4  # slow to load, and a first build has no file to look into

    try:
        with netCDF4.Dataset(path) as dataset:
            return {name: dataset.getncattr(name) for name in dataset.ncattrs()}
    except OSError:
        return {}


def signatures(files: Sequence[Path]) -> list[str]:
    """A mark of each outside file that changes when it does, even if it becomes older.

    The part before the colon is its size and a few probes. After it comes the hash of the whole,
    or, where the files are too large for that, the date.
    """
    is_small = sum(path.stat().st_size for path in files) <= _MOST_HASHED
    marks = []
    for path in files:
        status = path.stat()
        probes = hashlib.sha256()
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
