"""Unpacking tar and zip files, so that nothing lands outside their own folder."""

import shutil
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from halolens.errors import InputError
from halolens.storage import sha256


def is_archive(path: Path) -> bool:
    """By name, since a NumPy .npz is a zip file too."""
    return path.name.lower().endswith((".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz"))


def unpack(archive: Path, member: str | None) -> Path:
    """The path of `member`, or of the only file. All is unpacked: parts may lie beside it."""
    folder = archive.with_name(f"unpacked-{sha256(archive)[:12]}")
    if not folder.is_dir():
        with tempfile.TemporaryDirectory(dir=archive.parent) as scratch:
            partial = Path(scratch, "files")
            partial.mkdir()
            try:
                for name, stream in _files(archive):
                    target = partial / _safe(name, archive)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    with target.open("wb") as output:
                        shutil.copyfileobj(stream, output)
            except (tarfile.TarError, zipfile.BadZipFile, EOFError):
                raise InputError(
                    f"{archive} is truncated, or no archive. Check `source`."
                ) from None
            if not folder.is_dir():
                partial.rename(folder)
    names = sorted(str(p.relative_to(folder)) for p in folder.rglob("*") if p.is_file())
    if member is None and len(names) == 1:
        return folder / names[0]
    if member is None or not (folder / _safe(member, archive)).exists():
        cause = f"has no member {member}" if member else f"holds {len(names)} files"
        raise InputError(
            f"{archive.name} {cause}. Set `member` to one of: {', '.join(names[:12])}."
        )
    return folder / member


def _files(archive: Path) -> Iterator[tuple[str, IO[bytes]]]:
    """Plain files only: links and devices are never made."""
    if zipfile.is_zipfile(archive) and not tarfile.is_tarfile(archive):
        with zipfile.ZipFile(archive) as zipped:
            for entry in zipped.infolist():
                if not entry.is_dir():
                    yield entry.filename, zipped.open(entry)
    else:
        with tarfile.open(archive) as tarred:
            for item in tarred:
                if item.isfile() and (stream := tarred.extractfile(item)):
                    yield item.name, stream


def _safe(name: str, archive: Path) -> PurePosixPath:
    path = PurePosixPath(name.replace("\\", "/"))
    if path.is_absolute() or ".." in path.parts:
        raise InputError(
            f"{name} in {archive.name} would land outside the cache. Get the snapshot from a "
            "source that you trust."
        )
    return path
