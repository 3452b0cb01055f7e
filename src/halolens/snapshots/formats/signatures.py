"""Telling formats apart by a file's first bytes."""

import struct
from pathlib import Path
from typing import NamedTuple

from halolens.text.decoding import read_bytes


class TipsyHeader(NamedTuple):
    order: str  # of bytes, as NumPy writes it
    time: float
    counts: tuple[int, int, int]  # gas, dark matter, stars
    total: int  # which should be their sum


def first_bytes(path: Path) -> bytes:
    """Enough to tell any format by, unpacked if need be."""
    return read_bytes(path, 2052)


def is_hdf5(start: bytes) -> bool:
    """The signature may follow a user block."""
    return any(start[place : place + 4] == b"\x89HDF" for place in (0, 512, 1024, 2048))


def is_tar(start: bytes) -> bool:
    return start[257:262] == b"ustar"


def tipsy_header(start: bytes) -> TipsyHeader | None:
    """A time and five counts, in either byte order."""
    layout = "d5I"
    if len(start) < struct.calcsize(f">{layout}"):
        return None
    for order in "><":
        time, total, dimensions, gas, dark, stars = struct.unpack_from(order + layout, start)
        if dimensions == 3 and total + gas + dark + stars > 0:
            return TipsyHeader(order, time, (gas, dark, stars), total)
    return None
