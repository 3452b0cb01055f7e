# From a halo's source to its particles.

# What later rules will ask of each halo, so that a hopeless one is refused before any result is
# written. It is no parameter of `ingest`: a new target must not read the snapshot again.
NEEDS = as_json(
    targets=settings.targets,
    halos={
        name: halo.model_dump(include={"targets", "observers"})
        for name, halo in settings.halos.items()
    },
    observer_radius=settings.observer.radius,
    spheres=settings.spheres,
    fit_region=settings.fit.region,
)
os.environ.update(HALOLENS_NEEDS=NEEDS)


rule download:
    output:
        "results/downloads/{halo}.json",
    log:
        f"{HALO_LOG}/download.log",
    # Compute nodes often have no network.
    localrule: True
    conda:
        ENVIRONMENT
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
    # One reads, and one takes the checksums.
    threads: 2
    resources:
        mem_mb=lambda wildcards, input, attempt: attempt
        * (16_000 if halo_of(wildcards).is_remote else int(min(1500 + 5 * input.size_mb, 32_000))),
        runtime=by_input_size(15, 0.005),
    params:
        settings=ingest_settings,
        code=code("ingest"),
    shell:
        command("ingest")
