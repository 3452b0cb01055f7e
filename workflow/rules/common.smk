"""What the rules share: how a script is launched, and what makes its results stale."""

import json
import os
import sys
from pathlib import Path

from halolens.config.base import NAME_PATTERN
from halolens.fingerprint import fingerprint

ROOT = Path(workflow.basedir)
ENVIRONMENT = str(ROOT / "envs" / "halolens.yaml")
HALO = "results/halos/{halo}"

# Paths travel in the environment, so that moving or reinstalling halolens re-runs nothing.
os.environ["HALOLENS_PYTHON"] = sys.executable
os.environ["HALOLENS_SCRIPTS"] = str(ROOT / "scripts")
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
        "OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 NUMBA_NUM_THREADS={threads} "
        f'"$HALOLENS_PYTHON" -P "$HALOLENS_SCRIPTS/{script}.py" '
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
