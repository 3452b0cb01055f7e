"""What a run is made with: the head of `results/manifest.json`."""

import json
import platform
import subprocess
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from halolens import __version__
from halolens.pipeline.config import Settings
from halolens.pipeline.loading import Layer, default_settings
from halolens.settings.bundle import BUNDLE

_STARTED = datetime.now(UTC)


def describe_run(settings: Settings, workflow_folder: Path) -> dict[str, Any]:
    """The code, the machine and the config. `workflow_folder` holds the Snakefile."""
    commit, is_dirty = _commit_of(workflow_folder) or _commit_of(BUNDLE) or _installed_commit()
    # JSON has no infinity. As text, the config's models still read it.
    config = json.loads(json.dumps(_as_config_file(settings), default=str), parse_constant=str)
    return {
        "halolens_version": __version__,
        "commit": commit,
        "dirty": is_dirty,
        "date": _STARTED.isoformat(timespec="seconds"),
        "platform": platform.platform(),
        "python": platform.python_version(),
        "packages": _packages(),
        "config": config,
    }


def _as_config_file(settings: Settings) -> Layer:
    """A config that gives these very settings when it is laid over the defaults."""
    config = settings.model_dump(mode="json")
    # To state one of these keys is not the same as to leave it at its default.
    for name, halo in settings.halos.items():
        if "observers" not in halo.model_fields_set:
            del config["halos"][name]["observers"]
    for name, search in settings.searches.items():
        config["searches"][name]["standard"] = search.standard.model_dump(exclude_unset=True)
    for name, survey in settings.surveys.items():
        if survey is None and name not in default_settings().surveys:
            del config["surveys"][name]
    return config


@cache
def _commit_of(clone: Path) -> tuple[str, bool] | None:
    """A clone's commit, and whether it has edits or new files. None for any other folder."""
    if not (clone / ".git").exists():  # git would answer for a repository further up
        return None

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(clone), *arguments]
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()

    try:
        edited = git("status", "--porcelain", "--untracked-files=no")
        added = git("ls-files", "--others", "--exclude-standard", "src", "scripts", "workflow")
        return git("rev-parse", "HEAD"), bool(edited or added)
    except (OSError, subprocess.CalledProcessError):
        return None


def _installed_commit() -> tuple[str | None, bool | None]:
    """An install from git records its commit (PEP 610). One from a wheel has none."""
    origin = json.loads(metadata.distribution("halolens").read_text("direct_url.json") or "{}")
    commit = origin.get("vcs_info", {}).get("commit_id")
    return commit, False if commit else None


@cache
def _packages() -> dict[str, str]:
    versions: dict[str, str] = {}
    for distribution in metadata.distributions():
        fields = distribution.metadata
        if fields["Name"]:  # of two copies, the first on the path is the one imported
            versions.setdefault(fields["Name"].lower(), fields["Version"])
    return dict(sorted(versions.items()))
