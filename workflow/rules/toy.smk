# What must agree with the paper for any halo: its toy galaxy, and its analytic numbers.


rule validate_toy:
    input:
        stale=when_stale("validate_toy"),
    output:
        validation="results/toy/validation.nc",
    log:
        "logs/toy/validation.log",
    conda:
        ENVIRONMENT
    threads: min(1 + settings.toy.galaxies // 100, 8)
    resources:
        mem_mb=800 + settings.toy.galaxies,
        runtime=5 + settings.toy.galaxies // 100,
    params:
        job=Plan("validate_toy", settings.toy),
    shell:
        RUN_SCRIPT


rule paper_numbers:
    input:
        stale=when_stale("paper_numbers"),
    output:
        numbers="results/toy/analytic.nc",
    log:
        "logs/toy/analytic.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=Plan("paper_numbers"),
    shell:
        RUN_SCRIPT
