# What must agree with the paper for any halo: its toy galaxy, and its analytic numbers.


rule validate_toy:
    input:
        stamp=stamp_check("validate_toy"),
    output:
        validation="results/toy/validation.nc",
    log:
        "logs/toy/validation.log",
    priority: 1  # it compiles the kernel, which later jobs then find in numba's cache
    conda:
        ENVIRONMENT
    threads: min(1 + settings.toy.galaxies // 100, 8)
    resources:
        mem_mb=800 + settings.toy.galaxies,
        runtime=5 + settings.toy.galaxies // 100,
    params:
        settings=as_json(settings.toy),
        code=code_of("scripts/validate_toy.py"),
        files=named_files,
    shell:
        run_script("scripts/validate_toy.py")


rule paper_numbers:
    input:
        stamp=stamp_check("paper_numbers"),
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
        settings=as_json({}),
        code=code_of("scripts/paper_numbers.py"),
        files=named_files,
    shell:
        run_script("scripts/paper_numbers.py")
