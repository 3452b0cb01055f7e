# What the rules share: how a script is launched, and what makes its results stale.

import fcntl
import json
import os
import sys
import time

from halolens.config.base import NAME_PATTERN
from halolens.fingerprint import fingerprint, fingerprint_of_file

ENVIRONMENT = str(ROOT / "envs" / "halolens.yaml")
HALO, HALO_LOG = "results/halos/{halo}", "logs/halos/{halo}"
STARTED = time.time()

# Paths travel in the environment, so that moving or reinstalling halolens re-runs nothing.
os.environ.update(HALOLENS_PYTHON=sys.executable, HALOLENS_SCRIPTS=str(ROOT / "scripts"))
# Without these, glibc hands every large array back to the system and faults it in again.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**28))


wildcard_constraints:
    halo=NAME_PATTERN,
    target=NAME_PATTERN,
    survey=NAME_PATTERN,


def command(script):
    """The shell line that runs `scripts/<script>.py`. BLAS is serial, for equal sums anywhere."""
    return (
        "OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 "
        f'"$HALOLENS_PYTHON" -P -m halolens.launch "$HALOLENS_SCRIPTS/{script}.py" '
        "--inputs {input:q} --outputs {output:q} --log {log:q} --threads {threads} "
        "--settings {params.settings:q}"
    )


def code(script, *modules):
    """A hash of the script, these modules and all that they import from halolens."""
    return fingerprint(ROOT / "scripts" / f"{script}.py", *modules)


def as_json(**values):
    """A job's settings. Config sections may be passed whole."""
    return json.dumps(values, sort_keys=True, default=lambda value: value.model_dump(mode="json"))


def by_input_size(base, per_megabyte):
    """A resource that follows the size of a job's inputs, and grows with each retry."""
    return lambda wildcards, input, attempt: int(attempt * (base + per_megabyte * input.size_mb))


def threads_for(experiments):
    """A small grid's job is mostly start-up, so it leaves the other cores to other jobs."""
    return min(1 + experiments // 20_000, 8)


def lock_results():
    """Keep a second run out of this folder. The lock goes when its holder does."""
    descriptor = os.open(".snakemake/halolens.lock", os.O_CREAT | os.O_WRONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise WorkflowError("Another run is at work in this folder. Wait for it to end.") from None
    except OSError:
        pass  # some cluster file systems have no locks


def repeat_errors():
    """Say again, at the very end, what the failed jobs said."""
    for log in sorted(Path("logs").rglob("*.log")):
        if log.stat().st_mtime >= STARTED - 1:
            for line in log.read_text(encoding="utf-8").splitlines():
                if line.startswith("Error: "):
                    print(f"\n{line} [{log}]", file=sys.stderr)
