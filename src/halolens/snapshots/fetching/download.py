"""Fetching snapshots into a cache that all projects, and a whole group, can share."""

import fcntl
import hashlib
import os
import stat
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from urllib.parse import unquote, urlsplit

import platformdirs

from halolens.errors import InputError, warn
from halolens.snapshots.fetching.transfer import Transfer
from halolens.storage import sha256, unwritable, write_text


def cache_folder() -> Path:
    chosen = os.environ.get("HALOLENS_CACHE")
    return Path(chosen or platformdirs.user_cache_dir("halolens")).resolve()


@contextmanager
def shared_as_the_cache_is() -> Iterator[None]:
    """Whatever is made in the block is open to the group as far as the cache's folder is."""
    mode = cache_folder().stat().st_mode if cache_folder().is_dir() else 0
    mask = os.umask(0o077)
    os.umask(mask & ~stat.S_IRWXG if mode & stat.S_IWGRP else mask)
    try:
        yield
    finally:
        os.umask(mask)


def fetch(
    url: str,
    checksum: str | None = None,
    headers: Mapping[str, str] | None = None,
    ledgers: Sequence[Path] = (),
    timeout: float = 60.0,
    pause: float = 1.0,
    remade: bool = False,
) -> Path:
    """The cached file for `url`, downloaded if need be.

    Args:
        checksum: SHA-256. Without one, the first seen is recorded, in the cache and in each of
            `ledgers`, and a later change is refused.
        headers: for each header, the name of the environment variable that holds its value.
        remade: the server makes the file anew for each request, so a change is accepted.
    """
    key = hashlib.sha256(url.encode()).hexdigest()[:16]
    name = PurePosixPath(unquote(urlsplit(url).path)).name.replace("\\", "_").strip(".")
    path = cache_folder() / key / (name or "download")
    folders = [cache_folder()] if remade else [*ledgers, cache_folder()]
    records = [folder / f"{key}.sha256" for folder in folders]
    try:
        with shared_as_the_cache_is(), _locked(path.parent):
            expected = checksum or _recorded_checksum(records)
            is_cached = expected and path.is_file() and sha256(path) == expected
            if not is_cached:
                transfer = Transfer(url, headers or {}, timeout, pause)
                expected = _download(transfer, path, checksum, None if remade else expected)
            if expected:
                _record_checksum(expected, records)
    except OSError as error:
        raise InputError(
            f"{unwritable(cache_folder(), error)} HALOLENS_CACHE moves the cache."
        ) from None
    return path


def _recorded_checksum(records: Sequence[Path]) -> str | None:
    for record in records:
        if record.is_file():
            return record.read_text().strip()
    return None


def _record_checksum(checksum: str, records: Sequence[Path]) -> None:
    for record in records:
        with suppress(InputError):  # a cache that another user owns still serves
            write_text(f"{checksum}\n", record)


def _download(
    transfer: Transfer, path: Path, stated: str | None, recorded: str | None
) -> str | None:
    """Put the file at `path`. Returns its checksum, unless it may have been cut short."""
    partial = path.with_name(f".{path.name}.part")
    expected = stated or recorded
    is_sure = transfer.run(partial)
    if expected and transfer.has_resumed and sha256(partial) != expected:
        partial.unlink()  # the two halves may be of different files
        is_sure = transfer.run(partial)
    seen = sha256(partial)
    if expected and seen != expected:
        partial.unlink()
        cure = (
            "Correct `sha256`, or check the address"
            if stated
            else "The file has changed since it was first fetched. To accept that, set `sha256` to "
            "the new value; or `remade: true`, if the server makes each copy anew, as TNG does"
        )
        raise InputError(f"{transfer.url} has SHA-256 {seen}, not {expected}. {cure}.")
    partial.replace(path)
    if not (expected or is_sure):
        warn(
            f"{transfer.url} came with no length, so it may have been cut short, and its checksum "
            "is not recorded. Give its `sha256`, to be sure."
        )
        return None
    if not expected:
        warn(f"{transfer.url} had no checksum. This copy's SHA-256, {seen}, is recorded.")
    return seen


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Two runs that want one file take turns."""
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        except OSError:
            warn(f"Files in {folder.parent} cannot be locked. Fetch a file in one run at a time.")
        yield
    finally:
        os.close(descriptor)
