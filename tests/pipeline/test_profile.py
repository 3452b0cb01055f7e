"""The default profile stands back for the user's flags and profiles."""

import sys
from types import SimpleNamespace

import pytest
from helpers import ROOT
from snakemake.cli import parse_args

from halolens import InputError
from halolens.pipeline import hosting, profile


@pytest.mark.parametrize(
    ("flags", "own", "cores"),
    [
        (["-kj1"], "", None),
        (["--jobs=3"], "", None),
        (["--executor", "touch"], "", None),
        (["--profile", "mine"], "jobs: 100", None),
        (["--profile", "mine"], "cores: 77", 77),
        (["--cores", "77"], "", 77),
    ],
)
def test_the_cores_are_not_forced_on_the_user(flags, own, cores, tmp_path, monkeypatch):
    """With None, Snakemake takes `jobs` on one machine, and caps no threads on a cluster."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/config.yaml").write_text(own)
    arguments = ["--snakefile", str(ROOT / "Snakefile"), *flags]
    monkeypatch.setattr(sys, "argv", ["snakemake", *arguments])
    profile._chosen_keys.cache_clear()
    _, parsed = parse_args(arguments)
    assert parsed.cores == cores and parsed.rerun_incomplete and not parsed.nolock


def test_a_default_storage_provider_is_refused():
    """Snakemake takes the flag only with a plugin, which the tests do not install."""
    workflow = SimpleNamespace(storage_settings=SimpleNamespace(default_storage_provider="fs"))
    with pytest.raises(InputError, match="`--default-storage-provider` is refused"):
        hosting.prepare(workflow)
