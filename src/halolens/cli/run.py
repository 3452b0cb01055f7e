"""`halolens run`: Snakemake, on the packaged workflow."""

import hashlib
import json
import os
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from halolens.errors import InputError
from halolens.settings.bundle import BUNDLE
from halolens.text.yaml_files import read_yaml

_HELP = """\
usage: halolens run [TARGET ...] [OPTION ...]

Build results into ./results, with the settings in ./halolens.yaml if there is one.

targets:
  all         everything below as far as `report`; the default
  paper       the twelve figures, Table 1 and the claims of Widrow & Dubinski (1998)
  milky_way   today's limits over the shipped Milky Ways, and the models' errors in them
  surveys     each halo's surveys and searches, with their figures
  detectors   each halo's WIMP and axion signals, with their figures
  toy         the toy galaxy's calibration
  figures     every figure
  report      results/report.html
  notebook    results/explore.ipynb, a worked example
  grow_milky_ways
              regrow the shipped Milky Ways into results/suite; it takes hours
  grow_controls
              regrow their first seeds with no galaxy, for the paper's closing question
  add_lmcs    give each Milky Way a live LMC, into results/lmc; it takes under an hour
  PATH        any one result, such as results/halos/reference_16gyr/fits.nc

options:
  --configfile FILE     lay this file over halolens.yaml
  --config KEY=VALUE    set one key, such as orientations.steps=6
  -n, --dry-run         say what would be built, and why
  -c, --cores N         use N cores; by default all
  -d, --directory DIR   build in another folder, as for a variant; see `halolens compare`
  -F, --forceall        build everything again
  --profile slurm       run the jobs on a Slurm cluster
  --snakemake-output    show Snakemake's own output

Any other option is Snakemake's: see `snakemake --help`.
"""
_CONFIG_FLAGS = ("--config", "-C")


class _Arguments(NamedTuple):
    targets: list[str]
    overrides: list[str]  # KEY=VALUE, for `--config`
    options: list[str]  # all other flags, with their values


def run(arguments: list[str]) -> None:
    """Become Snakemake."""
    if {"-h", "--help"} & set(arguments):
        print(_HELP, end="")
        sys.exit(0)
    given = _sort_arguments(arguments)
    config = ["--config", *given.overrides] if given.overrides else []
    snakefile = ["--snakefile", str(BUNDLE / "Snakefile")]
    os.environ["PWD"] = str(Path.cwd())  # as a shell would have; the Snakefile reads it
    has_own_profile = any(word.startswith("--workflow-profile") for word in given.options)
    if has_own_profile or Path("profiles/default").exists():
        # It replaces our workflow profile, which then goes beneath it. Else no cores are given.
        os.environ.setdefault("SNAKEMAKE_PROFILE", str(BUNDLE / "profiles" / "default"))
    snakemake = [sys.executable, "-m", "snakemake"]
    os.execv(sys.executable, [*snakemake, *given.targets, *config, *snakefile, *given.options])


def _sort_arguments(arguments: list[str]) -> _Arguments:
    """Targets may stand anywhere here. After `--config`, Snakemake would take one for a setting."""
    given = _Arguments(targets=[], overrides=[], options=[])
    flag = ""  # the last one seen
    for word in _words(arguments):
        if word == "--snakemake-output":
            given.overrides.append("snakemake_output=True")
            flag = ""
        elif word in _CONFIG_FLAGS:
            flag = word
        elif word.startswith("-"):
            flag = word
            given.options.append(word)
        elif flag in _CONFIG_FLAGS and "=" in word:
            given.overrides.append(_without_dots(word))
        elif not flag or flag in _CONFIG_FLAGS or _follows_config_file(word, flag, given.options):
            given.targets.append(word)
        else:
            given.options.append(_value_for(flag, word))
    return given


def _words(arguments: list[str]) -> Iterator[str]:
    """With `--flag=value` parted in two, for the flags whose values we look at."""
    for argument in arguments:
        if argument.startswith(("--configfile=", "--profile=", "--config=")):
            yield from argument.split("=", 1)
        else:
            yield argument


def _value_for(flag: str, word: str) -> str:
    """What Snakemake is given as this flag's value."""
    if flag in ("--configfile", "--configfiles"):
        return _plain_copy(Path(word))
    if flag == "--profile" and word == "slurm" and not Path(word).exists():
        return _slurm_profile()
    return word


def _follows_config_file(word: str, flag: str, options: list[str]) -> bool:
    is_later = flag == "--configfile" and options[-1] != flag
    return is_later and not word.endswith((".yaml", ".yml", ".json"))


def _without_dots(setting: str) -> str:
    """`a.b.c=3` as `a={"b.c": "3"}`: Snakemake refuses a dot in a key, and we open the rest."""
    key, _, value = setting.partition("=")
    section, _, rest = key.partition(".")
    if not rest:
        return setting
    value = value if value[:1] in ("[", "{") else json.dumps(value)
    return f"{section}={{{json.dumps(rest)}: {value}}}"


def _slurm_profile() -> str:
    if not find_spec("snakemake_executor_plugin_slurm"):
        raise InputError(
            "`--profile slurm` needs Snakemake's Slurm plugin, which is not installed. "
            "Run `pip install snakemake-executor-plugin-slurm`."
        )
    return str(BUNDLE / "profiles" / "slurm")


def _plain_copy(config: Path) -> str:
    """The config as plain ASCII, since Snakemake reads only UTF-8."""
    text = json.dumps(read_yaml(config), default=str)
    folder = Path(".snakemake", "configs", hashlib.sha256(text.encode()).hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / config.name).write_text(text)
    except OSError as error:
        raise InputError(
            f"This folder cannot be written ({error.strerror}). Run in another."
        ) from None
    return str((folder / config.name).resolve())
