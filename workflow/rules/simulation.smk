# Growing a halo. These rules run only when a halo in `analyse`, or a target, asks for them.
#
# A scout run at 64 times the particle mass finds the region that the full run resolves. A preview
# at 8 times the mass may come between the two.

RUN = "results/simulations/{simulation}/{stage}"
RUN_LOG = "logs/simulations/{simulation}/{stage}"
EVOLUTION_KEYS = {
    "softening",
    "shortest_step",
    "longest_step",
    "step_accuracy",
    "opening_angle",
    "widest_angle",
    "angle_factor",
}
LATER_KEYS = {"ages", "galaxy", "keep_radius", "preview"}  # nor do these change the start
# A galaxy's mass is drawn by the seed, and grows until shortly before the last age.
GALAXY_KEYS = {"galaxy", "seed", "ages"}
STAGE_HINT = """--hints '{{"stage": "{wildcards.stage}"}}'"""


rule initial_conditions:
    input:
        # The states of the coarser run before this one. A scout has none.
        scouted=lambda w: expand(
            f"{RUN}/state_{{age}}Gyr.nc",
            simulation=w.simulation,
            stage="preview" if simulation_of(w).preview and w.stage == "full" else "scout",
            age=[] if w.stage == "scout" else [f"{age:g}" for age in simulation_of(w).ages],
        ),
        stamp=stamp_check("initial_conditions"),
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
        settings=as_json(lambda w: simulation_of(w).model_dump(exclude=EVOLUTION_KEYS | LATER_KEYS)),
        code=code_of("scripts/initial_conditions.py"),
        files=named_files,
    shell:
        run_script("scripts/initial_conditions.py", STAGE_HINT)


rule evolve:
    input:
        # The state at the last earlier age, or else the start.
        start=lambda w: [
            f"{RUN.format(**w)}/initial.nc",
            *(
                f"{RUN.format(**w)}/state_{age:g}Gyr.nc"
                for age in simulation_of(w).ages
                if age < float(w.age)
            ),
        ][-1],
        stamp=stamp_check("evolve"),
    output:
        state=f"{RUN}/state_{{age}}Gyr.nc",
    log:
        f"{RUN_LOG}/state_{{age}}Gyr.log",
    benchmark:
        f"{RUN_LOG}/state_{{age}}Gyr.tsv"
    conda:
        ENVIRONMENT
    threads: 16
    resources:
        mem_mb=by_input_size(1000, 12),
        runtime=by_input_size(15, 1),
    params:
        settings=as_json(
            lambda w: {
                "run": simulation_of(w).model_dump(
                    include=EVOLUTION_KEYS
                    | {"cosmology"}
                    | (GALAXY_KEYS if simulation_of(w).galaxy else set())
                ),
                "age": float(w.age),
            }
        ),
        code=code_of("scripts/evolve.py"),
        files=named_files,
    shell:
        run_script("scripts/evolve.py", STAGE_HINT)


rule extract:
    input:
        state=f"{RUN}/state_{{age}}Gyr.nc",
        stamp=stamp_check("extract"),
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
        settings=as_json(simulation_of),
        code=code_of("scripts/extract.py"),
        files=named_files,
    shell:
        run_script("scripts/extract.py", STAGE_HINT)
