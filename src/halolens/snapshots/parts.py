"""The files that make up one snapshot."""

import glob
import re
from pathlib import Path

from halolens.errors import InputError

_PART = re.compile(r"(?P<stem>.*)\.(?P<number>0|[1-9]\d*)(?P<suffix>\.hdf5|\.h5|\.hdf)?")


def first_file(source: Path) -> Path:
    """`source`; or part 0, if it names a folder of parts or their common stem."""
    if source.is_file():
        return source
    stem = glob.escape(source.name.removesuffix(".hdf5"))
    patterns = ("*.0", "*.0.h*") if source.is_dir() else (f"{stem}.0", f"{stem}.0.h*")
    folder = source if source.is_dir() else source.parent
    found = [path for pattern in patterns for path in folder.glob(pattern)]
    return found[0] if len(found) == 1 else source


def companions(source: Path) -> list[Path]:
    """Every existing file that may be read along with `source`."""
    first = first_file(source)
    if not first.is_file():
        return []
    found = {first}
    if match := _PART.fullmatch(first.name):
        for path in first.parent.glob(f"{glob.escape(match['stem'])}.*"):
            other = _PART.fullmatch(path.name)
            if other and (other["stem"], other["suffix"]) == (match["stem"], match["suffix"]):
                found.add(path)
    if re.search(r"\.\d{3,}(\.gz)?$|\.(tipsy|std|bin)$", first.name):
        found.update(first.parent.glob("*.param"))
    return sorted(found)


def all_parts(given: list[Path], count: int) -> list[Path]:
    """The `count` files of a snapshot, from one of them or from a full list."""
    if len(given) == max(count, 1):
        return given
    match = _PART.fullmatch(given[0].name)
    if len(given) > 1 or not match:
        raise InputError(
            f"{given[0]} is part of a snapshot in {max(count, 1)} file(s), and {len(given)} were "
            "given. List them all in `source`, or name them like snap.0.hdf5, snap.1.hdf5."
        )
    parts = [
        given[0].with_name(f"{match['stem']}.{i}{match['suffix'] or ''}") for i in range(count)
    ]
    for path in parts:
        if not path.is_file():
            raise InputError(
                f"{path} is missing: it is one of the snapshot's {count} parts. "
                "Put all the parts in one folder."
            )
    return parts
