# The halo's shape, and the models fitted to it. Only the shape places the observers.


rule axes:
    input:
        particles=f"{HALO}/particles.nc",
        stale=when_stale("axes"),
    output:
        axes=f"{HALO}/axes.nc",
    log:
        f"{HALO_LOG}/axes.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(500, 5),
        runtime=by_input_size(5, 0.01),
    params:
        job=Plan("axes", settings.shape),
    shell:
        RUN_SCRIPT


rule fit:
    input:
        particles=f"{HALO}/particles.nc",
        axes=f"{HALO}/axes.nc",
        stale=when_stale("fit"),
    output:
        fits=f"{HALO}/fits.nc",
        table=f"{HALO}/table1.csv",
    log:
        f"{HALO_LOG}/fit.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(600, 6),
        runtime=by_input_size(5, 0.02),
    params:
        job=Plan("fit", settings.fit.model_dump(exclude={"anisotropy"})),
    shell:
        RUN_SCRIPT
