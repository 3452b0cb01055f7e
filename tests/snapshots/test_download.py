import hashlib
import io
import json
import tarfile
import zipfile

import pytest
from web_server import serving

from halolens import HalolensWarning, InputError
from halolens.settings.halos import HaloSettings
from halolens.snapshots.fetching.archives import unpack
from halolens.snapshots.fetching.download import cache_folder, fetch
from halolens.snapshots.fetching.sources import fetch_sources

DATA = b"particles" * 1000
CHECKSUM = hashlib.sha256(DATA).hexdigest()
QUICK = {"pause": 0.0}


def cached_files():
    return [path for path in cache_folder().rglob("*") if path.is_file()]


def test_a_file_is_fetched_once(server):
    url = server.offer("/snap.hdf5", DATA)
    assert fetch(url, CHECKSUM).read_bytes() == DATA
    assert fetch(url, CHECKSUM).name == "snap.hdf5"
    assert len(server.requests) == 1


@pytest.mark.parametrize("fault", ["drop", 503, "/elsewhere"])
def test_passing_faults_and_redirects_are_survived(server, fault):
    server.offer("/elsewhere", DATA)
    assert fetch(server.offer("/snap", fault, DATA), CHECKSUM, **QUICK).read_bytes() == DATA
    assert len(server.requests) == 2


def test_a_server_that_never_answers_is_given_up(server):
    """It waits for as long as the client does, so no outcome rests on how long that is."""
    with pytest.raises(InputError, match="4 attempts"):
        fetch(server.offer("/snap", "stall"), CHECKSUM, timeout=0.05, **QUICK)
    assert cached_files() == []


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


def test_a_broken_download_is_resumed(server):
    data, kept = bytes(range(256)) * 1024, 1 << 17
    whole = {"Content-Length": len(data), "Accept-Ranges": "bytes", "ETag": '"a"'}
    rest = {"Content-Range": f"bytes {kept}-{len(data) - 1}/{len(data)}", "ETag": '"a"'}
    url = server.offer("/snap", (200, whole, data[:kept]), (206, rest, data[kept:]))
    assert fetch(url, hashlib.sha256(data).hexdigest(), **QUICK).read_bytes() == data
    assert server.requests[1]["Range"] == f"bytes={kept}-"


def test_retry_after_is_honoured(server, monkeypatch):
    waits = []
    monkeypatch.setattr("halolens.snapshots.fetching.transfer.time.sleep", waits.append)
    fetch(server.offer("/snap", (429, {"Retry-After": "7"}, b""), DATA), CHECKSUM, **QUICK)
    assert max(waits) == 7


def test_a_reply_with_no_length_has_no_checksum_recorded(server):
    url = server.offer("/snap", (200, {}, DATA[:500]), DATA)
    with pytest.warns(HalolensWarning, match="may have been cut short"):
        fetch(url, **QUICK)
    with pytest.warns(HalolensWarning, match=CHECKSUM):
        assert fetch(url, **QUICK).read_bytes() == DATA


@pytest.mark.filterwarnings("ignore::halolens.HalolensWarning")
def test_a_cutout_that_is_made_anew_and_found_by_a_link(server):
    address = server.offer("/halo/cutout?dm=all", DATA, DATA + b"anew").partition("?")[0]
    source = server.offer("/subhalo", json.dumps({"cutouts": {"parent": address}}).encode())
    halo = HaloSettings(source=f"{source}?dm=all", link="cutouts.parent")
    fetch_sources(halo)[0].unlink()
    with pytest.raises(InputError, match="`remade: true`"):
        fetch_sources(halo)
    (path,) = fetch_sources(halo.model_copy(update={"remade": True}))
    assert path.read_bytes().endswith(b"anew")


def test_a_group_can_share_the_cache(server):
    cache_folder().mkdir()
    cache_folder().chmod(0o2775)
    fetch(server.offer("/snap", DATA), CHECKSUM)
    assert all(path.stat().st_mode & 0o060 == 0o060 for path in cache_folder().rglob("*"))
