"""Text files as people save them: byte-order marks, UTF-16, any line ending."""

import bz2
import codecs
import gzip
import lzma
import zlib
from collections.abc import Callable
from pathlib import Path

from halolens.errors import InputError

_PACKED: dict[bytes, Callable] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Word processors and spreadsheets put these in place of plain spaces and minus signs.
_PLAIN = {"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": "", "\u200b": "", "\x1a": ""}


def encoding_of(start: bytes) -> str | None:
    """The encoding of a file that begins with these bytes; None if it is not text."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if start and start[zeros::2].count(0) > 0.4 * len(start) and 0 not in start[others::2]:
            return encoding
    return None if 0 in start else "utf-8"


def read_bytes(path: str | Path, size: int = -1) -> bytes:
    """A file's content, or its first `size` bytes; unpacked if it is in gzip, bzip2 or xz."""
    try:
        with Path(path).open("rb") as stream:
            start = stream.peek(6)
            opener = next((o for mark, o in _PACKED.items() if start.startswith(mark)), None)
            return (opener(stream) if opener else stream).read(size)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        if reason := getattr(error, "strerror", None):
            raise InputError(f"{path} cannot be read ({reason}). Check the path.") from None
        raise InputError(f"{path} is truncated or damaged. Copy or download it again.") from None


def is_packed(path: Path) -> bool:
    """Whether the file is in gzip, bzip2 or xz."""
    with path.open("rb") as stream:
        return stream.read(6).startswith(tuple(_PACKED))


def is_in_a_code_page(path: str | Path) -> bool:
    """Whether `read_text` has to guess at the file's letters beyond ASCII."""
    data = read_bytes(path)
    return encoding_of(data[:1024]) == "utf-8" and data.decode(errors="ignore").encode() != data


def read_text(path: str | Path) -> str:
    """A file's text, with plain spaces and "\\n" between lines."""
    data = read_bytes(path)
    encoding = encoding_of(data[:1024])
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{path} is not text, or is cut short. Save it as UTF-8.") from None
        # A legacy code page. Which one matters to no number, key or unit.
        text = data.decode("cp1252", errors="replace")
    for odd, plain in ({"\r\n": "\n", "\r": "\n"} | _PLAIN).items():
        text = text.replace(odd, plain)
    return text
