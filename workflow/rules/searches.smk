# Results over the shipped Milky Ways, and searches in any halo that names them.

from halolens.settings.bases import is_built_in
from halolens.settings.bundle import REFERENCE_FILE, milky_way_files

MILKY_WAY = "results/milky_way"


rule milky_way_models:
    input:
        stamp=stamp_check("milky_way_models"),
    output:
        models=f"{MILKY_WAY}/models.nc",
    log:
        "logs/milky_way/models.log",
    benchmark:
        "logs/milky_way/models.tsv"
    priority: -1  # as for `measure`
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        settings=as_json({}),
        sources=sources_of(REFERENCE_FILE, *milky_way_files()),
        code=code_of("scripts/discs.py"),
        files=named_files,
    shell:
        run_script("scripts/discs.py", "--sources {params.sources}")


# Starting up and reading the halos is most of a search's cost. So the built-in ones that the config
# leaves as they are share a job. Any other may fail, and has a job of its own.
SHARED = [name for name in settings.milky_way if is_built_in(name, settings.searches[name])]
GROUPS = {
    f"milky_way_search_{name}": [name]
    for name in settings.searches
    if name not in [*SHARED, "models"]
}
GROUPS |= {"milky_way_searches": SHARED} if SHARED else {}


for group, names in GROUPS.items():

    rule:
        name:
            group
        input:
            stamp=stamp_check(group),
        output:
            limits=[f"{MILKY_WAY}/{name}.nc" for name in names],
            tables=[f"{MILKY_WAY}/{name}.csv" for name in names],
        log:
            f"logs/milky_way/{names[0] if names != SHARED else 'searches'}.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=1000,
            runtime=5,
        params:
            settings=as_json({"searches": [search_keys(name) for name in names]}),
            sources=sources_of(*settings.searches[names[0]].tables, *milky_way_files()),
            code=code_of("scripts/search.py"),
            files=named_files,
        shell:
            run_script("scripts/search.py", "--sources {params.sources}")


rule search:
    input:
        particles=f"{HALO}/particles.nc",
        stamp=stamp_check("search"),
    output:
        limits=f"{HALO}/searches/{{search}}.nc",
        tables=f"{HALO}/searches/{{search}}.csv",
    log:
        f"{HALO_LOG}/searches/{{search}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(1000, 4),
        runtime=by_input_size(5, 0.01),
    params:
        settings=as_json(
            lambda w: {
                "searches": [search_keys(w.search)],
                "observers": settings.observers_of(w.halo, w.search),
            }
        ),
        sources=lambda w: contents_of(settings.searches[w.search].tables),
        code=code_of("scripts/search.py"),
        files=named_files,
    shell:
        run_script("scripts/search.py", "--sources {params.sources}")
