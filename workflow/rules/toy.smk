# What must agree with the paper for any halo: its toy galaxy, and its analytic numbers.


rule validate_toy:
    output:
        validation="results/toy/validation.nc",
    log:
        "logs/toy/validation.log",
    priority: 1  # it compiles the kernel, which later jobs then find in numba's cache
    conda:
        ENVIRONMENT
    threads: min(1 + config["toy"]["galaxies"] // 100, 8)
    resources:
        mem_mb=800 + config["toy"]["galaxies"],
        runtime=5 + config["toy"]["galaxies"] // 100,
    params:
        toy=config["toy"],
        code=code_of("scripts/validate_toy.py"),
    script:
        "../../scripts/validate_toy.py"


rule paper_numbers:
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
        code=code_of("scripts/paper_numbers.py"),
    script:
        "../../scripts/paper_numbers.py"
