"""From a halo's source to its particles."""

from halolens.config.loading import SHIPPED
from halolens.snapshots.parts import companions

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

# What later rules will ask of each halo, so that a hopeless one is refused before any result is
# written. It is no parameter of `ingest`: a new target must not read the snapshot again.
os.environ["HALOLENS_NEEDS"] = as_json(
    targets=settings.targets,
    halos={
        name: halo.model_dump(include={"targets", "observers"})
        for name, halo in settings.halos.items()
    },
    observer_radius=settings.observer.radius,
    spheres=settings.spheres,
    fit_region=settings.fit.region,
)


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
        shipped=[fingerprint_of_file(shipped_file(s)) for s in halo.sources if s.startswith(SHIPPED)],
        options=halo.model_dump(include=READ_KEYS),
    )


def download_settings(wildcards):
    halo = halo_of(wildcards)
    return as_json(
        urls=halo.sources, checksums=halo.checksums, member=halo.member, headers=halo.headers
    )


rule download:
    output:
        "results/downloads/{halo}.json",
    log:
        f"{HALO_LOG}/download.log",
    conda:
        ENVIRONMENT
    # Compute nodes often have no network.
    localrule: True
    params:
        settings=download_settings,
        code=code("download"),
    shell:
        command("download")


rule ingest:
    input:
        snapshot_files,
    output:
        f"{HALO}/particles.nc",
    log:
        f"{HALO_LOG}/ingest.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, input, attempt: attempt
        * (
            16_000
            if halo_of(wildcards).is_remote
            else int(min(1500 + 5 * input.size_mb, 32_000))
        ),
        runtime=by_input_size(15, 0.005),
    params:
        settings=ingest_settings,
        code=code("ingest"),
    shell:
        command("ingest")
