# From a halo's source to its particles.

DOWNLOAD_KEYS = ["source", "sha256", "member", "headers", "remade", "link"]


rule download:
    output:
        listing="results/downloads/{halo}.json",
    log:
        "logs/halos/{halo}/download.log",
    # Compute nodes often have no network.
    localrule: True
    conda:
        ENVIRONMENT
    params:
        halo=lambda wildcards: only(halo_of(wildcards), *DOWNLOAD_KEYS),
        # Snakemake does not track a param that takes `input`.
        hints=lambda wildcards, input: only(halo_of(wildcards), "timeout"),
        code=code_of("scripts/download.py"),
    script:
        "../../scripts/download.py"


rule ingest:
    input:
        snapshot=lambda wildcards: outside(sources.outside_files(halo_settings(wildcards))),
        download=branch(lambda w: halo_settings(w).is_remote, "results/downloads/{halo}.json"),
        grown=grown_file,
    output:
        # Not deleted before the job, since it may be the last of a snapshot.
        particles=update("results/halos/{halo}/particles.nc"),
    log:
        "logs/halos/{halo}/ingest.log",
    benchmark:
        "logs/halos/{halo}/ingest.tsv"
    conda:
        ENVIRONMENT
    # For a large snapshot, one reads and one takes the checksums.
    threads: lambda w: 2 if snapshot_megabytes(w) > 200 else 1
    resources:
        mem_mb=lambda wildcards, attempt: attempt
        * int(min(1500 + 5 * snapshot_megabytes(wildcards), 32_000)),
        runtime=lambda wildcards, attempt: attempt * int(15 + snapshot_megabytes(wildcards) / 200),
    params:
        halo=lambda wildcards: sources.reading_settings(halo_settings(wildcards)),
        sources=snapshot_contents,
        # Not tracked, since it takes `input`: a new target must not read the snapshot again.
        hints=lambda wildcards, input: {"needs": needs_of(wildcards)},
        code=code_of("scripts/ingest.py"),
    script:
        "../../scripts/ingest.py"
