# From a halo's source to its particles.

import re

from halolens.pipeline.sources import has_outlived_its_snapshot, outside_files, reading_settings


def download_settings(wildcards):
    keys = {"source", "sha256", "member", "headers", "remade", "link"}
    return halo_of(wildcards).model_dump(include=keys)


rule download:
    input:
        stale=when_stale("download"),
    output:
        listing="results/downloads/{halo}.json",
    log:
        f"{HALO_LOG}/download.log",
    # Compute nodes often have no network.
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=Plan(
            "download",
            download_settings,
            hints=lambda wildcards: {"timeout": halo_of(wildcards).timeout},
        ),
    shell:
        RUN_SCRIPT


def downloaded(wildcards):
    return [f"results/downloads/{wildcards.halo}.json"] if halo_of(wildcards).is_remote else []


def grown(wildcards):
    halo = halo_of(wildcards)
    if not halo.simulation:
        return []
    age = halo.age or settings.simulations[halo.simulation].ages[-1]
    return [f"results/simulations/{halo.simulation}/full/halo_{age:g}Gyr.nc"]


def needs(wildcards):
    """A hint, and no setting: a new target must not read the snapshot again."""
    halo = halo_of(wildcards)
    own = {"targets": {t: settings.targets[t] for t in halo.targets}, "observers": halo.observers}
    return {"needs": own | settings.model_dump(include={"observer", "spheres", "fit"})}


def snapshot_megabytes(wildcards):
    halo = halo_of(wildcards)
    sizes = (path.stat().st_size / 1e6 for path in outside_files(halo))
    return 3000 if halo.is_remote else 300 if halo.simulation else sum(sizes)


with plain_messages():
    ORPHANS = [
        name
        for name, halo in settings.halos.items()
        if has_outlived_its_snapshot(name, halo, Path(HALO.format(halo=name), "particles.nc"))
    ]


rule ingest:
    input:
        download=downloaded,
        grown=grown,
        stale=when_stale("ingest"),
    output:
        particles=f"{HALO}/particles.nc",
    log:
        f"{HALO_LOG}/ingest.log",
    # With no rule to make it, not even --forceall deletes the last of a snapshot.
    wildcard_constraints:
        halo="".join(f"(?!{re.escape(name)}/)" for name in ORPHANS) + NAME_PATTERN,
    conda:
        ENVIRONMENT
    threads: 2  # one reads, and one takes the checksums
    resources:
        mem_mb=lambda wildcards, attempt: attempt
        * int(min(1500 + 5 * snapshot_megabytes(wildcards), 32_000)),
        runtime=lambda wildcards, attempt: attempt * int(15 + snapshot_megabytes(wildcards) / 200),
    params:
        job=Plan(
            "ingest",
            lambda wildcards: reading_settings(halo_of(wildcards)),
            outside=lambda wildcards: outside_files(halo_of(wildcards)),
            hints=needs,
        ),
    shell:
        RUN_SCRIPT
