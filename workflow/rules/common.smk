# What the rules share: how a script is launched, and what makes its results stale.

import fcntl
import os
import sys
from pathlib import Path

from halolens.errors import InputError
from halolens.pipeline.planning import Plan, marker_if_stale
from halolens.pipeline.terminal import Terminal, show
from halolens.settings.base import NAME_PATTERN

ROOT = Path(workflow.basedir)
ENVIRONMENT = str(ROOT / "envs" / "halolens.yaml")
HALO, HALO_LOG = "results/halos/{halo}", "logs/halos/{halo}"

os.environ.update(HALOLENS_PYTHON=sys.executable)  # there it needs no quoting
# Without these, glibc hands every large array back to the system and faults it in again.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**28))

# The job goes in by a pipe, since an argument has a greatest length. BLAS is serial, for equal
# sums anywhere.
RUN_SCRIPT = (
    "printf %s {params.job:q} | OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 "
    '"$HALOLENS_PYTHON" -P -m halolens.pipeline.launch --log {log:q} --threads {threads}'
)

with plain_messages():
    if any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method):
        raise InputError(
            "`--sdm conda` is refused: jobs run in the Python that runs Snakemake. Make that "
            "environment from envs/halolens.yaml, activate it, and leave the flag out."
        )

terminal, shown = Terminal(), workflow.output_settings
if not (settings.snakemake_output or shown.dryrun or shown.verbose or shown.printshellcmds):
    terminal.shorten()


wildcard_constraints:
    halo=NAME_PATTERN,
    target=NAME_PATTERN,
    survey=NAME_PATTERN,
    search=NAME_PATTERN,


def when_stale(name):
    """An input that makes this rule run again when its settings, code or inputs have changed."""

    def marker(wildcards):
        is_planning = workflow.is_main_process  # a cluster's node only runs what it was sent
        return marker_if_stale(getattr(rules, name), wildcards) if is_planning else []

    return marker


def halo_of(wildcards):
    if wildcards.halo not in settings.halos:
        raise WorkflowError(f"There is no halo `{wildcards.halo}`. Define it under `halos`.")
    return settings.halos[wildcards.halo]


def simulation_of(wildcards):
    return settings.simulations[wildcards.simulation]


def survey_of(wildcards):
    if not settings.surveys.get(wildcards.survey):
        raise WorkflowError(f"There is no survey `{wildcards.survey}`. Define it under `surveys`.")
    return settings.surveys[wildcards.survey]


def search_of(wildcards):
    if wildcards.search not in settings.searches:
        raise WorkflowError(f"There is no search `{wildcards.search}`. Define it under `searches`.")
    search = settings.searches[wildcards.search]
    # A haloscope's density must be stated, so what was left at its default stays unsaid.
    stated = search.standard.model_dump(mode="json", exclude_unset=True)
    return search.model_dump(mode="json") | {"standard": stated}


def halos_with_targets():
    if names := [name for name in settings.analyse if settings.halos[name].targets]:
        return names
    raise WorkflowError("The notebook looks along sight lines. Give a halo `targets`.")


def halo_files(*names):
    """An input function for result files of a halo, in which {main} is its first target."""

    def files(wildcards):
        targets = halo_of(wildcards).targets
        return [
            f"results/halos/{wildcards.halo}/{name.format(main=targets and targets[0])}.nc"
            for name in names
            if targets or "{main}" not in name
        ]

    return files


def named_paths(names):
    """The files that a config names, where it names any."""
    return [Path(name).expanduser() for name in names if name]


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
    except OSError as error:
        show(
            f"Warning: Files in this folder cannot be locked ({error.strerror}), so nothing keeps "
            "a second run out of it. Start one at a time."
        )
        os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")  # or no result could be written
