# Growing a halo. These rules run only when a halo in `analyse`, or a target, asks for them.
#
# A scout run at 64 times the particle mass finds the region that the full run resolves. A preview
# at 8 times the mass may come between the two.

RUN = "results/simulations/{simulation}/{stage}"
RUN_LOG = "logs/simulations/{simulation}/{stage}"
EVOLUTION_KEYS = {"softening", "shortest_step", "longest_step", "step_accuracy", "opening_angle", "widest_angle"}


wildcard_constraints:
    simulation=NAME_PATTERN,
    stage="scout|preview|full",
    age=r"[0-9.]+",


def simulation_of(wildcards):
    return settings.simulations[wildcards.simulation]


def stage_of(wildcards):
    return {"stage": wildcards.stage}


def state_file(wildcards, stage, age):
    return f"results/simulations/{wildcards.simulation}/{stage}/state_{age:g}Gyr.nc"


def scouted_states(wildcards):
    simulation = simulation_of(wildcards)
    earlier = "preview" if simulation.preview and wildcards.stage == "full" else "scout"
    ages = [] if wildcards.stage == "scout" else simulation.ages
    return [state_file(wildcards, earlier, age) for age in ages]


def field_settings(wildcards):
    later = EVOLUTION_KEYS | {"ages", "galaxy", "keep_radius", "preview"}
    return simulation_of(wildcards).model_dump(exclude=later)


rule initial_conditions:
    input:
        scouted=scouted_states,
        stale=when_stale("initial_conditions"),
    output:
        state=f"{RUN}/initial.nc",
    log:
        f"{RUN_LOG}/initial.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards: 600 + simulation_of(wildcards).grid ** 3 // 10_000,
        runtime=lambda wildcards: 10 + simulation_of(wildcards).grid ** 3 // 5_000_000,
    params:
        job=Plan("initial_conditions", field_settings, hints=stage_of),
    shell:
        RUN_SCRIPT


def earlier_state(wildcards):
    earlier = [age for age in simulation_of(wildcards).ages if age < float(wildcards.age)]
    if earlier:
        return state_file(wildcards, wildcards.stage, earlier[-1])
    return f"{RUN}/initial.nc".format(**wildcards)


def evolution_settings(wildcards):
    """A galaxy's mass is drawn by the seed, and grows until shortly before the last age."""
    simulation = simulation_of(wildcards)
    for_galaxy = {"galaxy", "seed", "ages"} if simulation.galaxy else set()
    run = simulation.model_dump(include=EVOLUTION_KEYS | for_galaxy | {"cosmology"})
    return {"run": run, "age": float(wildcards.age)}


rule evolve:
    input:
        start=earlier_state,
        stale=when_stale("evolve"),
    output:
        state=f"{RUN}/state_{{age}}Gyr.nc",
    log:
        f"{RUN_LOG}/state_{{age}}Gyr.log",
    conda:
        ENVIRONMENT
    threads: 16
    resources:
        mem_mb=by_input_size(1000, 12),
        runtime=by_input_size(15, 1),
    params:
        job=Plan("evolve", evolution_settings, hints=stage_of),
    shell:
        RUN_SCRIPT


rule extract:
    input:
        state=f"{RUN}/state_{{age}}Gyr.nc",
        stale=when_stale("extract"),
    output:
        halo=f"{RUN}/halo_{{age}}Gyr.nc",
    log:
        f"{RUN_LOG}/halo_{{age}}Gyr.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(600, 5),
        runtime=by_input_size(5, 0.01),
    params:
        job=Plan("extract", simulation_of, hints=stage_of),
    shell:
        RUN_SCRIPT
