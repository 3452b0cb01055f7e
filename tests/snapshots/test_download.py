import hashlib
import io
import tarfile
import zipfile

import pytest
from web_server import serving

from halolens import HalolensWarning, InputError
from halolens.snapshots.fetching.archives import unpack
from halolens.snapshots.fetching.download import cache_folder, fetch

DATA = b"particles" * 1000
CHECKSUM = hashlib.sha256(DATA).hexdigest()
QUICK = {"timeout": 0.4, "pause": 0.0}


def cached_files():
    return [path for path in cache_folder().rglob("*") if path.is_file()]


def test_a_file_is_fetched_once(server):
    url = server.offer("/snap.hdf5", DATA)
    assert fetch(url, CHECKSUM).read_bytes() == DATA
    assert fetch(url, CHECKSUM).name == "snap.hdf5"
    assert len(server.requests) == 1


@pytest.mark.parametrize("fault", ["drop", "stall", 503, "/elsewhere"])
def test_passing_faults_and_redirects_are_survived(server, fault):
    server.offer("/elsewhere", DATA)
    assert fetch(server.offer("/snap", fault, DATA), CHECKSUM, **QUICK).read_bytes() == DATA
    assert len(server.requests) == 2


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (403, "403.*`headers`"),
        (404, "404.*Check the address"),
        (503, "4 attempts.*503"),
        ("drop", "4 attempts.*connection failed"),
        (b"\n<!DOCTYPE html><title>Log in</title>", "login page"),
        (b"other particles", "has SHA-256 .* Correct `sha256`"),
    ],
)
def test_lasting_faults_are_refused_and_leave_nothing(server, answer, message):
    with pytest.raises(InputError, match=message):
        fetch(server.offer("/snap", answer), CHECKSUM, **QUICK)
    assert cached_files() == []


def test_with_no_checksum_a_later_change_is_refused(server):
    url = server.offer("/snap", DATA, b"changed")
    with pytest.warns(HalolensWarning, match=CHECKSUM):
        fetch(url).unlink()
    with pytest.raises(InputError, match="changed since it was first fetched"):
        fetch(url)
    assert fetch(url, hashlib.sha256(b"changed").hexdigest()).read_bytes() == b"changed"


def test_a_key_goes_to_the_named_server_alone(server, monkeypatch):
    with serving() as mirror:
        url = server.offer("/snap", mirror.offer("/copy", DATA))
        with pytest.raises(InputError, match="TEST_KEY, which is not set"):
            fetch(url, CHECKSUM, {"api-key": "TEST_KEY"})
        monkeypatch.setenv("TEST_KEY", "sesame")
        fetch(url, CHECKSUM, {"api-key": "TEST_KEY"})
        assert (server.requests[0]["api-key"], mirror.requests[0]["api-key"]) == ("sesame", None)


def write_archive(path, names):
    path.parent.mkdir(exist_ok=True)
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            for name in names:
                archive.writestr(name, DATA)
        return path
    with tarfile.open(path, "w:gz") as archive:
        for name in names:
            entry = tarfile.TarInfo(name)
            entry.size = len(DATA)
            archive.addfile(entry, io.BytesIO(DATA))
    return path


@pytest.mark.parametrize("name", ["run.zip", "run.tar.gz"])
def test_archive_members(tmp_path, name):
    archive = write_archive(tmp_path / name, ["run/snap.0", "run/snap.1"])
    assert unpack(archive, "run/snap.0").with_suffix(".1").read_bytes() == DATA
    with pytest.raises(InputError, match=r"Set `member` to one of: run/snap\.0, run/snap\.1"):
        unpack(archive, None)


@pytest.mark.parametrize("name", ["run.zip", "run.tar.gz"])
def test_no_member_lands_outside_the_cache(tmp_path, name):
    for member in ("../../../escaped", str(tmp_path / "escaped")):
        archive = write_archive(tmp_path / "cache" / name, ["snap", member])
        with pytest.raises(InputError, match="outside the cache"):
            unpack(archive, "snap")
        assert [path for path in tmp_path.rglob("*") if path.is_file()] == [archive]
