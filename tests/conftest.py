import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings
from web_server import serving

# For the workers, which start later: BLAS threads on top of theirs triple the time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def test_data():
    """The folder of snapshots written by other codes, which the project may not ship."""
    folder = os.environ.get("HALOLENS_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("HALOLENS_TEST_DATA does not name the folder of outside test data")
    return Path(folder).resolve()


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A web server on loopback, and an empty download cache."""
    monkeypatch.setenv("HALOLENS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as running:
        yield running


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs `halolens ...` in an empty folder; returns the exit status, output and errors."""
    from halolens import cli

    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["halolens", *map(str, arguments)])
        status = 0
        try:
            cli.main()
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return command
