"""What every script under `scripts/` shares: its command line, its log, its provenance."""

import argparse
import gc
import json
import resource
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import xarray as xr

from halolens import storage
from halolens.errors import HalolensWarning, InputError
from halolens.halo import Halo
from halolens.pipeline import stamps
from halolens.settings.checking import Model


@dataclass
class Job:
    """One run of one rule.

    Attributes:
        inputs, outputs: files, by the names that the rule gives them.
        values: the settings as JSON holds them; they are recorded in the result.
        hints: what the job needs to know, but on which its result does not depend.
        recipe: see `halolens.pipeline.stamps`.
    """

    inputs: dict[str, list[Path]]
    outputs: dict[str, list[Path]]
    values: dict[str, Any]
    hints: dict[str, Any]
    recipe: str
    threads: int
    log: Path
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def from_description(cls, description: dict[str, Any], threads: int, log: Path) -> "Job":
        """From what `halolens.pipeline.planning` wrote."""
        inputs, outputs = (
            {name: list(map(Path, paths)) for name, paths in description[side].items()}
            for side in ("inputs", "outputs")
        )
        values, hints, recipe = (description[key] for key in ("values", "hints", "recipe"))
        return cls(inputs, outputs, values, hints, recipe, threads, log)

    @property
    def output(self) -> Path:
        """The first output, which is the job's main result."""
        return next(iter(self.outputs.values()))[0]

    @cached_property
    def parts(self) -> list["Job"]:
        """The jobs that this one does in one go, to spare each a start-up; or just itself."""
        listed = self.hints.get("parts", [])
        return [Job.from_description(part, self.threads, self.log) for part in listed] or [self]

    @cached_property
    def stamp(self) -> str:
        return stamps.expected_stamp(self.recipe, chain(*self.inputs.values()))

    def settings(self, model: type[Model], name: str | None = None) -> Model:
        """The named part of the settings, or all of them, as a checked model."""
        return model.model_validate(self.values[name] if name else self.values)

    def read(self, name: str) -> xr.Dataset:
        (path,) = self.inputs[name]
        return storage.open_dataset(path)

    def read_all(self, name: str) -> list[xr.Dataset]:
        return [storage.open_dataset(path) for path in self.inputs.get(name, [])]

    def read_halo(self) -> Halo:
        (path,) = self.inputs["particles"]
        return storage.read_halo(path)

    def write(self, dataset: xr.Dataset, checksums: dict[Path, str] | None = None) -> None:
        """Store the first output, with this job's settings, inputs and warnings so far."""
        if checksums is None:
            files = [*chain(*self.inputs.values()), *map(Path, self.hints.get("outside", []))]
            checksums = storage.checksums_of(files)
        stamped = dataset.assign_attrs(stamp=self.stamp)
        storage.write_dataset(stamped, self.output, self.values, checksums, self.warnings)

    def write_texts(self, texts: Mapping[str, str]) -> None:
        """Store the outputs that are not NetCDF; `texts` are by file name, less the suffix."""
        for path in chain(*self.outputs.values()):
            if path.suffix != ".nc":
                storage.write_text(texts[path.stem], path)

    def leave_stamp(self) -> None:
        """Record that the outputs are up to date."""
        storage.write_text(self.stamp, stamps.record_of(self.output))

    def say(self, line: str, aloud: bool = False) -> None:
        """Add a line to the log; with `aloud`, to the terminal too."""
        with suppress(OSError), self.log.open("a", encoding="utf-8") as stream:  # a full disk
            print(line, file=stream)
        if aloud:
            print(f"{line} [{self.log}]", file=sys.stderr)


def run(main: Callable[[Job], None]) -> None:
    """Run a script's `main`: caveats go to the log and results, bad input to one message."""
    gc.freeze()  # what has been imported is never garbage
    gc.set_threshold(50_000)
    gc.enable()
    job = part = _parse_command_line()
    job.log.unlink(missing_ok=True)
    job.say(f"settings: {json.dumps(job.values)}")

    def record(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if not issubclass(category, HalolensWarning):
            job.say(f"{category.__name__}: {message}")
        elif str(message) not in part.warnings:
            part.warnings.append(str(message))
            job.say(f"Warning: {message}")  # the run repeats it at its end

    warnings.simplefilter("always", HalolensWarning)
    warnings.showwarning = record
    start = time.perf_counter()
    try:
        for part in job.parts:
            main(part)
            part.leave_stamp()
    except InputError as error:
        job.say(f"Error: {error}", aloud=True)
        sys.exit(2)
    except Exception:
        job.say(traceback.format_exc())
        raise
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # bytes on macOS, else kB
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    job.say(f"finished in {time.perf_counter() - start:.1f} s with {megabytes:.0f} MB")


def _parse_command_line() -> Job:
    parser = argparse.ArgumentParser()
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--log", type=Path, required=True)
    return Job.from_description(json.load(sys.stdin), **vars(parser.parse_args()))
