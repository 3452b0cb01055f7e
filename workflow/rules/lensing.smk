# Microlensing experiments, predictions for them, and the clumps that they cross.

EXPERIMENTS = settings.orientations.steps**3
BATCH_SIZE = min(settings.orientations.batch_size, EXPERIMENTS)
BATCHED = settings.orientations.batches > 1


wildcard_constraints:
    batch=r"\d+",


rule measure:
    input:
        f"{HALO}/particles.nc",
        f"{HALO}/axes.nc",
    output:
        temp(f"{HALO}/{{target}}/batches/{{batch}}.nc")
        if BATCHED
        else f"{HALO}/{{target}}/experiments.nc",
    log:
        f"{HALO_LOG}/{{target}}/measure_{{batch}}.log"
        if BATCHED
        else f"{HALO_LOG}/{{target}}/measure.log",
    retries: 2 if BATCHED else 0
    conda:
        ENVIRONMENT
    threads: threads_for(BATCH_SIZE)
    resources:
        mem_mb=by_input_size(700 + BATCH_SIZE / 1000, 6),
        runtime=by_input_size(5 + BATCH_SIZE / 100_000, 0.05),
    params:
        settings=measure_settings,
        code=code("measure"),
    shell:
        command("measure")


if BATCHED:

    rule join:
        input:
            expand(
                f"{HALO}/{{target}}/batches/{{batch}}.nc",
                batch=range(settings.orientations.batches),
                allow_missing=True,
            ),
        output:
            f"{HALO}/{{target}}/experiments.nc",
        log:
            f"{HALO_LOG}/{{target}}/join.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=by_input_size(500, 2.5),
            runtime=by_input_size(5, 0.01),
        params:
            settings=as_json(),
            code=code("join"),
        shell:
            command("join")


rule predict:
    input:
        f"{HALO}/{{target}}/experiments.nc",
        f"{HALO}/fits.nc",
    output:
        f"{HALO}/{{target}}/predictions.nc",
    log:
        f"{HALO_LOG}/{{target}}/predict.log",
    conda:
        ENVIRONMENT
    threads: threads_for(EXPERIMENTS)
    resources:
        mem_mb=by_input_size(700, 7),
        runtime=by_input_size(5, 0.03),
    params:
        settings=as_json(anisotropy=settings.fit.anisotropy),
        code=code("predict"),
    shell:
        command("predict")


rule clumps:
    input:
        f"{HALO}/particles.nc",
        f"{HALO}/axes.nc",
        f"{HALO}/{{target}}/experiments.nc",
    output:
        f"{HALO}/{{target}}/clumps.nc",
    log:
        f"{HALO_LOG}/{{target}}/clumps.log",
    conda:
        ENVIRONMENT
    threads: threads_for(EXPERIMENTS)
    resources:
        mem_mb=by_input_size(900, 5),
        runtime=by_input_size(10, 0.02),
    params:
        settings=as_json(),
        code=code("clumps"),
    shell:
        command("clumps")


rule compare_targets:
    input:
        target_files,
    output:
        f"{HALO}/targets.nc",
    log:
        f"{HALO_LOG}/compare_targets.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(500, 0.5),
        runtime=by_input_size(5, 0.005),
    params:
        settings=as_json(),
        code=code("compare_targets"),
    shell:
        command("compare_targets")
