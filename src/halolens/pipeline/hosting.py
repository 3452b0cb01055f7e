"""What a run needs of the folder and the process that it is in: a lock, and its jobs' Python."""

import fcntl
import os
import sys
from pathlib import Path

from halolens.errors import InputError, warn

_PACKAGE = Path(__file__).parents[1]


def lock_folder() -> None:
    """Keep a second run out. Snakemake's lock would outlive a killed run; this one does not."""
    descriptor = os.open(".snakemake/halolens.lock", os.O_CREAT | os.O_WRONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError("Another run is at work in this folder. Wait for it to end.") from None
    except OSError:
        warn("Files in this folder cannot be locked, so start only one run in it at a time.")


def prepare_jobs(root: Path, uses_conda: bool) -> None:
    """Set the environment that the rules' `shell` lines read."""
    os.environ["HALOLENS_ROOT"] = str(root)
    os.environ["HALOLENS_PYTHON"] = "python" if uses_conda else sys.executable
    os.environ["HALOLENS_PATH"] = os.environ.get("PYTHONPATH", "")
    # Results are written beside their place and moved there, so HDF5's locks protect nothing. On
    # a file system without locks they would make every file unreadable.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    # Without these, glibc hands every large array back to the system and faults it in again.
    os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**28))
    if uses_conda:
        # Conda's environment holds the requirements. This lends it halolens, and nothing else.
        link = Path(".snakemake/halolens/lent/halolens").absolute()
        link.parent.mkdir(parents=True, exist_ok=True)
        if link.resolve() != _PACKAGE.resolve():
            link.unlink(missing_ok=True)
            link.symlink_to(_PACKAGE)
        os.environ["HALOLENS_PATH"] = str(link.parent)
