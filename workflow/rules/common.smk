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
from halolens.pipeline.sources import grown_files, reading_settings
from halolens.pipeline.sources import snapshot_contents, snapshot_megabytes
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
    simulation=NAME_PATTERN,
    batch=r"\d+",
    stage="scout|preview|full",
    age=r"[0-9.]+",


def code_of(script, *modules):
    """The `code` param: a hash of the script, and of all of halolens that it and `modules` use."""
    return lambda wildcards: fingerprint(ROOT / script, *modules)


def sources_of(*files):
    """The `sources` param. As a function, it is worked out only for a job that is wanted."""
    return lambda wildcards: contents_of(files)


def stamp_check(name):
    """An input that re-runs this rule where a result came without `.snakemake/`, and is stale."""

    def check(wildcards):
        if not workflow.is_main_process:  # a cluster's node only runs what it was sent
            return []
        is_stale = stamp_shows_stale(getattr(rules, name), wildcards, workflow.touch)
        return STAMP_CHECK if is_stale else ancient(STAMP_CHECK)

    return check


def entry_of(section, name):
    """One of the config's `halos`, `surveys` and so on. A target's path may name any."""
    entry = getattr(settings, section).get(name)
    if entry is None:
        raise WorkflowError(f"There is no `{name}` under `{section}`. Define it there.")
    return entry


def halo_of(wildcards):
    return entry_of("halos", wildcards.halo)


def simulation_of(wildcards):
    return entry_of("simulations", wildcards.simulation)


def survey_of(wildcards):
    return entry_of("surveys", wildcards.survey)


def search_keys(name):
    search = entry_of("searches", name)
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


def needs_of(wildcards, input):
    """What later rules will ask of a halo. Snakemake does not track a param that takes `input`."""
    halo = halo_of(wildcards)
    needs = settings.model_dump(include={"observer", "spheres", "fit"})
    needs["targets"] = {name: settings.targets[name] for name in halo.targets}
    for name in halo.searches:
        sight_line = settings.searches[name].model_dump(include={"target", "observer"})
        needs.setdefault("searches", {})[name] = sight_line
    return as_json({"needs": needs | {"observers": halo.observers}})(wildcards)


def snapshot_of(wildcards):
    with terminal.plain_messages():
        particles = str(rules.ingest.output.particles).format(**wildcards)
        return snapshot_contents(halo_of(wildcards), Path(particles))


def notebook_choices(wildcards):
    """The notebook looks at the first halo that has a target."""
    for name in settings.analyse:
        if settings.halos[name].targets:
            return {"halo": name, "target": settings.halos[name].targets[0]}
    raise WorkflowError("The notebook looks along sight lines. Give a halo `targets`.")
