# The halo's shape, and the models fitted to it. Only the shape places the observers.


rule axes:
    input:
        particles=f"{HALO}/particles.nc",
        stamp=stamp_check("axes"),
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
        settings=as_json(settings.shape),
        code=code_of("scripts/axes.py"),
        files=named_files,
    shell:
        run_script("scripts/axes.py")


rule fit:
    input:
        particles=f"{HALO}/particles.nc",
        axes=f"{HALO}/axes.nc",
        stamp=stamp_check("fit"),
    output:
        fits=f"{HALO}/fits.nc",
        table=f"{HALO}/table1.csv",
    log:
        f"{HALO_LOG}/fit.log",
    benchmark:
        f"{HALO_LOG}/fit.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(600, 6),
        runtime=by_input_size(5, 0.02),
    params:
        settings=as_json(settings.fit.model_dump(exclude={"anisotropy"})),
        code=code_of("scripts/fit.py"),
        files=named_files,
    shell:
        run_script("scripts/fit.py")
