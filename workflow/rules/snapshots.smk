# From a halo's source to its particles.

import re

from halolens.pipeline.sources import (
    grown_files,
    has_outlived_its_snapshot,
    outside_files,
    reading_settings,
    snapshot_megabytes,
)

DOWNLOAD_KEYS = {"source", "sha256", "member", "headers", "remade", "link"}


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
            lambda w: halo_of(w).model_dump(include=DOWNLOAD_KEYS),
            hints=lambda wildcards: {"timeout": halo_of(wildcards).timeout},
        ),
    shell:
        RUN_SCRIPT


with plain_messages():
    ORPHANS = [
        name
        for name, halo in settings.halos.items()
        if has_outlived_its_snapshot(name, halo, Path(HALO.format(halo=name), "particles.nc"))
    ]


rule ingest:
    input:
        download=lambda w: [f"results/downloads/{w.halo}.json"] if halo_of(w).is_remote else [],
        grown=lambda w: grown_files(halo_of(w), settings.simulations),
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
    # For a large snapshot, one reads and one takes the checksums.
    threads: lambda w: 2 if snapshot_megabytes(halo_of(w)) > 200 else 1
    resources:
        mem_mb=lambda wildcards, attempt: attempt
        * int(min(1500 + 5 * snapshot_megabytes(halo_of(wildcards)), 32_000)),
        runtime=lambda wildcards, attempt: attempt
        * int(15 + snapshot_megabytes(halo_of(wildcards)) / 200),
    params:
        job=Plan(
            "ingest",
            lambda wildcards: reading_settings(halo_of(wildcards)),
            outside=lambda wildcards: outside_files(halo_of(wildcards)),
            # A hint, and no setting: a new target must not read the snapshot again.
            hints=lambda w: {
                "needs": {
                    "targets": {name: settings.targets[name] for name in halo_of(w).targets},
                    "observers": halo_of(w).observers,
                    **settings.model_dump(include={"observer", "spheres", "fit"}),
                }
            },
        ),
    shell:
        RUN_SCRIPT
