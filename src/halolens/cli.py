"""The `halolens` command: run, init and inspect."""

import argparse
import hashlib
import json
import os
import sys
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from halolens.config.files import LOCAL_CONFIG, read_yaml
from halolens.errors import InputError

_STARTER = """\
# Settings for halolens, laid over its defaults. `halolens run` in this folder reads this file.
# As it stands, it runs the reference halo. For your own, run `halolens inspect SNAPSHOT` and paste
# the block that it prints at the end of this file. It looks like this:
#
# analyse: [mine]
# halos:
#   mine:
#     source: snap_127.hdf5
#
# Other settings that are often changed:
#
# orientations: {steps: 12}   # steps³ experiments
# fit: {region: [8.5, 50]}    # ellipsoidal radii, kpc
"""


def workflow_root() -> Path:
    """The folder of the Snakefile: inside an installed package, or the checkout."""
    package = Path(__file__).parent
    return package / "bundle" if (package / "bundle").is_dir() else package.parents[1]


def main() -> None:
    try:
        if sys.argv[1:2] == ["run"]:  # argparse would take Snakemake's flags for its own
            run(sys.argv[2:])
        arguments = _parser().parse_args()
        arguments.action(arguments)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)


def run(arguments: list[str]) -> None:
    """Become Snakemake, on the packaged workflow."""
    root = workflow_root()
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(root / "Snakefile")]
    flag = ""
    for argument in arguments:
        is_joined = argument.startswith(("--configfile=", "--profile="))
        for word in argument.split("=", 1) if is_joined else [argument]:
            if word.startswith("-"):
                flag = word
            elif (
                flag == "--configfile"
                and command[-1] != flag
                and not word.endswith((".yaml", ".yml", ".json"))
            ):
                # A target after the file: Snakemake would take it for another config.
                command.insert(3, word)
                continue
            elif flag in ("--configfile", "--configfiles"):
                word = _plain_copy(Path(word))
            elif flag == "--profile" and word == "slurm" and not Path(word).exists():
                word = _slurm_profile(root)
            command.append(word)
    os.execv(sys.executable, command)


def _slurm_profile(root: Path) -> str:
    if not find_spec("snakemake_executor_plugin_slurm"):
        raise InputError(
            "`--profile slurm` needs Snakemake's Slurm plugin, which is not installed. "
            "Run `pip install snakemake-executor-plugin-slurm`."
        )
    return str(root / "profiles" / "slurm")


def _plain_copy(config: Path) -> str:
    """The config as plain ASCII, since Snakemake reads only UTF-8."""
    text = json.dumps(read_yaml(config), default=str)
    copy = Path(
        ".snakemake", "configs", hashlib.sha256(text.encode()).hexdigest()[:16], config.name
    )
    try:
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(text)
    except OSError as error:
        raise InputError(
            f"This folder cannot be written ({error.strerror}). Run in another."
        ) from None
    return str(copy.resolve())


def _init(arguments: argparse.Namespace) -> None:
    config = arguments.directory / LOCAL_CONFIG
    if config.exists():
        raise InputError(f"{config} exists already, and is left as it is. Edit it, or delete it.")
    try:
        config.parent.mkdir(parents=True, exist_ok=True)
        config.write_text(_STARTER, encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"{config} cannot be written ({error.strerror}). Name another folder."
        ) from None
    print(f"Wrote {config}. Paste in what `halolens inspect` prints; then `halolens run` there.")


def _inspect(arguments: argparse.Namespace) -> None:
    from halolens.snapshots.inspection import inspect_snapshot
    from halolens.snapshots.snapshot import ReadOptions

    if arguments.particle_mass is not None and not arguments.particle_mass > 0:
        raise InputError("--particle-mass is not above zero. Give it in Msun.")
    options = ReadOptions(
        units={kind: getattr(arguments, f"{kind}_unit") for kind in ("length", "velocity", "mass")},
        particle_mass=arguments.particle_mass,
        columns=arguments.columns,
        centre=arguments.centre,
    )
    text, problem = inspect_snapshot(arguments.file, options)
    print(text, flush=True)
    if problem:
        raise problem


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="halolens", description="Mock dark-matter searches inside a simulated galaxy."
    )
    parser.add_argument("--version", action="version", version=version("halolens"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    commands.add_parser("run", help="build everything into ./results; takes Snakemake's arguments")

    init = commands.add_parser("init", help=f"write a starter {LOCAL_CONFIG}")
    init.add_argument("directory", type=Path, nargs="?", default=Path())
    init.set_defaults(action=_init)

    inspect = commands.add_parser("inspect", help="say what a snapshot holds and how it is read")
    inspect.add_argument("file", type=Path)
    for kind, example in (("length", "Mpc/h"), ("velocity", "km/s"), ("mass", "'1e10 Msun'")):
        inspect.add_argument(f"--{kind}-unit", metavar="UNIT", help=f"such as {example}")
    inspect.add_argument("--particle-mass", type=float, metavar="MSUN")
    inspect.add_argument("--columns", type=lambda names: names.split(","), metavar="m,x,y,z,...")
    inspect.add_argument(
        "--centre", type=float, nargs=3, metavar=("X", "Y", "Z"), help="rough, kpc"
    )
    inspect.set_defaults(action=_inspect)
    return parser
