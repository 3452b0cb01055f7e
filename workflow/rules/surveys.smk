# Real surveys' expected events and limits, for each observer.

SURVEY_EXPORTS = [f"{HALO}/surveys/{{survey}}/standard.txt"] + [
    f"{HALO}/surveys/{{survey}}/{density}_{level}.txt"
    for density in ("simulated", "rescaled")
    for level in ("lower95", "lower68", "median", "upper68", "upper95")
]


rule survey:
    input:
        survey_inputs,
    output:
        f"{HALO}/surveys/{{survey}}.nc",
        SURVEY_EXPORTS,
    log:
        f"{HALO_LOG}/surveys/{{survey}}.log",
    conda:
        ENVIRONMENT
    threads: threads_for(EXPERIMENTS)
    resources:
        mem_mb=by_input_size(600, 4),
        runtime=by_input_size(5, 0.03),
    params:
        settings=lambda wildcards: as_json(**settings.surveys[wildcards.survey].model_dump()),
        code=code("survey"),
    shell:
        command("survey")
