# Results over the shipped Milky Ways, and searches in any halo that names them.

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
        sources=lambda w: contents_of([REFERENCE_FILE, *milky_way_files()]),
        code=code_of("scripts/discs.py"),
        files=named_files,
    shell:
        run_script("scripts/discs.py", "--sources {params.sources}")


rule milky_way_search:
    input:
        stamp=stamp_check("milky_way_search"),
    output:
        limits=f"{MILKY_WAY}/{{search}}.nc",
        table=f"{MILKY_WAY}/{{search}}.csv",
    log:
        "logs/milky_way/{search}.log",
    wildcard_constraints:
        search=rf"(?!models\.nc){NAME_PATTERN}",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        settings=as_json(search_of),
        sources=lambda w: contents_of([*settings.searches[w.search].tables, *milky_way_files()]),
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
        table=f"{HALO}/searches/{{search}}.csv",
    log:
        f"{HALO_LOG}/searches/{{search}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(1000, 4),
        runtime=by_input_size(5, 0.01),
    params:
        settings=as_json(
            lambda w: search_of(w) | {"observers": settings.observers_of(w.halo, w.search)}
        ),
        sources=lambda w: contents_of(settings.searches[w.search].tables),
        code=code_of("scripts/search.py"),
        files=named_files,
    shell:
        run_script("scripts/search.py", "--sources {params.sources}")
