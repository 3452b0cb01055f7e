# Today's searches: over the shipped Milky Ways, and in any halo that names them.

MILKY_WAY = "results/milky_way"
MILKY_WAY_FILES = sorted((ROOT / "resources" / "milky_way").glob("milky-way-*.nc"))


def search_of(wildcards):
    if wildcards.search not in settings.searches:
        raise WorkflowError(f"There is no search `{wildcards.search}`. Define it under `searches`.")
    search = settings.searches[wildcards.search]
    # A haloscope's density must be stated, so what was left at its default stays unsaid.
    stated = search.standard.model_dump(mode="json", exclude_unset=True)
    return search.model_dump(mode="json") | {"standard": stated}


def search_tables(wildcards):
    return [Path(table).expanduser() for table in settings.searches[wildcards.search].tables]


rule milky_way_search:
    input:
        stale=when_stale("milky_way_search"),
    output:
        limits=f"{MILKY_WAY}/{{search}}.nc",
        table=f"{MILKY_WAY}/{{search}}.csv",
    log:
        "logs/milky_way/{search}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        job=Plan(
            "search",
            search_of,
            outside=lambda wildcards: [*search_tables(wildcards), *MILKY_WAY_FILES],
        ),
    shell:
        RUN_SCRIPT


rule search:
    input:
        particles=f"{HALO}/particles.nc",
        stale=when_stale("search"),
    output:
        limits=f"{HALO}/searches/{{search}}.nc",
        table=f"{HALO}/searches/{{search}}.csv",
    log:
        f"{HALO_LOG}/searches/{{search}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(1000, 4),
        runtime=by_input_size(5, 0.01),
    params:
        job=Plan("search", search_of, outside=search_tables),
    shell:
        RUN_SCRIPT
