# Real surveys' expected events and limits, for each observer.

SURVEY_EXPORTS = [f"{HALO}/surveys/{{survey}}/standard.txt"] + [
    f"{HALO}/surveys/{{survey}}/{density}_{level}.txt"
    for density in ("simulated", "rescaled", "simulated_true", "rescaled_true")
    for level in ("lower95", "lower68", "median", "upper68", "upper95")
]


rule survey:
    input:
        particles=f"{HALO}/particles.nc",
        fits=f"{HALO}/fits.nc",
        experiments=lambda w: f"results/halos/{w.halo}/{survey_of(w).target}/experiments.nc",
        stamp=stamp_check("survey"),
    output:
        limits=f"{HALO}/surveys/{{survey}}.nc",
        tables=SURVEY_EXPORTS,
    log:
        f"{HALO_LOG}/surveys/{{survey}}.log",
    benchmark:
        f"{HALO_LOG}/surveys/{{survey}}.tsv"
    conda:
        ENVIRONMENT
    threads: threads_for(EXPERIMENTS)
    resources:
        mem_mb=by_input_size(600, 4),
        runtime=by_input_size(5, 0.03),
    params:
        settings=as_json(survey_of),
        sources=lambda w: contents_of([survey_of(w).efficiency.table]),
        code=code_of("scripts/survey.py"),
        files=named_files,
    shell:
        run_script("scripts/survey.py", "--sources {params.sources}")
