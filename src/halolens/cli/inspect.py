"""`halolens inspect`: what a snapshot holds, and how it is read."""

import argparse
from pathlib import Path
from typing import Any

from halolens.cli.reading import add_reading_flags, cures_as_flags, read_settings


def add_command(commands: Any) -> None:
    parser = commands.add_parser("inspect", help="say what a snapshot holds and how it is read")
    parser.add_argument("file", type=Path, nargs="+", help="the snapshot, or each of its parts")
    add_reading_flags(parser)
    parser.set_defaults(action=_inspect)


def _inspect(arguments: argparse.Namespace) -> None:
    from halolens.snapshots.inspection import inspect_snapshot

    options = read_settings(arguments)
    with cures_as_flags():
        text, problem = inspect_snapshot(arguments.file, options)
        print(text, flush=True)
        if problem:
            raise problem
