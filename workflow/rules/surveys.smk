# Real surveys' expected events and limits, for each observer.

SURVEY_EXPORTS = [f"{HALO}/surveys/{{survey}}/standard.txt"] + [
    f"{HALO}/surveys/{{survey}}/{density}_{level}.txt"
    for density in ("simulated", "rescaled", "simulated_true", "rescaled_true")
    for level in ("lower95", "lower68", "median", "upper68", "upper95")
]


def survey_of(wildcards):
    if not settings.surveys.get(wildcards.survey):
        raise WorkflowError(f"There is no survey `{wildcards.survey}`. Define it under `surveys`.")
    return settings.surveys[wildcards.survey]


def survey_experiments(wildcards):
    return f"results/halos/{wildcards.halo}/{survey_of(wildcards).target}/experiments.nc"


def efficiency_table(wildcards):
    table = survey_of(wildcards).efficiency.table
    return [Path(table).expanduser()] if table else []


rule survey:
    input:
        particles=f"{HALO}/particles.nc",
        fits=f"{HALO}/fits.nc",
        experiments=survey_experiments,
        stale=when_stale("survey"),
    output:
        limits=f"{HALO}/surveys/{{survey}}.nc",
        tables=SURVEY_EXPORTS,
    log:
        f"{HALO_LOG}/surveys/{{survey}}.log",
    conda:
        ENVIRONMENT
    threads: threads_for(EXPERIMENTS)
    resources:
        mem_mb=by_input_size(600, 4),
        runtime=by_input_size(5, 0.03),
    params:
        job=Plan("survey", survey_of, outside=efficiency_table),
    shell:
        RUN_SCRIPT
