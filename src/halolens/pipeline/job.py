"""What every script under `scripts/` shares: its command line, its log, its provenance."""

import argparse
import gc
import json
import sys
import traceback
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import xarray as xr

from halolens import storage
from halolens.errors import HalolensWarning, InputError
from halolens.halo import Halo
from halolens.pipeline import stamps

Model = TypeVar("Model")


@dataclass
class Job:
    """One run of one script.

    Attributes:
        inputs, outputs: files, by the names that the rule gives them.
        values: the settings as JSON holds them; they are recorded in the result.
        hints: what the job needs to know, but on which its result does not depend.
        stamp: see `halolens.pipeline.stamps`.
    """

    inputs: dict[str, list[Path]]
    outputs: dict[str, list[Path]]
    values: dict[str, Any]
    hints: dict[str, Any]
    stamp: str
    threads: int
    log: Path | None
    warnings: list[str] = field(default_factory=list)

    @property
    def output(self) -> Path:
        """The first output, which is the job's main result."""
        return next(iter(self.outputs.values()))[0]

    @property
    def run_id(self) -> str:
        """Changes with anything that changes the result. A checkpoint is taken up only under it."""
        return self.stamp or stamps.digest(self.values, list(self.checksums().values()))

    def input(self, name: str) -> Path:
        if len(self.inputs.get(name, [])) != 1:
            raise InputError(f"The script needs one file as `{name}`. Give --input {name}=PATH.")
        return self.inputs[name][0]

    def value(self, name: str) -> Any:
        if name not in self.values:
            raise InputError(f"The script needs the setting `{name}`. Add it to --settings.")
        return self.values[name]

    def settings(self, model: type[Model], name: str | None = None) -> Model:
        """The named part of the settings, or all of them, as a checked model."""
        from halolens.settings.checking import checked  # most figures need no pydantic

        values, above = (self.values.get(name, {}), [name]) if name else (self.values, [])
        return checked(model, values, lambda keys: f"`{'.'.join(above + keys)}` in --settings")  # type: ignore[type-var]

    def read(self, name: str) -> xr.Dataset:
        return storage.open_dataset(self.input(name))

    def read_all(self, name: str) -> list[xr.Dataset]:
        return [storage.open_dataset(path) for path in self.inputs.get(name, [])]

    def read_halo(self) -> Halo:
        return storage.read_halo(self.input("particles"))

    def write(self, dataset: xr.Dataset, checksums: dict[Path, str] | None = None) -> None:
        """Store the first output, with this job's settings, inputs and warnings so far."""
        if checksums is None:
            checksums = self.checksums()
        stamped = dataset.assign_attrs(stamp=self.stamp)
        storage.write_dataset(stamped, self.output, self.values, checksums, self.warnings)

    def checksums(self, *outside: Path) -> dict[Path, str]:
        """Of the inputs, and of these other files that the job has read."""
        return storage.checksums_of([*chain(*self.inputs.values()), *outside])

    def write_texts(self, texts: Mapping[str, str]) -> None:
        """Store the outputs that are not NetCDF. A text goes by its output's name or file stem."""
        for name, paths in self.outputs.items():
            for path in paths:
                if path.suffix != ".nc":
                    storage.write_text(texts[name if name in texts else path.stem], path)

    def say(self, line: str, aloud: bool = False) -> None:
        """Add a line to the log; with `aloud` or with no log, to the terminal."""
        if self.log:
            with suppress(OSError), self.log.open("a", encoding="utf-8") as stream:  # a full disk
                print(line, file=stream)
        if aloud or not self.log:
            print(f"{line} [{self.log}]" if self.log else line, file=sys.stderr)


def run(main: Callable[[Job], None]) -> None:
    """Run a script's `main`: caveats go to the log and results, bad input to one message."""
    gc.freeze()  # what has been imported is never garbage
    gc.set_threshold(50_000)
    gc.enable()
    job = _parse_command_line(main.__globals__["__doc__"])
    if job.log:
        job.log.unlink(missing_ok=True)
        job.say(f"settings: {json.dumps(job.values)}")

    def record(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if not issubclass(category, HalolensWarning):
            job.say(f"{category.__name__}: {message}")
        elif str(message) not in job.warnings:
            job.warnings.append(str(message))
            job.say(f"Warning: {message}")  # the run repeats it at its end

    warnings.simplefilter("always", HalolensWarning)
    warnings.showwarning = record
    try:
        main(job)
    except InputError as error:
        job.say(f"Error: {error}", aloud=True)
        sys.exit(2)
    except Exception:
        job.say(traceback.format_exc())
        raise
    if job.stamp:
        if job.output.suffix != ".nc":
            storage.write_text(job.stamp, stamps.stamp_file(job.output))
        stamps.enter_in_ledger(job.output)


def _parse_command_line(description: str) -> Job:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    files: dict[str, Any] = {"metavar": "NAME=PATH", "action": "extend", "type": _named_file}
    parser.add_argument("--input", nargs="*", default=[], **files)
    parser.add_argument("--output", nargs="+", required=True, **files)
    parser.add_argument("--settings", default="{}", help="JSON; or - to read it from stdin")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--log", type=Path, help="by default, the terminal")
    for flag in ("--hints", "--code", "--sources"):
        parser.add_argument(flag, default="", help=argparse.SUPPRESS)  # only rules give these
    given = parser.parse_args()
    settings = sys.stdin.read().strip() if given.settings == "-" else given.settings
    try:
        values = dict(json.loads(settings))
    except (ValueError, TypeError):
        parser.error("""--settings is not a JSON object. Write it like '{"radius": 30}'.""")
    inputs = _by_name(given.input)
    stamp = ""
    if given.code:
        params = stamps.digest(settings, given.code, given.sources)
        stamp = stamps.make_stamp(params, chain(*inputs.values()))
    hints = json.loads(given.hints or "{}")
    return Job(inputs, _by_name(given.output), values, hints, stamp, given.threads, given.log)


def _named_file(word: str) -> tuple[str, Path]:
    name, _, path = word.partition("=")
    if not path:
        raise argparse.ArgumentTypeError(f"'{word}' has no name. Write NAME=PATH.")
    return name, Path(path)


def _by_name(files: list[tuple[str, Path]]) -> dict[str, list[Path]]:
    return {name: [path for other, path in files if other == name] for name, _ in files}
