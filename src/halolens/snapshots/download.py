"""Fetching snapshots into a cache that all projects share."""

import hashlib
import os
import time
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import unquote, urlsplit

import pooch
import requests
from tqdm import tqdm

from halolens.errors import InputError, warn
from halolens.storage import sha256, write_text

_ATTEMPTS = 4
_PASSING_FAULTS = {408, 429, 500, 502, 503, 504}
_CURES = {
    401: "It needs a key: name its environment variable under `headers`",
    403: "It needs a key, or yours is wrong: name its environment variable under `headers`",
    404: "Check the address",
}


def cache_folder() -> Path:
    return Path(os.environ.get("HALOLENS_CACHE") or pooch.os_cache("halolens")).resolve()


def fetch(
    url: str,
    checksum: str | None = None,
    headers: Mapping[str, str] | None = None,
    ledgers: Sequence[Path] = (),
    timeout: float = 60.0,
    pause: float = 1.0,
) -> Path:
    """The cached file for `url`, downloaded if need be.

    Args:
        checksum: SHA-256. Without one, the first seen is recorded, in the cache and in each of
            `ledgers`, and a later change is refused.
        headers: for each header, the name of the environment variable that holds its value.
    """
    key = hashlib.sha256(url.encode()).hexdigest()[:16]
    name = (
        PurePosixPath(unquote(urlsplit(url).path)).name.replace("\\", "_").strip(".") or "download"
    )
    records = [folder / f"{key}.sha256" for folder in (*ledgers, cache_folder())]
    recorded = next((record for record in records if record.is_file()), None)
    expected = checksum or (recorded.read_text().strip() if recorded else None)
    downloader = _Downloader(headers or {}, timeout, pause)
    pooch.get_logger().setLevel("ERROR")
    try:
        path = Path(
            pooch.retrieve(url, expected, name, cache_folder() / key, downloader=downloader)
        )
    except InputError:
        raise
    except ValueError:
        cure = (
            "Correct `sha256`, or check the address"
            if checksum
            else "The file has changed since it was first fetched; to accept that, set `sha256`"
        )
        raise InputError(f"{url} has SHA-256 {downloader.seen}, not {expected}. {cure}.") from None
    except OSError as error:
        raise InputError(
            f"The cache {cache_folder()} cannot be written ({error.strerror}). "
            "Point HALOLENS_CACHE at a folder with room."
        ) from None
    seen = expected or sha256(path)
    for record in records:
        write_text(f"{seen}\n", record)
    if not expected:
        warn(f"{url} had no checksum. Its SHA-256, {seen}, is recorded; add it as `sha256`.")
    return path


class _Session(requests.Session):
    """Secret headers go to the host that the user named, and to no other."""

    def __init__(self, secrets: Mapping[str, str]) -> None:
        super().__init__()
        self.headers.update({**secrets, "Accept-Encoding": "identity"})
        self._secret_names = list(secrets)

    def rebuild_auth(self, prepared_request: Any, response: Any) -> None:
        super().rebuild_auth(prepared_request, response)
        if self.should_strip_auth(response.request.url, prepared_request.url):
            for name in self._secret_names:
                prepared_request.headers.pop(name, None)


class _Downloader:
    """A downloader for pooch. No message quotes an exception, which could quote a secret."""

    def __init__(self, headers: Mapping[str, str], timeout: float, pause: float) -> None:
        self.headers, self.timeout, self.pause, self.seen = headers, timeout, pause, ""

    def __call__(self, url: str, output: str, _: Any) -> None:
        secrets = {
            name: os.environ.get(variable, "").strip() for name, variable in self.headers.items()
        }
        for name, value in secrets.items():
            if not (value and value.isascii() and value.isprintable()):
                raise InputError(
                    f"{url} needs the header `{name}` from the environment variable "
                    f"{self.headers[name]}, which is not set or not plain text. Export it."
                )
        fault = ""
        for attempt in range(_ATTEMPTS):
            time.sleep(self.pause * (2**attempt - 1))
            try:
                with _Session(secrets) as session:
                    if not (fault := self._attempt(session, url, Path(output))):
                        return
            except requests.Timeout:
                fault = f"no answer in {self.timeout:g} s"
            except requests.RequestException as error:
                fault = f"the connection failed: {type(error).__name__}"
        raise InputError(
            f"{url} could not be fetched in {_ATTEMPTS} attempts ({fault}). Check the network and "
            "run again, or download it yourself and give its path as `source`."
        )

    def _attempt(self, session: requests.Session, url: str, output: Path) -> str:
        """Returns what went wrong, if another attempt may do better."""
        with session.get(url, stream=True, timeout=self.timeout) as response:
            status = response.status_code
            if status in _PASSING_FAULTS:
                return f"the server answered {status}"
            if status != 200:
                raise InputError(f"{url} answered {status}. {_CURES.get(status, _CURES[404])}.")
            size, digest = int(response.headers.get("Content-Length", 0)), hashlib.sha256()
            bar = tqdm(desc="downloading", total=size or None, unit="B", unit_scale=True, delay=1)
            with bar, output.open("wb") as stream:
                for piece in response.iter_content(1 << 20):
                    if stream.tell() == 0 and _is_web_page(piece):
                        raise InputError(
                            f"{url} gave an HTML page, not a snapshot; it may be a login page. "
                            "Give the file's direct address, and any key under `headers`."
                        )
                    stream.write(piece)
                    digest.update(piece)
                    bar.update(len(piece))
                empty = stream.tell() == 0
        self.seen = digest.hexdigest()
        return "the file was empty" if empty else ""


def _is_web_page(start: bytes) -> bool:
    opening = start[:512].lstrip(b"\xef\xbb\xbf \t\r\n").lower()
    return opening.startswith((b"<!doctype html", b"<html", b"<head", b"<body", b"<!--", b"<?xml"))
