"""What the rules' `params` and `shell` lines are made of, and the check of a result's stamp."""

import json
import os
import time
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

from halolens.pipeline import stamps

# An input of every rule, renewed in each run. It is `ancient`, and so ignored, unless a stamp shows
# that the result is stale.
STAMP_CHECK = ".snakemake/halolens/stamp-shows-other-settings-or-code"


def as_json(settings: Any) -> Callable[[Any], str]:
    """The `settings` param, from checked models or a function of the wildcards that gives them."""

    def text(wildcards: Any) -> str:
        values = settings(wildcards) if callable(settings) else settings
        return json.dumps(values, default=lambda model: model.model_dump(mode="json"))

    return text


def contents_of(files: Iterable[str | Path | None]) -> str:
    """The `sources` param: a hash of files that no rule makes.

    As inputs they could hold no braces, and would count as changed only if they became newer.
    """
    return _contents_of(tuple(Path(file).expanduser() for file in files if file))


@cache
def _contents_of(files: tuple[Path, ...]) -> str:
    return stamps.digest(stamps.signatures(files))


def named_files(wildcards: Any, input: Any, output: Any) -> list[str]:
    """The `files` param: a job's inputs and outputs, as its script takes them."""
    words = []
    for flag, files in (("--input", input), ("--output", output)):
        words.append(flag)
        for name, paths in files.items():
            listed = [paths] if isinstance(paths, str) else paths
            words += [f"{name}={path}" for path in listed if name != "stamp"]
    return words


def run_script(path: str, *arguments: str) -> str:
    """A rule's `shell` line. It holds no path of this machine, which would count as code.

    The settings go in by standard input, since an argument has a greatest length. BLAS is serial,
    for equal sums anywhere.
    """
    return " ".join(
        [
            'OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONPATH="$HALOLENS_PATH"',
            f'"$HALOLENS_PYTHON" -P -m halolens.pipeline.launch "$HALOLENS_ROOT"/{path}',
            "{params.files:q} --log {log:q} --threads {threads} --code {params.code}",
            *arguments,
            "--settings - <<< {params.settings:q}",
        ]
    )


def stamp_shows_stale(rule: Any, wildcards: Any, is_touching: bool) -> bool:
    """Whether this job's result is out of date although Snakemake has no record to show it."""
    output = Path(str(rule.output[0]).format(**wildcards))
    # A module's `prefix` stands before every relative path, that of `STAMP_CHECK` too.
    prefix = str(rule.output[0]).rpartition("results/")[0]
    now = _renew(Path(prefix, STAMP_CHECK))
    if not output.exists() or stamps.is_in_ledger(output):
        return False
    params = [rule.params.get(name, "") for name in ("settings", "code", "sources")]
    params = [param(wildcards) if callable(param) else param for param in params]
    if stamps.is_current(output, stamps.digest(*params)):
        return False
    if output.stat().st_mtime > now - 2:  # it may come from a clock that runs ahead
        os.utime(output, (now - 2, now - 2))
    if is_touching:
        stamps.enter_in_ledger(output)
    return True


@cache
def _renew(path: Path) -> float:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"{time.time()}\n")  # Snakemake overlooks a new date on the same content
    return path.stat().st_mtime
