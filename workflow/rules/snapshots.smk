# From a halo's source to its particles.

DOWNLOAD_KEYS = {"source", "sha256", "member", "headers", "remade", "link"}


rule download:
    input:
        stamp=stamp_check("download"),
    output:
        listing="results/downloads/{halo}.json",
    log:
        f"{HALO_LOG}/download.log",
    # Compute nodes often have no network.
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=as_json(lambda w: halo_of(w).model_dump(include=DOWNLOAD_KEYS)),
        hints=lambda w, input: as_json({"timeout": halo_of(w).timeout})(w),
        code=code_of("scripts/download.py"),
        files=named_files,
    shell:
        run_script("scripts/download.py", "--hints {params.hints:q}")


rule ingest:
    input:
        download=lambda w: [f"results/downloads/{w.halo}.json"] if halo_of(w).is_remote else [],
        grown=lambda w: grown_files(halo_of(w), settings.simulations),
        stamp=stamp_check("ingest"),
    output:
        # Not deleted before the job, since it may be the last of a snapshot.
        particles=update(f"{HALO}/particles.nc"),
    log:
        f"{HALO_LOG}/ingest.log",
    benchmark:
        f"{HALO_LOG}/ingest.tsv"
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
        settings=as_json(lambda wildcards: reading_settings(halo_of(wildcards))),
        sources=snapshot_of,
        hints=needs_of,  # no setting: a new target must not read the snapshot again
        code=code_of("scripts/ingest.py"),
        files=named_files,
    shell:
        run_script("scripts/ingest.py", "--sources {params.sources} --hints {params.hints:q}")
