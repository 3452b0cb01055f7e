"""Text files as people save them: byte-order marks, UTF-16, any line ending."""

import codecs
from pathlib import Path

from halolens.errors import InputError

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


def is_in_a_code_page(path: str | Path) -> bool:
    """Whether `read_text` has to guess at the file's letters beyond ASCII."""
    data = Path(path).read_bytes()
    return encoding_of(data[:1024]) == "utf-8" and data.decode(errors="ignore").encode() != data


def read_text(path: str | Path) -> str:
    """A file's text, with plain spaces and "\\n" between lines."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from None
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
