# Today's searches: over the shipped Milky Ways, and in any halo that names them.

from halolens.settings.bundle import milky_way_files

MILKY_WAY = "results/milky_way"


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
            outside=lambda wildcards: [
                *named_paths(settings.searches[wildcards.search].tables),
                *milky_way_files(),
            ],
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
        job=Plan(
            "search", search_of, outside=lambda w: named_paths(settings.searches[w.search].tables)
        ),
    shell:
        RUN_SCRIPT
