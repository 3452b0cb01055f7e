# Microlensing experiments, predictions for them, and the clumps that they cross.

EXPERIMENTS = settings.orientations.steps**3
BATCH_SIZE = min(settings.orientations.batch_size, EXPERIMENTS)
BATCHED = settings.orientations.batches > 1


rule measure:
    input:
        particles=f"{HALO}/particles.nc",
        axes=f"{HALO}/axes.nc",
        stamp=stamp_check("measure"),
    output:
        experiments=(
            temp(f"{HALO}/{{target}}/batches/{{batch}}.nc")
            if BATCHED
            else f"{HALO}/{{target}}/experiments.nc"
        ),
    log:
        f"{HALO_LOG}/{{target}}/measure{'_{batch}' * BATCHED}.log",
    benchmark:
        f"{HALO_LOG}/{{target}}/measure{'_{batch}' * BATCHED}.tsv"
    priority: -1  # by then the toy galaxy has compiled the kernel
    retries: 2 if BATCHED else 0
    conda:
        ENVIRONMENT
    threads: threads_for(BATCH_SIZE)
    resources:
        mem_mb=by_input_size(700 + BATCH_SIZE / 1000, 6),
        runtime=by_input_size(5 + BATCH_SIZE / 100_000, 0.05),
    params:
        settings=as_json(
            lambda w: {
                "target": settings.targets[w.target],
                "observer": (
                    settings.observer
                    if settings.targets[w.target].moving
                    else {"radius": settings.observer.radius}
                ),
                "observers": halo_of(w).observers,
                "lenses": settings.lenses,
                "steps": settings.orientations.steps,
                "batch": [BATCH_SIZE * (int(w.batch) + i) for i in (0, 1)] if BATCHED else None,
            }
        ),
        code=code_of("scripts/measure.py"),
        files=named_files,
    shell:
        run_script("scripts/measure.py")


if BATCHED:

    rule join:
        input:
            batches=expand(
                f"{HALO}/{{target}}/batches/{{batch}}.nc",
                batch=range(settings.orientations.batches),
                allow_missing=True,
            ),
            stamp=stamp_check("join"),
        output:
            experiments=f"{HALO}/{{target}}/experiments.nc",
        log:
            f"{HALO_LOG}/{{target}}/join.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=by_input_size(500, 2.5),
            runtime=by_input_size(5, 0.01),
        params:
            settings=as_json({}),
            code=code_of("scripts/join.py"),
            files=named_files,
        shell:
            run_script("scripts/join.py")


rule predict:
    input:
        experiments=f"{HALO}/{{target}}/experiments.nc",
        fits=f"{HALO}/fits.nc",
        stamp=stamp_check("predict"),
    output:
        predictions=f"{HALO}/{{target}}/predictions.nc",
    log:
        f"{HALO_LOG}/{{target}}/predict.log",
    benchmark:
        f"{HALO_LOG}/{{target}}/predict.tsv"
    conda:
        ENVIRONMENT
    threads: threads_for(EXPERIMENTS)
    resources:
        mem_mb=by_input_size(700, 7),
        runtime=by_input_size(5, 0.03),
    params:
        settings=as_json({"anisotropy": settings.fit.anisotropy}),
        code=code_of("scripts/predict.py"),
        files=named_files,
    shell:
        run_script("scripts/predict.py")


rule clumps:
    input:
        particles=f"{HALO}/particles.nc",
        axes=f"{HALO}/axes.nc",
        experiments=f"{HALO}/{{target}}/experiments.nc",
        stamp=stamp_check("clumps"),
    output:
        clumps=f"{HALO}/{{target}}/clumps.nc",
    log:
        f"{HALO_LOG}/{{target}}/clumps.log",
    benchmark:
        f"{HALO_LOG}/{{target}}/clumps.tsv"
    conda:
        ENVIRONMENT
    threads: threads_for(EXPERIMENTS)
    resources:
        mem_mb=by_input_size(900, 5),
        runtime=by_input_size(10, 0.02),
    params:
        settings=as_json({}),
        code=code_of("scripts/clumps.py"),
        files=named_files,
    shell:
        run_script("scripts/clumps.py")


rule compare_targets:
    input:
        experiments=lambda w: expand(
            f"{HALO}/{{target}}/experiments.nc", halo=w.halo, target=halo_of(w).targets
        ),
        predictions=lambda w: expand(
            f"{HALO}/{{target}}/predictions.nc", halo=w.halo, target=halo_of(w).targets
        ),
        stamp=stamp_check("compare_targets"),
    output:
        targets=f"{HALO}/targets.nc",
    log:
        f"{HALO_LOG}/compare_targets.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(500, 0.5),
        runtime=by_input_size(5, 0.005),
    params:
        settings=as_json(lambda wildcards: {"targets": halo_of(wildcards).targets}),
        code=code_of("scripts/compare_targets.py"),
        files=named_files,
    shell:
        run_script("scripts/compare_targets.py")
