import os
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
