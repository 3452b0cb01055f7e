# Spheres about each observer, and what laboratories in them would see.

DETECTOR_EXPORTS = [
    f"{HALO}/detectors/{name}.txt" for name in ("eta", "speed_lab", "speed_galactic")
]


rule spheres:
    input:
        particles=f"{HALO}/particles.nc",
        axes=f"{HALO}/axes.nc",
        fits=f"{HALO}/fits.nc",
        stamp=stamp_check("spheres"),
    output:
        spheres=f"{HALO}/spheres.nc",
    log:
        f"{HALO_LOG}/spheres.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(500, 4),
        runtime=by_input_size(5, 0.01),
    params:
        settings=as_json(
            {"spheres": settings.spheres, "observer": {"radius": settings.observer.radius}}
        ),
        code=code_of("scripts/spheres.py"),
        files=named_files,
    shell:
        run_script("scripts/spheres.py")


rule recoil_response:
    input:
        stamp=stamp_check("recoil_response"),
    output:
        response="results/recoil_response.nc",
    log:
        "logs/recoil_response.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=800,
        runtime=5,
    params:
        settings=as_json(settings.detectors.model_dump(exclude={"standard"})),
        code=code_of("scripts/recoil_response.py"),
        files=named_files,
    shell:
        run_script("scripts/recoil_response.py")


rule laboratories:
    input:
        particles=f"{HALO}/particles.nc",
        axes=f"{HALO}/axes.nc",
        response="results/recoil_response.nc",
        stamp=stamp_check("laboratories"),
    output:
        detectors=f"{HALO}/detectors.nc",
        tables=DETECTOR_EXPORTS,
    log:
        f"{HALO_LOG}/detectors.log",
    benchmark:
        f"{HALO_LOG}/detectors.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(900, 4),
        runtime=by_input_size(5, 0.02),
    params:
        settings=as_json(
            {
                "spheres": settings.spheres,
                "observer": settings.observer,
                "standard": settings.detectors.standard,
            }
        ),
        code=code_of("scripts/detectors.py"),
        files=named_files,
    shell:
        run_script("scripts/detectors.py")
