"""Telling formats apart by a file's first bytes."""

import struct
from pathlib import Path
from typing import NamedTuple

from halolens.text.decoding import read_bytes


class TipsyHeader(NamedTuple):
    order: str  # of bytes, as NumPy writes it
    time: float
    counts: tuple[int, int, int]  # gas, dark matter, stars


def first_bytes(path: Path) -> bytes:
    """Enough to tell any format by, unpacked if need be."""
    return read_bytes(path, 2052)


def is_hdf5(start: bytes) -> bool:
    """The signature may follow a user block."""
    return any(start[place : place + 4] == b"\x89HDF" for place in (0, 512, 1024, 2048))


def tipsy_header(start: bytes) -> TipsyHeader | None:
    for order in "><" if len(start) >= 28 else "":
        time, total, dimensions, gas, dark, stars = struct.unpack_from(f"{order}d5I", start)
        if dimensions == 3 and total == gas + dark + stars > 0:
            return TipsyHeader(order, time, (gas, dark, stars))
    return None
