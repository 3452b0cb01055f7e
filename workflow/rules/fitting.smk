# The halo's shape, and the models fitted to it. Only the shape places the observers.


rule axes:
    input:
        f"{HALO}/particles.nc",
    output:
        f"{HALO}/axes.nc",
    log:
        f"{HALO_LOG}/axes.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(500, 5),
        runtime=by_input_size(5, 0.01),
    params:
        settings=as_json(radius=settings.shape.radius),
        code=code("axes"),
    shell:
        command("axes")


rule fit:
    input:
        f"{HALO}/particles.nc",
        f"{HALO}/axes.nc",
    output:
        f"{HALO}/fits.nc",
        f"{HALO}/table1.csv",
    log:
        f"{HALO_LOG}/fit.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(600, 6),
        runtime=by_input_size(5, 0.02),
    params:
        settings=as_json(**settings.fit.model_dump(exclude={"anisotropy"})),
        code=code("fit"),
    shell:
        command("fit")
