"""Growing a halo. These rules run only when a halo in `analyse`, or a target, asks for them.

A scout run at 64 times the particle mass finds the region that the full run resolves.
"""

RUN = "results/simulations/{simulation}/{stage}"
RUN_LOG = "logs/simulations/{simulation}/{stage}"
FIELD_KEYS = {
    "seed",
    "cosmology",
    "grid",
    "particle_mass",
    "start",
    "overdensities",
    "flat_radii",
    "traced_radius",
}


wildcard_constraints:
    simulation=NAME_PATTERN,
    stage="scout|full",
    age=r"[0-9.]+",


def simulation_of(wildcards):
    return settings.simulations[wildcards.simulation]


def state_file(wildcards, stage, age):
    return f"results/simulations/{wildcards.simulation}/{stage}/state_{age:g}Gyr.nc"


def scouted_states(wildcards):
    ages = simulation_of(wildcards).ages if wildcards.stage == "full" else []
    return [state_file(wildcards, "scout", age) for age in ages]


def earlier_state(wildcards):
    earlier = [age for age in simulation_of(wildcards).ages if age < float(wildcards.age)]
    if earlier:
        return state_file(wildcards, wildcards.stage, earlier[-1])
    return RUN.format(**wildcards) + "/initial.nc"


def evolution_settings(wildcards):
    simulation = simulation_of(wildcards)
    scale = 4 if wildcards.stage == "scout" else 1  # the spacing of its particles
    integrator = {
        "softening": scale * simulation.softening,
        "shortest_step": scale * simulation.shortest_step,
        "opening_angle": simulation.opening_angle,
    }
    return as_json(cosmology=simulation.cosmology, integrator=integrator, age=float(wildcards.age))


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
