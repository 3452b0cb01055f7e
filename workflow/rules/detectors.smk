# Spheres about each observer, and what laboratories in them would see.

DETECTOR_EXPORTS = [
    f"{HALO}/detectors/{name}.txt" for name in ("eta", "speed_lab", "speed_galactic")
]
OBSERVERS = {
    "count": settings.spheres.count,
    "sphere_radius": settings.spheres.radius,
    "placement": settings.spheres.observers,
    "radius": settings.observer.radius,
}


rule spheres:
    input:
        f"{HALO}/particles.nc",
        f"{HALO}/axes.nc",
        f"{HALO}/fits.nc",
    output:
        f"{HALO}/spheres.nc",
    log:
        f"{HALO_LOG}/spheres.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(500, 4),
        runtime=by_input_size(5, 0.01),
    params:
        settings=as_json(observers=OBSERVERS),
        code=code("spheres"),
    shell:
        command("spheres")


rule recoil_response:
    output:
        "results/recoil_response.nc",
    log:
        "logs/recoil_response.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=800,
        runtime=5,
    params:
        settings=as_json(**settings.detectors.model_dump(exclude={"standard"})),
        code=code("recoil_response"),
    shell:
        command("recoil_response")


rule detectors:
    input:
        f"{HALO}/particles.nc",
        f"{HALO}/axes.nc",
        "results/recoil_response.nc",
    output:
        f"{HALO}/detectors.nc",
        DETECTOR_EXPORTS,
    log:
        f"{HALO_LOG}/detectors.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(700, 4),
        runtime=by_input_size(5, 0.02),
    params:
        settings=as_json(
            observers=OBSERVERS,
            standard=settings.detectors.standard,
            circular_speed=settings.observer.circular_speed,
        ),
        code=code("detectors"),
    shell:
        command("detectors")
