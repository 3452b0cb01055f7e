# Growing the Milky Way suite. No other target needs these rules: the finished halos are shipped.
#
# Each seed goes through a scout, a preview and a full run, and may be dropped after each. Which
# runs are needed is known only from the verdicts, so those are checkpoints.


wildcard_constraints:
    seed=r"\d+",


rule grow_seed:
    input:
        coarser=lambda wildcards: COARSER[wildcards.stage],
        stamp=stamp_check("grow_seed"),
    output:
        state=f"{SEED}/{{stage}}.nc",
    log:
        f"{SUITE_LOG}/{{seed}}/{{stage}}.log",
    benchmark:
        f"{SUITE_LOG}/{{seed}}/{{stage}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000 + settings.suite.simulation.grid**3 // 10_000,
        runtime=lambda wildcards, attempt: attempt * (90 if wildcards.stage == "full" else 15),
    params:
        settings=as_json(
            lambda w: {"run": settings.suite.simulation_of(int(w.seed)), "stage": w.stage}
        ),
        code=code_of("scripts/grow_seed.py"),
        files=named_files,
    shell:
        run_script("scripts/grow_seed.py")


checkpoint judge_seed:
    input:
        state=f"{SEED}/{{stage}}.nc",
        stamp=stamp_check("judge_seed"),
    output:
        verdict=f"{SEED}/{{stage}}.json",
    log:
        f"{SUITE_LOG}/{{seed}}/judge_{{stage}}.log",
    priority: 1  # so that a seed is finished before the next is begun
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(600, 5),
        runtime=5,
    params:
        settings=as_json(
            lambda w: {
                "suite": settings.suite.model_dump(include={"ranges", *SCALING_KEYS}),
                "seed": int(w.seed),
                "stage": w.stage,
            }
        ),
        code=code_of("scripts/judge_seed.py"),
        files=named_files,
    shell:
        run_script("scripts/judge_seed.py")


rule pack_seed:
    input:
        state=f"{SEED}/full.nc",
        stamp=stamp_check("pack_seed"),
    output:
        halo=f"{SEED}/halo.nc",
    log:
        f"{SUITE_LOG}/{{seed}}/pack.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(600, 5),
        runtime=5,
    params:
        settings=as_json(
            lambda w: {
                "suite": settings.suite.model_dump(include=SCALING_KEYS),
                "seed": int(w.seed),
            }
        ),
        code=code_of("scripts/pack_seed.py"),
        files=named_files,
    shell:
        run_script("scripts/pack_seed.py")


rule grow_milky_ways:
    input:
        unpack(seeds_so_far),
    output:
        table=f"{SUITE}/seeds.csv",
        halos=SUITE_HALOS,
    log:
        f"{SUITE_LOG}/name.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=as_json({}),
        code=code_of("scripts/name_halos.py"),
        files=named_files,
    shell:
        run_script("scripts/name_halos.py")
