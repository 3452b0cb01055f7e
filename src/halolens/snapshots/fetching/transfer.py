"""One file over HTTP: tried again when the fault may pass, and resumed where it broke off.

No message quotes an exception, which could quote a secret.
"""

import os
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any

import requests
from tqdm import tqdm

from halolens.errors import InputError

_ATTEMPTS = 4  # in a row that bring nothing new
_LONGEST_WAIT = 900  # seconds that a server may ask for
_PASSING_FAULTS = {408, 429, 500, 502, 503, 504}
_CURES = {
    401: "It needs a key: name its environment variable under `headers`",
    403: "It needs a key, or yours is wrong: name its environment variable under `headers`",
    404: "Check the address",
}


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


class Transfer:
    """`headers` has, for each header, the name of the environment variable with its value."""

    def __init__(self, url: str, headers: Mapping[str, str], timeout: float, pause: float) -> None:
        self.url = url
        self._timeout = timeout
        self._pause = pause
        self.has_resumed = self._is_sure = False
        self._wait = 0.0
        self._secrets = {name: os.environ.get(key, "").strip() for name, key in headers.items()}
        for name, value in self._secrets.items():
            if not (value and value.isascii() and value.isprintable()):
                raise InputError(
                    f"{url} needs the header `{name}` from the environment variable "
                    f"{headers[name]}, which is not set or not plain text. Export it."
                )

    def run(self, partial: Path) -> bool:
        """Complete the file `partial`. Returns whether the server vouched for where it ends."""
        note = partial.with_suffix(".version")  # says which version the bytes so far are of
        failures = 0
        farthest = 0
        fault = ""
        try:
            while failures < _ATTEMPTS:
                time.sleep(max(self._wait, self._pause * (2**failures - 1)))
                self._wait = 0.0
                if not (fault := self._try(partial, note)):
                    note.unlink(missing_ok=True)
                    return self._is_sure
                size = partial.stat().st_size if partial.exists() else 0
                is_progress = self.has_resumed and size > farthest
                failures = 1 if is_progress else failures + 1
                farthest = max(size, farthest)
        finally:
            if fault and not (note.exists() and note.read_text().endswith("resumable")):
                partial.unlink(missing_ok=True)
                note.unlink(missing_ok=True)
        raise InputError(
            f"{self.url} could not be fetched in {_ATTEMPTS} attempts ({fault}). Check the network "
            "and run again, or download it yourself and give its path as `source`."
        )

    def _try(self, partial: Path, note: Path) -> str:
        """Returns what went wrong, if another attempt may do better."""
        held = partial.stat().st_size if partial.exists() and note.exists() else 0
        tag, size, _ = note.read_text().split("\n") if held else ("", "", "")
        wanted = {"Range": f"bytes={held}-"} if held else {}
        wanted |= {"If-Range": tag} if tag else {}
        try:
            with (
                _Session(self._secrets) as session,
                session.get(self.url, headers=wanted, stream=True, timeout=self._timeout) as reply,
            ):
                if reply.status_code in _PASSING_FAULTS:
                    self._wait = self._asked_wait(reply)
                    return f"the server answered {reply.status_code}"
                if held and reply.status_code in (206, 416):
                    span = re.fullmatch(
                        r"bytes (\d+)-\d+/(\d+)", reply.headers.get("Content-Range", "")
                    )
                    if not (
                        span
                        and int(span[1]) == held
                        and size in ("", span[2])
                        and _tag(reply) in (tag, "")
                    ):
                        partial.unlink()
                        return "the file changed while it was fetched"
                    self.has_resumed = True
                    size = span[2]
                elif reply.status_code == 200:
                    held = 0
                    tag = _tag(reply)
                    size = reply.headers.get("Content-Length", "")
                else:
                    cure = _CURES.get(reply.status_code, _CURES[404])
                    raise InputError(f"{self.url} answered {reply.status_code}. {cure}.")
                can_resume = held or reply.headers.get("Accept-Ranges") == "bytes"
                note.write_text(f"{tag}\n{size}\n{'resumable' if can_resume else ''}")
                return self._receive(reply, partial, held, int(size) if size.isdigit() else None)
        except requests.Timeout:
            return f"no answer in {self._timeout:g} s; `timeout` allows longer"
        except requests.RequestException as error:
            return f"the connection failed: {type(error).__name__}"

    def _receive(self, reply: requests.Response, partial: Path, held: int, size: int | None) -> str:
        bar = tqdm(desc="downloading", total=size, initial=held, unit="B", unit_scale=True, delay=1)
        with bar, partial.open("ab" if held else "wb") as stream:
            for piece in reply.iter_content(1 << 16):
                if stream.tell() == 0 and _is_web_page(piece):
                    partial.unlink()
                    partial.with_suffix(".version").unlink()
                    raise InputError(
                        f"{self.url} gave an HTML page, not a snapshot; it may be a login page. "
                        "Give the file's direct address, and any key under `headers`."
                    )
                stream.write(piece)
                bar.update(len(piece))
            received = stream.tell()
        # With neither a length nor chunks, a broken connection looks like the file's end.
        self._is_sure = size is not None or "chunked" in reply.headers.get("Transfer-Encoding", "")
        if received < (size or 0) and "Content-Encoding" not in reply.headers:
            return "the connection failed before the file's end"
        return "" if received else "the file was empty"

    def _asked_wait(self, reply: requests.Response) -> float:
        """Seconds, from a `Retry-After` that is a number or a date."""
        asked = reply.headers.get("Retry-After", "").strip()
        seconds = 0.0
        with suppress(ValueError):
            seconds = (
                int(asked)
                if asked.isdigit()
                else parsedate_to_datetime(asked).timestamp() - time.time()
            )
        if seconds > _LONGEST_WAIT:
            raise InputError(
                f"{self.url} asks for a wait of {seconds / 60:.0f} minutes. Run again then."
            )
        return seconds


def _tag(reply: requests.Response) -> str:
    """What names this version of the file, if the server gives anything that `If-Range` takes."""
    tag = reply.headers.get("ETag", "")
    return tag if tag and not tag.startswith("W/") else reply.headers.get("Last-Modified", "")


def _is_web_page(start: bytes) -> bool:
    opening = start[:512].lstrip(b"\xef\xbb\xbf \t\r\n").lower()
    return opening.startswith((b"<!doctype html", b"<html", b"<head", b"<body", b"<!--", b"<?xml"))
