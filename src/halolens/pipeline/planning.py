"""What the Snakefile needs in order to describe a job, and to tell whether it must run again."""

import json
import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from halolens.pipeline.fingerprint import fingerprint
from halolens.pipeline.stamps import digest, expected_stamp, signatures, stamp_of
from halolens.settings.bundle import BUNDLE

STALE = "stale"  # the name of the input by which a rule is made to run again
_MARKER = Path(".snakemake", "out-of-date")


@dataclass(frozen=True, eq=False)
class Plan:
    """A rule's script and what its result depends on. A value may be a function of the wildcards.

    Attributes:
        script: its name in `scripts/`.
        settings: a checked model, or a mapping that holds such models.
        modules: halolens modules that the script loads by name.
        outside: files that no rule makes. They are not Snakemake's inputs, which may hold no
            braces and count as changed only if they are newer.
        hints: what the script needs to know, but on which its result does not depend.
    """

    script: str
    settings: Any = None
    modules: Sequence[str] = ()
    outside: Any = ()
    hints: Any = None

    def __call__(self, wildcards: Any, input: Any, output: Any) -> str:
        """The job as JSON, for `Job.from_description`."""
        return json.dumps(self.describe(wildcards, dict(input.items()), dict(output.items())))

    def describe(self, wildcards: Any, inputs: Mapping, outputs: Mapping) -> dict[str, Any]:
        outside = {"outside": list(map(str, _resolved(self.outside, wildcards)))}
        return {
            "script": str(_script(self.script)),
            "inputs": {k: list(_files(v, wildcards)) for k, v in inputs.items() if k != STALE},
            "outputs": {k: list(_files(v, wildcards)) for k, v in outputs.items()},
            "values": plain(_resolved(self.settings, wildcards) or {}),
            "hints": plain(_resolved(self.hints, wildcards) or {}) | outside,
            "recipe": self.recipe(wildcards),
        }

    def recipe(self, wildcards: Any) -> str:
        settings = plain(_resolved(self.settings, wildcards) or {})
        outside = _signatures(tuple(_resolved(self.outside, wildcards)))
        return digest(settings, _code(self.script, *self.modules), outside)


def plain(settings: Any) -> Any:
    """As JSON would give it back; config sections may be passed whole."""
    return json.loads(json.dumps(settings, default=lambda model: model.model_dump(mode="json")))


class _Wildcards(dict):
    """Like Snakemake's own, whose class has moved between its versions."""

    __getattr__ = dict.__getitem__


def description_of(rule: Any, names: dict[str, str]) -> dict[str, Any]:
    """The job that this rule would run, for another job to do as one of its `parts`."""
    wildcards = _Wildcards(names)
    return rule.params.job.describe(wildcards, dict(rule.input.items()), dict(rule.output.items()))


def marker_if_stale(rule: Any, wildcards: Any) -> list[str]:
    """A file newer than any result, if this job's is out of date; Snakemake then runs the job."""
    inputs = [item for name, item in rule.input.items() if name != STALE]
    output = Path(next(_files(rule.output[0], wildcards)))
    expected = expected_stamp(rule.params.job.recipe(wildcards), _files(inputs, wildcards))
    if stamp_of(output) == expected:
        return []
    if output.exists() and output.stat().st_mtime > _marker_date() - 2:
        os.utime(output, (_marker_date() - 2,) * 2)  # it may come from a clock that runs ahead
    _marker_date()
    return [str(_MARKER)]


@cache
def _marker_date() -> float:
    _MARKER.parent.mkdir(exist_ok=True)
    _MARKER.write_text(f"{time.time()}\n")  # Snakemake overlooks a new date on the same content
    return _MARKER.stat().st_mtime


def _resolved(value: Any | Callable, wildcards: Any) -> Any:
    return value(wildcards) if callable(value) else value


def _files(item: Any, wildcards: Any) -> Iterator[str]:
    """The paths in a rule's input or output: patterns, functions, and lists of them."""
    if isinstance(item, str):
        yield str(item).format(**wildcards)
    elif callable(item):
        yield from _files(item(wildcards), wildcards)
    else:
        for inner in item:
            yield from _files(inner, wildcards)


def _script(name: str) -> Path:
    return BUNDLE / "scripts" / f"{name}.py"


@cache
def _code(script: str, *modules: str) -> str:
    return fingerprint(_script(script), *modules)


_signatures = cache(signatures)
