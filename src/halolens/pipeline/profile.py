"""Snakemake's settings for this workflow, which `profiles/default/config.yaml` asks for.

Snakemake lays a workflow's profile over the user's. So each setting here stands back where the
user's own profile has it.
"""

import os
import sys
from itertools import pairwise
from typing import Any

import yaml

_DEFAULTS = {
    "cores": "all",
    "rerun-incomplete": True,
    "keep-going": True,  # one bad halo must not cost the others their results
    "logger": ["halolens"],
    "scheduler": "greedy",  # the default solves an integer program that outlasts most jobs
}


def default_unless_set(key: str) -> Any:
    """Our value; or None, which Snakemake passes over, if a `--profile` sets the key."""
    from snakemake.cli import get_profile_dir

    words = [part for word in sys.argv for part in word.split("=", 1)]
    names = [name for flag, name in pairwise(words) if flag == "--profile"]
    for name in names or filter(None, [os.environ.get("SNAKEMAKE_PROFILE")]):
        if found := get_profile_dir(name):
            own = yaml.load(found[1].read_bytes(), yaml.BaseLoader)
            # On one machine, `jobs` is another name for `cores`.
            has_jobs = key == "cores" and "jobs" in (own or {}) and "executor" not in own
            if key in (own or {}) or has_jobs:
                return None
    return _DEFAULTS[key]
