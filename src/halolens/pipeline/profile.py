"""Snakemake's settings for this workflow, which `profiles/default/config.yaml` asks for.

Snakemake lays a workflow's profile over the user's. So each setting here stands back where the
user has chosen otherwise.
"""

import sys
from functools import cache
from typing import Any

import yaml

from halolens.settings.bundle import BUNDLE


def unless_chosen(value: Any, *keys: str) -> Any:
    """`value`; or None, which Snakemake passes over, if the user has set one of these keys."""
    return None if _chosen_keys() & set(keys) else value


@cache
def _chosen_keys() -> set[str]:
    from snakemake.cli import get_argument_parser, get_profile_dir

    flags, _ = get_argument_parser().parse_known_args(sys.argv[1:])
    chosen = {key for key in ("jobs", "executor") if getattr(flags, key) not in (None, "local")}
    profiles = [flags.profile] if isinstance(flags.profile, str) else flags.profile or []
    for folder, file in filter(None, map(get_profile_dir, profiles)):
        if folder != BUNDLE / "profiles" / "default":
            own = yaml.load(file.read_bytes(), yaml.BaseLoader) or {}
            chosen |= {key for key, value in own.items() if value != "local"}
    return chosen
