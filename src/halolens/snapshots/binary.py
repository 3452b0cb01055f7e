"""Gadget's binary formats 1 and 2, in either byte order.

The files are mapped, not loaded through pynbody, which merges the dark-matter types into one
family, holds them all in memory and assumes units.
"""

from pathlib import Path

import numpy as np

from halolens.errors import InputError
from halolens.snapshots import gadget
from halolens.snapshots.parts import all_parts
from halolens.snapshots.snapshot import Block, Snapshot
from halolens.units import Array

_HEADER = np.dtype(
    [
        ("count", "u4", 6),
        ("mass", "f8", 6),
        ("time", "f8"),
        ("redshift", "f8"),
        ("flags", "i4", 2),
        ("total", "u4", 6),
        ("cooling", "i4"),
        ("files", "i4"),
        ("box", "f8"),
        ("omega_matter", "f8"),
        ("omega_lambda", "f8"),
        ("h", "f8"),
    ]
)
_HEADER_BYTES, _LABEL_BYTES = 256, 8
_FORMAT_1_ORDER = ("HEAD", "POS", "VEL", "ID", "MASS")


def layout_of(start: bytes) -> tuple[str, int] | None:
    """The byte order and format number of a Gadget file that begins with these bytes."""
    for order, name in (("<", "little"), (">", "big")):
        size = int.from_bytes(start[:4], name)  # type: ignore[arg-type]
        if size == _LABEL_BYTES and start[4:8] == b"HEAD":
            return order, 2
        if size == _HEADER_BYTES and start[260:264] == start[:4]:
            return order, 1
    return None


def open_binary(paths: list[Path]) -> Snapshot:
    header, _, number = _read_part(paths[0])
    parts = all_parts(paths, int(header["files"]))
    types: dict[str, list[Block]] = {}
    for path in parts:
        own_header, blocks, _ = _read_part(path)
        if own_header["time"] != header["time"]:
            raise InputError(f"{path} and {paths[0]} are of different times. Fetch both again.")
        for name, block in blocks.items():
            types.setdefault(name, []).append(block)
    time, redshift, h, matter, vacuum = (
        float(header[name]) for name in ("time", "redshift", "h", "omega_matter", "omega_lambda")
    )
    a = gadget.scale_factor(time, redshift, matter)
    snapshot = Snapshot(
        name=str(paths[0]),
        format=f"Gadget binary {number}, {len(parts)} file(s)",
        types=types,
        dark=["1"],
        epoch=gadget.epoch_of(a, h, matter, vacuum),
        box=np.full(3, header["box"]) if header["box"] > 0 else None,
        comoving=gadget.COMOVING if a else {},
    )
    if len(parts) > 1:
        gadget.check_totals(snapshot, header["total"].tolist())
    gadget.assign_roles(snapshot)
    return snapshot


def _read_part(path: Path) -> tuple[Array, dict[str, Block], int]:
    with path.open("rb") as stream:
        layout = layout_of(stream.read(264))
    if layout is None:
        raise InputError(f"{path} is truncated, or no Gadget file. Copy or download it again.")
    order, number = layout
    records = _records(path, order, number)
    if "HEAD" not in records:
        raise InputError(f"{path} is truncated. Copy or download it again.")
    header = records["HEAD"][: _HEADER.itemsize].view(
        _HEADER.newbyteorder("<" if order == "<" else ">")
    )[0]
    counts = header["count"].astype(np.int64)
    listed = np.where(header["mass"] == 0, counts, 0)  # types whose masses are in the MASS block

    def numbers(name: str, size: int) -> Array:
        data = records.get(name, np.empty(0, np.uint8))
        if size and len(data) not in (4 * size, 8 * size):
            raise InputError(
                f"{path} is truncated: its {name} block is missing or of the wrong size. "
                "Copy or download it again."
            )
        return data.view(f"{order}f{len(data) // size}") if size else np.empty(0)

    def by_type(name: str, sizes: Array, width: int) -> list[Array]:
        values = numbers(name, width * int(sizes.sum()))
        return np.split(values.reshape(-1, 3) if width == 3 else values, np.cumsum(sizes)[:-1])

    position, mass = by_type("POS", counts, 3), by_type("MASS", listed, 1)
    has_velocities = "VEL" in records or number == 1
    velocity = by_type("VEL", counts, 3) if has_velocities else [None] * len(counts)
    blocks = {
        str(i): Block(position[i], velocity[i], mass[i] if listed[i] else float(header["mass"][i]))
        for i in np.flatnonzero(counts)
    }
    return header, blocks, number


def _records(path: Path, order: str, number: int) -> dict[str, Array]:
    """The Fortran records by name, as bytes."""
    data = np.memmap(path, np.uint8, "r")
    records, place = [], 0
    while place < len(data):
        marker = data[place : place + 4]
        end = place + 4 + (int(marker.view(f"{order}u4")[0]) if len(marker) == 4 else 0)
        if end + 4 > len(data) or not np.array_equal(marker, data[end : end + 4]):
            raise InputError(f"{path} is truncated or damaged. Copy or download it again.")
        records.append(data[place + 4 : end])
        place = end + 4
    if number == 1:
        return dict(zip(_FORMAT_1_ORDER, records, strict=False))
    labels = (label[:4].tobytes().decode("ascii", "replace").strip() for label in records[::2])
    return dict(zip(labels, records[1::2], strict=False))
