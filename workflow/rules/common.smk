# What the rules share: how a script is launched, and what makes its results stale.

from halolens.pipeline.fingerprint import fingerprint
from halolens.pipeline.planning import (
    STAMP_CHECK,
    as_json,
    contents_of,
    named_files,
    run_script,
    stamp_shows_stale,
)
from halolens.settings.base import NAME_PATTERN

ENVIRONMENT = str(ROOT / "envs" / "halolens.yaml")
HALO, HALO_LOG = "results/halos/{halo}", "logs/halos/{halo}"
DEPLOYMENT = {method.name for method in workflow.deployment_settings.deployment_method}

hosting.prepare_jobs(ROOT, uses_conda="CONDA" in DEPLOYMENT)
if settings.snakemake_output:
    logger.info("", extra={"halolens_short": False})


wildcard_constraints:
    halo=NAME_PATTERN,
    target=NAME_PATTERN,
    survey=NAME_PATTERN,
    search=NAME_PATTERN,


def code_of(script, *modules):
    """The `code` param: a hash of the script, and of all of halolens that it and `modules` use."""
    return lambda wildcards: fingerprint(ROOT / script, *modules)


def stamp_check(name):
    """An input that re-runs this rule where a result came without `.snakemake/`, and is stale."""

    def check(wildcards):
        if not workflow.is_main_process:  # a cluster's node only runs what it was sent
            return []
        is_stale = stamp_shows_stale(getattr(rules, name), wildcards, workflow.touch)
        return STAMP_CHECK if is_stale else ancient(STAMP_CHECK)

    return check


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


def by_input_size(base, per_megabyte):
    """A resource that follows the size of a job's inputs, and grows with each retry."""
    return lambda wildcards, input, attempt: int(attempt * (base + per_megabyte * input.size_mb))


def threads_for(experiments):
    """A small grid's job is mostly start-up, so it leaves the other cores to other jobs."""
    return min(1 + experiments // 20_000, 8)
