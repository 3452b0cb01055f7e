# What must agree with the paper for any halo: its toy galaxy, and its analytic numbers.


rule validate_toy:
    output:
        "results/toy/validation.nc",
    log:
        "logs/toy/validation.log",
    conda:
        ENVIRONMENT
    threads: min(1 + settings.toy.galaxies // 100, 8)
    resources:
        mem_mb=800 + settings.toy.galaxies,
        runtime=5 + settings.toy.galaxies // 100,
    params:
        settings=as_json(**settings.toy.model_dump()),
        code=code("validate_toy"),
    shell:
        command("validate_toy")


rule paper_numbers:
    output:
        "results/toy/analytic.nc",
    log:
        "logs/toy/analytic.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=5,
    params:
        settings=as_json(),
        code=code("paper_numbers"),
    shell:
        command("paper_numbers")


rule toy:
    input:
        "results/toy/validation.nc",
        expand("results/toy/figures/{name}.png", name=TOY_FIGURES),
