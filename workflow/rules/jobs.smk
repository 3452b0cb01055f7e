# The inputs and settings of jobs that depend on their wildcards, stage by stage.

from halolens.config.loading import SHIPPED
from halolens.snapshots.parts import companions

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

READ_KEYS = {
    "units",
    "particle_mass",
    "particle_types",
    "columns",
    "centre",
    "refine_centre",
    "bulk_velocity",
    "disc_axis",
    "keep_radius",
}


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
    return f"{RUN}/initial.nc".format(**wildcards)


def evolution_settings(wildcards):
    simulation = simulation_of(wildcards)
    scale = 4 if wildcards.stage == "scout" else 1  # the spacing of its particles
    integrator = {
        "softening": scale * simulation.softening,
        "shortest_step": scale * simulation.shortest_step,
        "opening_angle": simulation.opening_angle,
    }
    return as_json(cosmology=simulation.cosmology, integrator=integrator, age=float(wildcards.age))


def shipped_file(source):
    return ROOT / "resources" / source.removeprefix(SHIPPED)


def snapshot_files(wildcards):
    """Only files that exist: a missing one is reported by its own halo's job."""
    halo = halo_of(wildcards)
    if halo.simulation:
        age = halo.age or settings.simulations[halo.simulation].ages[-1]
        return [f"results/simulations/{halo.simulation}/full/halo_{age:g}Gyr.nc"]
    if halo.is_remote:
        return [f"results/downloads/{wildcards.halo}.json"]
    local = [Path(s).expanduser() for s in halo.sources if not s.startswith(SHIPPED)]
    return sorted({str(path) for source in local for path in companions(source)})


def ingest_settings(wildcards):
    halo = halo_of(wildcards)
    local = not halo.is_remote
    return as_json(
        halo=wildcards.halo,
        sources=halo.sources if local else [],
        checksums=halo.checksums if local else [],
        shipped=[
            fingerprint_of_file(shipped_file(s)) for s in halo.sources if s.startswith(SHIPPED)
        ],
        options=halo.model_dump(include=READ_KEYS),
    )


def download_settings(wildcards):
    halo = halo_of(wildcards)
    return as_json(
        urls=halo.sources, checksums=halo.checksums, member=halo.member, headers=halo.headers
    )


def measure_settings(wildcards):
    target = settings.targets[wildcards.target]
    first = int(wildcards.get("batch", 0)) * BATCH_SIZE
    return as_json(
        target=target,
        observer_radius=settings.observer.radius,
        circular_speed=settings.observer.circular_speed if target.moving else None,
        observers=halo_of(wildcards).observers,
        lenses=settings.lenses,
        steps=settings.orientations.steps,
        batch=[first, first + BATCH_SIZE] if BATCHED else None,
    )


def target_files(wildcards):
    return [
        f"results/halos/{wildcards.halo}/{target}/{name}.nc"
        for target in halo_of(wildcards).targets
        for name in ("experiments", "predictions")
    ]


def survey_inputs(wildcards):
    survey = settings.surveys[wildcards.survey]
    results = halo_files("particles", "fits", f"{survey.target}/experiments")(wildcards)
    return results + ([survey.efficiency.table] if survey.efficiency.table else [])


def figure_settings(drawing, stem):
    """Figure 1 marks where observers and targets lie, without waiting for the experiments."""
    if not stem.endswith("fig01_halo"):
        return as_json(drawing=drawing)
    return lambda wildcards: as_json(
        drawing=drawing,
        observer_radius=settings.observer.radius,
        target=[settings.targets[name] for name in halo_of(wildcards).targets[:1]],
    )


def notebook_halo():
    with_targets = [halo for halo in settings.analyse if settings.halos[halo].targets]
    if not with_targets:
        raise WorkflowError("The notebook looks along sight lines. Give a halo `targets`.")
    return with_targets[0]
