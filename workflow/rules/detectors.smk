# Spheres about each observer, and what laboratories in them would see.

DETECTOR_EXPORTS = [
    f"{HALO}/detectors/{name}.txt" for name in ("eta", "speed_lab", "speed_galactic")
]


rule spheres:
    input:
        particles=f"{HALO}/particles.nc",
        axes=f"{HALO}/axes.nc",
        fits=f"{HALO}/fits.nc",
        stale=when_stale("spheres"),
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
        job=Plan(
            "spheres",
            {"spheres": settings.spheres, "observer": {"radius": settings.observer.radius}},
        ),
    shell:
        RUN_SCRIPT


rule recoil_response:
    input:
        stale=when_stale("recoil_response"),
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
        job=Plan("recoil_response", settings.detectors.model_dump(exclude={"standard"})),
    shell:
        RUN_SCRIPT


rule laboratories:
    input:
        particles=f"{HALO}/particles.nc",
        axes=f"{HALO}/axes.nc",
        response="results/recoil_response.nc",
        stale=when_stale("laboratories"),
    output:
        detectors=f"{HALO}/detectors.nc",
        tables=DETECTOR_EXPORTS,
    log:
        f"{HALO_LOG}/detectors.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(900, 4),
        runtime=by_input_size(5, 0.02),
    params:
        job=Plan(
            "detectors",
            {
                "spheres": settings.spheres,
                "observer": settings.observer,
                "standard": settings.detectors.standard,
            },
        ),
    shell:
        RUN_SCRIPT
