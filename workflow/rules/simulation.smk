# Growing a halo. These rules run only when a halo in `analyse`, or a target, asks for them.
#
# A scout run at 64 times the particle mass finds the region that the full run resolves.

RUN = "results/simulations/{simulation}/{stage}"
RUN_LOG = "logs/simulations/{simulation}/{stage}"


wildcard_constraints:
    simulation=NAME_PATTERN,
    stage="scout|full",
    age=r"[0-9.]+",


rule initial_conditions:
    input:
        scouted_states,
    output:
        f"{RUN}/initial.nc",
    log:
        f"{RUN_LOG}/initial.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards: 600 + simulation_of(wildcards).grid ** 3 // 10_000,
        runtime=lambda wildcards: 10 + simulation_of(wildcards).grid ** 3 // 5_000_000,
    params:
        settings=lambda wildcards: as_json(
            **simulation_of(wildcards).model_dump(include=FIELD_KEYS)
        ),
        code=code("initial_conditions"),
    shell:
        command("initial_conditions")


rule evolve:
    input:
        earlier_state,
    output:
        f"{RUN}/state_{{age}}Gyr.nc",
    log:
        f"{RUN_LOG}/state_{{age}}Gyr.log",
    conda:
        ENVIRONMENT
    threads: 16
    resources:
        mem_mb=by_input_size(1000, 12),
        runtime=by_input_size(15, 1),
    params:
        settings=evolution_settings,
        code=code("evolve"),
    shell:
        command("evolve")


rule extract:
    input:
        f"{RUN}/state_{{age}}Gyr.nc",
    output:
        f"{RUN}/halo_{{age}}Gyr.nc",
    log:
        f"{RUN_LOG}/halo_{{age}}Gyr.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(600, 5),
        runtime=by_input_size(5, 0.01),
    params:
        settings=lambda wildcards: as_json(**simulation_of(wildcards).model_dump()),
        code=code("extract"),
    shell:
        command("extract")
