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
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr

from halolens import storage
from halolens.errors import HalolensWarning, InputError
from halolens.halo import Halo


@dataclass
class Job:
    """One run of one rule. Inputs are found by their file name, less the suffix."""

    inputs: list[Path]
    outputs: list[Path]
    settings: dict[str, Any]
    threads: int
    log: Path
    warnings: list[str] = field(default_factory=list)

    def paths(self, stem: str) -> list[Path]:
        return [path for path in self.inputs if path.stem == stem]

    def read(self, stem: str) -> xr.Dataset:
        (path,) = self.paths(stem)
        return storage.open_dataset(path)

    def read_halo(self) -> Halo:
        (path,) = self.paths("particles")
        return storage.read_halo(path)

    def write(self, dataset: xr.Dataset, checksums: dict[Path, str] | None = None) -> None:
        """Store the first output, with this job's settings, inputs and warnings so far."""
        checksums = checksums or storage.checksums_of(self.inputs)
        storage.write_dataset(dataset, self.outputs[0], self.settings, checksums, self.warnings)

    def write_texts(self, texts: Mapping[str, str]) -> None:
        """Store the outputs with these names, less their suffixes, that are not NetCDF."""
        for path in self.outputs:
            if path.suffix != ".nc":
                storage.write_text(texts[path.stem], path)

    def say(self, line: str, aloud: bool = False) -> None:
        """Add a line to the log; with `aloud`, to the terminal too."""
        with self.log.open("a", encoding="utf-8") as stream:
            print(line, file=stream)
        if aloud:
            print(f"{line} [{self.log}]", file=sys.stderr)


def run(main: Callable[[Job], None]) -> None:
    """Run a script's `main`: caveats go to the log and results, bad input to one message."""
    gc.freeze()  # what has been imported is never garbage
    gc.set_threshold(50_000)
    gc.enable()
    job = _parse_command_line()
    job.log.parent.mkdir(parents=True, exist_ok=True)
    job.log.write_text(f"settings: {json.dumps(job.settings)}\n", encoding="utf-8")

    def record(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if not issubclass(category, HalolensWarning):
            job.say(f"{category.__name__}: {message}")
        elif str(message) not in job.warnings:
            job.warnings.append(str(message))
            job.say(f"Warning: {message}", aloud=True)

    warnings.simplefilter("always", HalolensWarning)
    warnings.showwarning = record
    start = time.perf_counter()
    try:
        main(job)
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
    parser.add_argument("--inputs", nargs="*", type=Path, default=[])
    parser.add_argument("--outputs", nargs="+", type=Path, required=True)
    parser.add_argument("--settings", type=json.loads, default={})
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--log", type=Path, required=True)
    return Job(**vars(parser.parse_args()))
